export default { fullyParallel: true, workers: 2, timeout: 120_000, build: { external: ['**/dist/**'] } };
