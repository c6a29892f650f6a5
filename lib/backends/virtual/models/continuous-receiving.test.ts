import { expect, onTestFinished, test, vi } from 'vitest';
import { ContinuousReceiving } from './continuous-receiving.js';

test.each([
  [100, 3],
  [120, 0],
])('of twelve reports %i ms apart, %i go unprinted', async (apartMs, unprinted) => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const receiving = new ContinuousReceiving({ print() {}, sleep, clock: performance });
  let hidden = 0;
  for (let report = 0; report < 12; report++, await vi.advanceTimersByTimeAsync(apartMs))
    hidden += Number(receiving.hides());
  expect(hidden).toBe(unprinted);
  await vi.advanceTimersByTimeAsync(500);
  expect(receiving.hides()).toBe(false);
});
