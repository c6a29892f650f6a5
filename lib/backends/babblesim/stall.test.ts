import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { unlessStalled } from './stall.js';

const never = new Promise(() => {});

test('a step that never ends is a hang only if an executable spins', async () => {
  let spent = 0;
  await expect(unlessStalled(never, { progress: () => 0, processorMs: () => (spent += 50) }, 50)).rejects.toMatchObject(
    {
      name: 'FirmwareError',
      details: { code: 'hang', weight: 'fatal' },
    },
  );
  await expect(unlessStalled(never, { progress: () => 0, processorMs: () => 5000 }, 50)).rejects.toMatchObject({
    name: 'UndecidedError',
    details: { code: 'simulation-stalled' },
  });
});

test('steps that go on ending may take longer than the limit', async () => {
  let steps = 0;
  const gauges = { progress: () => steps++, processorMs: () => steps * 50 };
  await expect(unlessStalled(delay(200), gauges, 20)).resolves.toBeUndefined();
});
