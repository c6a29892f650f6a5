import { describe, test } from 'vitest';
import { hidBench, KEYBOARD } from './support/hid-bench.js';

describe.concurrent.for(['android', 'linux', 'windows'])('with a host like %s', (like) => {
  test('a check that resets the device does not count on its subscription', async (context) => {
    const bench = hidBench(context);
    const trial = await bench.trial(await bench.kit(bench.chip()), KEYBOARD, 'inputs', { like });
    const first = await trial.join();
    // As on a device that had not stored it yet.
    await first.link.unsubscribe(0x2a4d, { index: 0 });

    const inputs = await trial.tap(await trial.startAfresh(first));

    context.expect(inputs.map(({ kind }) => kind)).toEqual(['down', 'up']);
  });

  test('a check would see a boot report that nobody has asked for', async (context) => {
    const bench = hidBench(context);
    const { link } = await (await bench.trial(await bench.kit(bench.chip()), KEYBOARD, 'inputs', { like })).join();

    const ccc = link.gatt.cccOf(await link.gatt.one(0x2a22));

    context.expect([...(await link.gatt.read(ccc))]).toEqual([1, 0]);
  });
});

test('a wait looks again once the host has asked its user', async (context) => {
  const bench = hidBench(context);
  const trial = await bench.trial(await bench.kit(bench.chip()));
  const link = await trial.connect();
  let hasEvent;
  const compare = () => {
    const { seq } = trial.host.mark();
    queueMicrotask(() => (hasEvent = trial.host.mark().seq > seq));
    return false;
  };

  await context.expect(link.pair({ compare })).rejects.toThrow('NUMERIC_COMPARISON_FAILED');

  context.expect(hasEvent).toBe(true);
});
