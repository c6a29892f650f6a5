import { expect, test } from 'vitest';
import { scriptedBench } from '../../e2e/support/scripted-bench.js';
import { BANNER, testContext } from '../../e2e/support/scripted-kits.js';
import { findBoard } from '../kit/boards.js';
import { RackError } from '../support/errors.js';
import { realClock } from '../timeline/clock.js';
import { LeasedStation } from './leased-station.js';

function bench(change = () => {}) {
  const done = [];
  const note = (what, result) => async () => (done.push(what), result);
  const devices = ['a', 'b'].map((name) => {
    const device = {
      name,
      board: findBoard('nrf52840dk'),
      buttons: [],
      leds: [],
      console: {
        open: async (listener) => (device.listener = listener) && done.push(`open ${name}`),
        close: note(`close ${name}`),
      },
      image: () => ({ install: note(`install ${name}`) }),
      hold: async () => {},
      unpark: async () => {},
      park: note(`park ${name}`, 'held'),
      // As on a fast board, everything has been printed before the reset returns.
      start: async () => done.push(`start ${name}`) && device.listener.onData(Buffer.from(`${BANNER}ready\r\n`)),
    };
    return device;
  });
  change(...devices);
  const kits = devices.map(({ name }) => ({ name, buttons: [], leds: [], lacks: () => undefined }));
  const offer = {
    name: 'bench',
    kits,
    open: async () => ({ clock: realClock, kits: devices, close: note('release outputs') }),
  };
  const rack = { record: async () => ({ holds: {}, faults: [] }), update: async () => {} };
  return { done, open: () => LeasedStation.open(rack, { offer, lease: new AbortController() }, testContext().runner) };
}

test('the port is open before the flash, so a boot that ends before the reset returns is heard', async () => {
  const { done, open } = bench();
  const [kit] = await (await open()).provision([{ firmware: 'app' }]);
  expect(done.filter((what) => what.endsWith(' a'))).toEqual(['open a', 'install a', 'start a']);
  expect(done.indexOf('park b')).toBeGreaterThan(-1);
  expect(done.indexOf('park b')).toBeLessThan(done.indexOf('start a'));
  expect(kit.console.lines().at(-1).text).toBe('ready');
});

test("a bad image for one kit is found before the other's is touched", async () => {
  const { done, open } = bench((_, b) => {
    b.image = () => {
      throw new Error('cut-off hex');
    };
  });
  await expect((await open()).provision([{ firmware: 'one' }, { firmware: 'two' }])).rejects.toThrow('cut-off hex');
  expect(done).toEqual([]);
});

test('after a failed flash, outputs are released first, and a port that will not close stops no other step', async () => {
  const { done, open } = bench((a) => {
    a.image = () => ({ install: () => Promise.reject(new RackError('flash failed')) });
    a.console.close = () => Promise.reject(new Error('cannot close'));
  });
  const leased = await open();
  await expect(leased.provision([{ firmware: 'one' }, { firmware: 'two' }])).rejects.toThrow('kit a: flash failed');
  await expect(leased.close()).rejects.toThrow('cannot close');
  expect(done.slice(-2)).toEqual(['release outputs', 'close b']);
});

test("kits are booted again if a central's previous life connected to one of them", async () => {
  const { done, open } = bench((a) => {
    const { start } = a;
    a.start = async () => {
      await start();
      if (!done.includes('start b')) a.listener.onData(Buffer.from('Connected\r\n'));
    };
  });
  const [keyboard] = await (
    await open()
  ).provision([
    { firmware: 'keyboard', linkLine: /Connected/ },
    { firmware: 'central', bootsLast: true },
  ]);
  expect(done.filter((what) => what.startsWith('start'))).toEqual(['start a', 'start b', 'start a', 'start b']);
  expect(keyboard.console.lines().map(({ text }) => text)).not.toContain('Connected');
});

test('a central that joins late is held until a link that it made while being flashed has timed out', async () => {
  const { done, open } = bench((keyboard, central) => {
    const say = (line) => keyboard.listener.onData(Buffer.from(`${line}\r\n`));
    central.hold = async () => true;
    const install = async () => {
      say('Connected');
      setTimeout(() => (done.push('timed out'), say('Disconnected')), 300);
    };
    central.image = () => ({ install });
  });
  const leased = await open();
  await leased.provision([{ firmware: 'keyboard', linkLine: /Connected/ }]);
  await leased.provision([{ firmware: 'central', bootsLast: true }]);
  expect(done.slice(-2)).toEqual(['timed out', 'start b']);
});

const FAULT = 'ASSERTION FAIL @ main.c:1\r\n';

test.for([
  ['a banner with no line ending', ['*** Booting nRF Connect SDK v3.1.0-0123456789ab ***']],
  ['a crash across the break of a long line', ['x'.repeat(65_530) + FAULT]],
  ['the same in two reads', [`${'x'.repeat(65_530)}ASSERTI`, FAULT.slice(7)]],
])('%s fails the test', async ([, reads]) => {
  const { scripts, conclude } = await scriptedBench();
  await scripts[0].kit.button(1).press();
  for (const text of reads) scripts[0].print(text);
  await expect(conclude()).rejects.toMatchObject({ details: { weight: 'fatal' } });
});
