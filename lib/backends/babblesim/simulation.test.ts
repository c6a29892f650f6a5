import { expect, test } from 'vitest';
import { simulatedStation } from '../../../e2e/support/simulated-station.js';

test('a long wait ends in the step of its line, and the next press counts from there', async () => {
  const { timeline, kit: take, printed } = await simulatedStation();
  const kit = await take();
  await timeline.wait(() => printed('tick').includes('3') || undefined, 60_000);
  // The kit booted at 50 ms.
  expect(timeline.now()).toBe(3050);
  await timeline.watch(730);
  await kit.button(1).down();
  expect(printed('pin')).toEqual([`11 went 0 at ${(3000 + 730 + 10) * 1000 - 1}`]);
});

test('an executable that ends without a word ends a long wait in that step, however slowly its process goes', async () => {
  const { timeline, kit: take } = await simulatedStation({ flags: '--lingers' });
  const kit = await take();
  const asked = timeline.now();
  await kit.console.write('nvic\n');
  await expect(timeline.watch(60_000)).rejects.toThrow('rebooted unexpectedly');
  expect(timeline.now()).toBe(asked + 10);
});
