import { setTimeout as delay } from 'node:timers/promises';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { scratch } from '../../../../e2e/support/scratch.js';
import { virtualStation } from '../../../../e2e/support/virtual-station.js';
import { expect as expectOf } from '../../../../fixtures/matchers.js';
import { loadInventory } from '../../../rack/inventory/load.js';

async function typeOnce(options) {
  const { roles, host, timeline, conclude } = await virtualStation(options);
  const [[keyboard], own] = [await roles('keyboard'), await host()];
  await keyboard.advertise();
  const link = await own.connect({ address: keyboard.address });
  await link.hid({ pairing: keyboard });
  // A busy machine.
  await delay(options.pauseMs ?? 0);
  await keyboard.button(1).press();
  await expectOf(link).toReceiveKeys('h');
  await conclude();
  return [...timeline.all()];
}

test('one seed gives one timeline, and another seed another', async () => {
  const [first, slow, other] = [
    await typeOnce({ jitter: 1 }),
    await typeOnce({ jitter: 1, pauseMs: 20 }),
    await typeOnce({ jitter: 2 }),
  ];
  expect(slow).toEqual(first);
  expect(other).not.toEqual(first);
});

test('a planted defect is found', () => expect(typeOnce({ inject: ['wrong-key'] })).rejects.toThrow(/toReceiveKeys/));

test("a kit's own timers run through a wait of an hour", async () => {
  const { role, timeline } = await virtualStation({ nfc: false });
  await role('keyboard');
  await timeline.watch(3_600_000);
  expect(
    timeline
      .follow('left', 'led')()
      .filter(({ lit }) => lit).length,
  ).toBeCloseTo(1800, -1);
});

test('the kits run on while a test only polls', async () => {
  const { role, timeline } = await virtualStation();
  await role('keyboard');
  const start = timeline.now();
  await expect.poll(() => timeline.now(), { timeout: 60_000 }).toBeGreaterThan(start + 30);
});

test('a wait does not outrun a program whose end acts on a kit', async () => {
  const keyboard = await (await virtualStation()).role('keyboard');
  const acted = execa('true').then(() => keyboard.button(4).press());
  await expect(expectOf(keyboard).not.toLog('Advertising', { timeout: 60_000 })).rejects.toThrow('Advertising succ');
  await acted;
});

test('a rack fault cannot be injected', () => {
  const stations = { virtual: { backend: 'virtual', timing: 'simulated', inject: ['relay-silent'] } };
  expect(() => loadInventory(scratch({ 'boards.json': { version: 1, stations } }), {})).toThrow('there is no rack');
});
