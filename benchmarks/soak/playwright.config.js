export default { fullyParallel: true, workers: 1, timeout: 60_000, build: { external: ['**/dist/**'] } };
