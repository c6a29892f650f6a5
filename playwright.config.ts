import { defineConfig } from '@playwright/test';

export default defineConfig({
  testDir: 'tests',
  fullyParallel: true,
  // A test on the virtual station mostly waits. One on a rack waits for its lease, whatever this says.
  workers: '200%',
  timeout: 60_000,
  forbidOnly: Boolean(process.env.CI),
  reporter: './dist/fixtures/list-reporter.js',
  use: { trace: 'retain-on-failure' },
  // Here the package is not under node_modules, where Playwright would know to leave it as it is.
  build: { external: ['**/dist/**'] },
});
