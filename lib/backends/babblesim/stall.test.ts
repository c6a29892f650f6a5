import { expect, test } from 'vitest';
import { unlessStalled } from './stall.js';

const never = new Promise(() => {});

test('a step that never ends is a hang only if an executable spins', async () => {
  let spent = 0;
  await expect(unlessStalled(never, () => (spent += 50), 50)).rejects.toMatchObject({
    name: 'FirmwareError',
    details: { code: 'hang', weight: 'fatal' },
  });
  await expect(unlessStalled(never, () => 5000, 50)).rejects.toMatchObject({
    name: 'UndecidedError',
    details: { code: 'simulation-stalled' },
  });
});
