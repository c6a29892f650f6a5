import { onTestFinished, vi } from 'vitest';
import { buildAcl, parseAcl } from '../../lib/ble/acl.js';
import { answerIn, resultIn } from '../../lib/ble/hci-answers.js';
import { Commands } from '../../lib/ble/hci-commands.js';
import { Events, isNewLink, masksFor } from '../../lib/ble/hci-events.js';
import { Controller } from '../../lib/backends/virtual/radio/controller.js';

export const WANTED = {
  minInterval: 8,
  maxInterval: 8,
  latency: 0,
  timeout: 100,
  minEventLength: 0,
  maxEventLength: 0,
};
export const INTERVAL_MS = 10;
export const ADVERTISING_MS = 20;
export const NOBODY = { peerType: 0, peer: '00:00:00:00:00:00' };
export const ADVERTISING = { minInterval: 32, maxInterval: 32, kind: 0, ownType: 0, ...NOBODY, channels: 7, filter: 0 };
export const SCAN = { active: 1, interval: 16, window: 16, ownType: 0, filter: 0 };

/** Virtual controllers with no host, on a clock that moves only with `pass`. */
export function bareRadios(options = {}) {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const after = (ms, callback) =>
    clearTimeout.bind(
      null,
      setTimeout(() => callback(), ms),
    );
  const clock = { now: () => performance.now(), after };
  const air = { controllers: new Set(), speed: 1, timingAsAsked: true, clock, ...options };
  const pass = (ms) => vi.advanceTimersByTimeAsync(ms);
  let count = 0;

  /** Every event is unmasked but those in `masked`. */
  async function radio({ features, masked = [], prepare = (_radio) => {} } = {}) {
    const controller = new Controller(air, Buffer.of(++count, 0, 0, 0, 0, 0), { features });
    const [answers, heard] = [[], []];
    prepare(controller);
    controller.on('data', (packet) => {
      const answer = answerIn(packet);
      if (answer) answers.push(answer);
      else heard.push(Events.parse(packet) ?? { name: 'Acl', ...parseAcl(packet) });
    });
    async function write(packet) {
      controller.write(packet);
      await pass(0);
      return answers.pop();
    }
    const ask = (name, fields = {}) => write(Commands.build({ name, handle: 0, ...fields }));
    const made = {
      controller,
      write,
      asPeer: { peerType: 0, peer: `00:00:00:00:00:0${count}` },
      /** Gives the status. A command about a link is about the first. */
      send: async (name, fields = {}) => (await ask(name, fields)).status,
      read: async (name) => resultIn(await ask(name), name),
      sendData: (data, handle = 0) => controller.write(buildAcl({ handle, continues: false, data }, 'host')),
      /** Its events and data since the last call. */
      take: () => heard.splice(0),
      connectTo: (other) => made.send('LeCreateConnection', { ...SCAN, ...other.asPeer, ...WANTED }),
      async advertise(parameters = {}) {
        await made.send('LeSetAdvertisingParameters', { ...ADVERTISING, ...parameters });
        return made.send('LeSetAdvertisingEnable', { enable: 1 });
      },
      async scan(parameters = {}, filterDuplicates = 0) {
        await made.send('LeSetScanParameters', { ...SCAN, ...parameters });
        return made.send('LeSetScanEnable', { enable: 1, filterDuplicates });
      },
    };
    const names = Object.keys(Events.table).filter((name) => !masked.includes(name) && !name.endsWith('V2'));
    const { mask, leMask } = masksFor(names);
    await made.send('SetEventMask', { mask });
    await made.send('LeSetEventMask', { mask: leMask });
    return made;
  }

  async function connect(central, peripheral) {
    await peripheral.advertise();
    await central.connectTo(peripheral);
    await pass(ADVERTISING_MS);
    if (![central, peripheral].every((one) => one.take().some(isNewLink))) throw new Error('They did not connect');
  }

  /** A central and a peripheral, before their first connection event. */
  async function linked(centralOptions = {}, peripheralOptions = {}) {
    const [central, peripheral] = [await radio(centralOptions), await radio(peripheralOptions)];
    await connect(central, peripheral);
    return { central, peripheral };
  }

  /** Lets this many connection events pass. */
  const events = (number = 4) => pass(number * INTERVAL_MS);
  return { radio, connect, linked, pass, events };
}
