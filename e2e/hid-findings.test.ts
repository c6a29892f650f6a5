import { describe, test } from 'vitest';
import { debugKeyError } from '../lib/samples/debug-key-peer.js';
import { HidsCentral } from '../lib/samples/hids-central.js';
import { HidsKeyboard } from '../lib/samples/hids-keyboard.js';
import { hidBench, KEYBOARD } from './support/hid-bench.js';

async function checking(context, id, defects, more = {}) {
  const bench = hidBench(context);
  return bench.run(id, await bench.kit(bench.chip({ defects })), { ...KEYBOARD, ...more });
}
const only = (words) => ({ reason: 'it is known', only: words });

describe.concurrent('an excused finding', () => {
  test.for(['waive', 'knownDefects'])('in %s hides no later one', async (field, context) => {
    const judged = checking(context, 'leds', ['stuck-led', 'caps-reads-back-off'], {
      [field]: { leds: only(/LED is dark/) },
    });
    await context.expect(judged).rejects.toThrow('does not read back');
  });

  test('is waived when the rest of the check finds nothing else', async (context) => {
    const { waived, known } = await checking(context, 'leds', ['stuck-led'], { waive: { leds: only(/LED is dark/) } });
    context
      .expect(waived)
      .toMatch(/in report protocol, the caps lock LED is dark.*in boot protocol.*Reason: it is known/);
    context.expect(known).toBeUndefined();
  });

  test('that is waived does not make a known defect beside it pass', async (context) => {
    const { known } = await checking(context, 'leds', ['stuck-led', 'caps-reads-back-off'], {
      waive: { leds: only(/LED is dark/) },
      knownDefects: { leds: { reason: 'to be mended', only: /read back/ } },
    });
    context.expect(known.reason).toBe('to be mended');
  });

  test('hides no crash behind it, even where every finding is waived', async (context) => {
    const judged = checking(context, 'inputs', ['bouncing-button', 'crash-after-key'], { waive: { inputs: 'any' } });
    await context.expect(judged).rejects.toMatchObject({ details: { weight: 'fatal' } });
  });

  const cutShort = (context, more) => checking(context, 'bond-survives-reset', ['bond-not-stored'], more);

  test('that ends the check leaves it undecided', async (context) => {
    await context
      .expect(cutShort(context, { waive: { 'bond-survives-reset': only(/encryption failed/) } }))
      .rejects.toMatchObject({ name: 'UndecidedError', details: { code: 'not-run-whole' } });
  });

  test('that ends the check is said to, where every finding is waived or it is a known defect', async (context) => {
    const { waived } = await cutShort(context, { waive: { 'bond-survives-reset': 'it keeps no bonds' } });
    const { known } = await cutShort(context, { knownDefects: { 'bond-survives-reset': only(/encryption failed/) } });
    for (const text of [waived, known.reason]) context.expect(text).toContain('could not go on');
  });
});

describe.concurrent('the debug key', () => {
  test('is a finding, and a key of its own is none', async (context) => {
    context.expect(await checking(context, 'debug-key', [])).toEqual({});
    await context
      .expect(checking(context, 'debug-key', ['debug-key']))
      .rejects.toMatchObject({ name: 'FirmwareError', details: { code: 'debug-key' } });
  });

  test("is the keyboard's fault when the central has dropped their bond for it", async (context) => {
    const bench = hidBench(context);
    const keyboard = new HidsKeyboard(await bench.kit(bench.chip({ defects: ['debug-key'] }), { name: 'right' }));
    const central = new HidsCentral(await bench.kit(bench.chip({ model: 'central_hids' })));
    await central.pairWith(keyboard);
    context.expect(debugKeyError([central, keyboard])).toBeUndefined();
    await keyboard.reset();

    await context
      .expect(central.reconnectTo(keyboard))
      .rejects.toMatchObject({ details: { code: 'debug-key', place: { kit: 'right' } } });
  });
});

test.concurrent('a key that releases itself while its button is held is a finding', async (context) => {
  const bench = hidBench(context);
  const chip = bench.chip();
  const setButton = chip.setButton.bind(chip);
  chip.setButton = (button, pressed) => {
    setButton(button, pressed);
    if (button === 2 && pressed) bench.context.timeline.clock.after(1500, () => setButton(button, false));
  };
  await context.expect(bench.run('long-hold', await bench.kit(chip))).rejects.toThrow('while button 2 was still held');
});
