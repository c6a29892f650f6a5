import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { recordedTimeline, SCENARIOS, scenariosOf } from '../../../e2e/support/recordings.js';
import { Chip } from './chip.js';
import { encodeImage } from './image.js';
import { SETTINGS_PARTITION } from './layout.js';

const TOLERANCE_MS = 450;
const modelsIn = (scenario) =>
  ({
    mouse: { central: 'central_hids', mouse: 'peripheral_hids_mouse' },
    nus: { central: 'central_uart', peripheral: 'peripheral_uart' },
  })[scenario.split('_')[0]] ?? { central: 'central_hids', keyboard: 'peripheral_hids_keyboard' };

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Plays a recording's buttons, input, resets and erases to the models, and gives their events in the recording's form. */
async function play(scenario, defects = []) {
  const { events, end_us } = recordedTimeline(scenario);
  const air = { controllers: new Set(), speed: 1 };
  const start = performance.now();
  const seen = [];
  const chips = {};
  for (const [board, model] of Object.entries(modelsIn(scenario))) {
    const chip = (chips[board] = new Chip(air, {
      address: `C0:00:00:00:00:0${board.length.toString(16)}`,
      firstLabel: 1,
    }));
    const note = (event) => seen.push({ ...event, board, t_us: (performance.now() - start) * 1000 });
    let unfinished = '';
    chip.write(
      encodeImage({
        model,
        sdk: '3.1',
        nfc: scenario.startsWith('nfc_'),
        defects: board === 'keyboard' ? defects : [],
      }),
    );
    chip.on('led', (led, on) => note({ type: 'led', led, on }));
    chip.on('uart', (text) => {
      const lines = (unfinished + text).split(/(?<=\n)/);
      unfinished = lines.at(-1).endsWith('\n') ? '' : lines.pop();
      for (const line of lines) note({ type: 'line', text: line });
    });
  }
  for (const event of [...events, { t_us: end_us }]) {
    await vi.advanceTimersByTimeAsync(Math.max(0, Math.round(event.t_us / 1000) - (performance.now() - start)));
    const chip = chips[event.board];
    if (event.type === 'boot') chip.boot();
    if (event.type === 'power_off') chip.halt();
    if (event.type === 'flash_erased') chip.erase(SETTINGS_PARTITION);
    if (event.type === 'uart_in') chip.receive(Buffer.from(event.text));
    if (event.type === 'button') chip.setButton(event.button, event.pressed);
  }
  return seen;
}

function applicationLines(events, board, from_us) {
  return events
    .filter((event) => event.t_us >= from_us)
    .filter((event) => event.board === board && event.type === 'line' && !/^([EWID]: |\*\*\* )/.test(event.text))
    .map(({ text, t_us }) => ({
      t_us,
      what: text
        .replace(/([0-9A-F]{2}:){5}[0-9A-F]{2}/g, 'ADDRESS')
        .replace(/: \d{6}\r/, ': PASSKEY\r')
        .replace(/conn 0x[0-9a-f]+/, 'conn POINTER'),
    }));
}

/** The recordings repeat levels at boot, and have no LED event at power-off. */
function ledChanges(events, board, led) {
  const changes = [];
  for (const event of events.filter((one) => one.board === board)) {
    const on = event.type === 'power_off' ? false : event.led === led ? event.on : undefined;
    if (on !== undefined && on !== (changes.at(-1)?.what ?? false)) changes.push({ t_us: event.t_us, what: on });
  }
  return changes;
}

function expectAlike(modelled, recorded) {
  expect(modelled.map(({ what }) => what)).toEqual(recorded.map(({ what }) => what));
  const offMs = modelled.map(({ t_us, what }, index) => ({
    what,
    ms: Math.round((t_us - recorded[index].t_us) / 1000),
  }));
  expect(offMs.filter(({ ms }) => Math.abs(ms) > TOLERANCE_MS)).toEqual([]);
}

function compare(modelled, scenario) {
  const { events } = recordedTimeline(scenario);
  for (const board of Object.keys(modelsIn(scenario))) {
    // One recording cuts a kit's power in the middle of its first lines, which the models print all at once.
    const cut = events.find((event) => event.board === board && event.type === 'power_off' && event.t_us < 50_000);
    const from_us = cut ? 100_000 : 0;
    expectAlike(applicationLines(modelled, board, from_us), applicationLines(events, board, from_us));
    for (const led of [1, 2, 3, 4]) expectAlike(ledChanges(modelled, board, led), ledChanges(events, board, led));
  }
}

test.each([...SCENARIOS, ...scenariosOf('mouse'), ...scenariosOf('nus')])(
  'the models print and light what the firmware did in %s',
  async (scenario) => {
    const modelled = await play(scenario);
    expect(modelled.length).toBeGreaterThan(3);
    compare(modelled, scenario);
  },
);

test.each([
  ['stuck-led', 'capslock_button3_report_mode'],
  ['wrong-key', 'keys_report_mode'],
])('the comparison notices a planted %s', async (defect, scenario) => {
  const modelled = await play(scenario, [defect]);
  expect(() => compare(modelled, scenario)).toThrow(/to deeply equal/);
});
