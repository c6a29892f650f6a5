// Runs Playwright's command line, and exits when `hilwright` does, since the two are in different process groups.
import { createRequire } from 'node:module';
import { Socket } from 'node:net';

const LIFELINE_FD = 3;

const die = () => process.kill(-process.pid, 'SIGKILL');
new Socket({ fd: LIFELINE_FD, writable: false }).on('error', die).on('end', die).resume().unref();

createRequire(import.meta.url)('@playwright/test/cli');
