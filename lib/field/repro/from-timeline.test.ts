import { expect, test } from 'vitest';
import { STOCK_PACKETS } from '../../../e2e/support/captures.js';
import { storedForm } from '../../timeline/stored.js';
import { scriptFromTimeline } from './from-timeline.js';

const SUBSCRIBED = 132;
const BOOT = [
  { type: 'line', text: 'Ready' },
  { type: 'led', led: 1, lit: false },
  { type: 'led', led: 3, lit: false },
];
const hci = (direction, hex) => ({ type: 'hci', kit: 'host', direction, data: Buffer.from(hex, 'hex') });
const LINK = STOCK_PACKETS.slice(0, SUBSCRIBED).map(({ direction, data }) => ({
  type: 'hci',
  kit: 'host',
  direction,
  data,
}));
const SCAN = hci('sent', '010c20020100');
const PRESS = [true, false].map((pressed) => ({ type: 'button', button: 1, pressed }));

/** The outcome of a run that failed at 9 s, in words that tell nothing. */
function outcomeOf(happened, code) {
  const events = [...BOOT, ...happened].map((event, time) => storedForm({ kit: 'left', time, ...event }));
  const header = { test: 'a', kits: [{ name: 'left', firmware: 'app' }], failure: { time: 9000, message: 'no', code } };
  const { code: lines, guess } = scriptFromTimeline('timeline.jsonl', { header, events }).steps.at(-1);
  return { text: lines.join('\n'), guess };
}

test.for(['not-heard', 'deviation', undefined])(
  'a last scan that heard nobody is asserted, with the code %s',
  (code) => {
    expect(outcomeOf([SCAN], code).text).toContain('host.scan(');
    expect(outcomeOf([...LINK, SCAN], code).text).toContain('host.scan({"name":"Nordic_HIDS_keyboard"');
  },
);

test('a scan that led to a link is no silence', () => {
  expect(outcomeOf(LINK, 'wrong-input').text).not.toContain('host.scan(');
});

test.for(['beyond-limit', 'assertion'])('a failure of the kind %s is refused, as no replay would show it', (code) => {
  expect(() => outcomeOf(LINK, code)).toThrow('a replay would not assert what failed');
});

test('a failed matcher of ours is replayed, and a timeline with no code is, as a guess', () => {
  expect(
    outcomeOf([...LINK, { type: 'miss', kit: 'host', matcher: 'toReceiveKeys' }], 'assertion').guess,
  ).toBeUndefined();
  expect(outcomeOf(LINK).guess).toBeDefined();
});

test('the LED that failed its matcher is asserted, or with no code each steady one', () => {
  const blink = { type: 'led', led: 1, lit: true, time: 8500 };
  const leds = (...given) => outcomeOf(...given).text.match(/led\(.*/g);

  expect(leds([...PRESS, { type: 'miss', led: 3 }], 'assertion')).toEqual(['led(3)).not.toBeLit();']);
  expect(leds([...PRESS, { type: 'miss' }], 'assertion')).toBeNull();
  expect(leds([...PRESS, blink])).toEqual(['led(3)).not.toBeLit();']);
});

test('a host that advertised is refused', () => {
  expect(() => outcomeOf([hci('sent', '010a200101')])).toThrow('the host was a peripheral');
});
