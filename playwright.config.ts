import { join, resolve } from 'node:path';
import { defineConfig } from '@playwright/test';

const VIRTUAL_RACK = join(import.meta.dirname, 'boards.json');
const isVirtual = resolve(process.env.HILWRIGHT_BOARDS ?? VIRTUAL_RACK) === VIRTUAL_RACK;

export default defineConfig({
  testDir: 'tests',
  fullyParallel: true,
  // A test on the virtual rack mostly waits, and a simulated one computes. On a real rack, leases set the limit.
  workers: isVirtual ? '300%' : '200%',
  timeout: 60_000,
  forbidOnly: Boolean(process.env.CI),
  reporter: './dist/fixtures/list-reporter.js',
  use: { trace: 'retain-on-failure' },
  // Here the package is not under node_modules, where Playwright would know to leave it as it is.
  build: { external: ['**/dist/**'] },
});
