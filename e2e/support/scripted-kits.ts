import { findBoard } from '../../lib/kit/boards.js';
import { kitFor } from '../../lib/kit/kit.js';
import { KitSession } from '../../lib/kit/session.js';
import { realClock } from '../../lib/timeline/clock.js';
import { Timeline } from '../../lib/timeline/timeline.js';
import { Windows } from '../../lib/timeline/windows.js';

export const BANNER = '*** Booting nRF Connect SDK v3.1.0-0123456789ab ***\r\n';

export function testContext() {
  const timeline = new Timeline(realClock);
  const steps = [];
  const runner = {
    step: (title, body) => (steps.push(title), body()),
    report: () => {},
    offTheClock: (body) => body(),
    skip(reason) {
      throw new Error(`skipped: ${reason}`);
    },
  };
  return { station: 'bench', timeline, windows: new Windows(timeline), runner, steps };
}

/** A real Kit on a device that prints and lights only what the test tells it to. */
export async function scriptedKit({
  context = testContext(),
  name = 'left',
  board = 'nrf52840dk',
  boot = BANNER,
  wired = 4,
} = {}) {
  let listener;
  const leds = [];
  const script = {
    print: (data) => listener.onData(Buffer.from(data)),
    say: (...lines) => script.print(lines.map((line) => `${line}\r\n`).join('')),
    hangUp: (error) => listener.onLost(error),
    light: (n, lit, time) => leds[n - 1](lit, time),
    onButton: () => {},
    onReset: () => script.print(boot),
  };
  const device = {
    name,
    serial: '1050000001',
    board: findBoard(board),
    console: {
      name: '/dev/ttyACM7',
      open: async (given) => (listener = given),
      write: async () => {},
      close: async () => {},
    },
    buttons: Array.from({ length: wired }, (_, index) => ({
      set: async (pressed) => script.onButton(index + 1, pressed),
    })),
    leds: Array.from({ length: wired }, (_, index) => ({ watch: async (onLevel) => (leds[index] = onLevel)(false) })),
    start: async () => script.onReset(),
  };
  const session = new KitSession(context, device);
  session.firmware = { name: 'app', image: { install: async () => {} } };
  await session.openConsole();
  await session.watchLeds();
  await session.reset();
  return Object.assign(script, { kit: kitFor(session), session, context });
}
