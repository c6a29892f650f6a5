import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{lib,fixtures,e2e}/**/*.test.ts'],
    exclude: ['e2e/install/**'],
    // Generous, because these only end a hang. No test asserts a speed.
    testTimeout: 240_000,
    hookTimeout: 240_000,
    maxWorkers: 2,
  },
});
