import { defineConfig } from '@playwright/test';

export default defineConfig({
  testDir: 'tests',
  // Every test provisions its own kits, so any test can run on any free station.
  fullyParallel: true,
  // Best as many as there are stations that can run at the same time.
  workers: 1,
  timeout: 60_000,
  reporter: 'list',
  use: { trace: 'retain-on-failure' },
});
