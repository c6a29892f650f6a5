import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** These need a server or a browser, or run the real command line too often for `npm test`. */
const SLOW = ['e2e/{sharing,timeline-page,*.whole}.test.ts', 'lib/{rack/leases,drivers/console}/contract.test.ts'];

export default defineConfig({
  test: {
    // Generous, because these only end a hang. No test asserts a speed.
    testTimeout: 240_000,
    hookTimeout: 240_000,
    // Tests of real drivers mostly wait.
    maxWorkers: 2 * availableParallelism(),
    // Loading the source anew for each file would take longer than most files' tests.
    isolate: false,
    projects: [
      {
        extends: true,
        test: {
          name: 'plain',
          include: ['{lib,fixtures,e2e}/**/*.test.ts'],
          exclude: ['e2e/{install,kernel}/**', ...SLOW],
        },
      },
      { extends: true, test: { name: 'slow', include: SLOW } },
    ],
  },
});
