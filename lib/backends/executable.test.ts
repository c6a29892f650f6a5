import { chmodSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scratch } from '../../e2e/support/scratch.js';
import { readExecutable } from './executable.js';

const board = { name: 'nrf52_bsim' };

test('an executable is read again after any change, even one that keeps its size and its date', () => {
  const path = join(scratch({ 'zephyr.exe': '#!/bin/one' }), 'zephyr.exe');
  const read = () => readExecutable(path, board);
  function change(how) {
    for (const { ctimeMs } = statSync(path); statSync(path).ctimeMs === ctimeMs;) how();
  }
  utimesSync(path, 1, 1);
  // So new a file could still change unnoticed.
  const now = vi.spyOn(Date, 'now').mockReturnValue(statSync(path).ctimeMs);
  onTestFinished(() => now.mockRestore());
  expect(read()).not.toBe(read());

  now.mockReturnValue(Infinity);
  const first = read();
  expect(read()).toBe(first);
  change(() => (writeFileSync(path, '#!/bin/two'), utimesSync(path, 1, 1)));
  expect(read().sha256).not.toBe(first.sha256);
  change(() => chmodSync(path, 0o644));
  expect(read).toThrow('may not be executed');
});
