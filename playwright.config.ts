import { defineConfig } from '@playwright/test';

export default defineConfig({
  testDir: 'tests',
  fullyParallel: true,
  workers: 1,
  timeout: 60_000,
  forbidOnly: Boolean(process.env.CI),
  // `hilwright test --slow` sets this.
  grepInvert: process.env.HILWRIGHT_SLOW ? undefined : /@slow/,
  reporter: 'list',
  use: { trace: 'retain-on-failure' },
  // Here the package is not under node_modules, where Playwright would know to leave it as it is.
  build: { external: ['**/dist/**'] },
});
