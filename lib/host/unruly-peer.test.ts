import fc from 'fast-check';
import { expect, test } from 'vitest';
import { simulatedAir } from '../../e2e/support/simulated-air.js';
import { PROTOCOLS } from '../../e2e/support/wire.js';
import { mediaKeyboardLayout } from '../ble/hid-layouts.js';
import { FirmwareError } from '../support/errors.js';
import { HidService } from './hid-service.js';
import { userFor } from './pairing.js';

const RUNS = { seed: 20, numRuns: 40, endOnFailure: true };
const PSM = 0x80;
const DEADLINE = { timeout: 2000 };
const KINDS = [undefined, 'android', 'linux', 'apple', 'windows'];
const METHODS = [{}, { legacy: true }, { compare: () => true }];

const small = fc.oneof(fc.constantFrom(0, 0, 1, 2, 0x40, 0x80, 0xff), fc.nat(0xff));
const bytes = (maxLength) => fc.array(small, { maxLength, size: 'max' }).map((all) => Buffer.from(all));

/** The code of a known PDU, with random fields that mostly have the right size. */
const invented = fc
  .tuple(fc.constantFrom(...PROTOCOLS), fc.nat(), bytes(70), fc.nat(5))
  .map(([[channel, protocol], which, body, slack]) => {
    const codes = Object.values(protocol.table).map(([code]) => code);
    const long = Buffer.concat([body, Buffer.of(1), Buffer.alloc(70)]);
    const cut = (size) => protocol.framing.wrap(codes[which % codes.length], long.subarray(0, size));
    const whole = Array.from(long.keys(), (at) => cut(at + 1)).filter((one) => protocol.parse(one));
    return { channel, payload: (slack && whole[body.length % whole.length]) || cut(body.length + 1) };
  });

const CORRUPT = {
  drop: () => [],
  repeat: (data) => [data, data],
  cut: (data, { place }) => [data.subarray(0, place % (data.length + 1))],
  lengthen: (data, { value }) => [Buffer.concat([data, Buffer.of(value)])],
  corrupt: (data, { place, value }) => [data.map((byte, at) => (at === place % data.length ? value : byte))],
};

const corruption = fc.record({
  /** Which of the peer's frames it befalls, in thousandths of those of a run without corruptions. */
  when: fc.noBias(fc.nat(999)),
  what: fc.constantFrom(...Object.keys(CORRUPT), 'corrupt', 'corrupt', 'invent', 'invent'),
  layer: fc.constantFrom('frame', 'frame', 'frame', 'packet'),
  place: fc.nat(40),
  value: small,
  frame: fc.oneof(invented, invented, fc.record({ channel: fc.constantFrom(0, 4, 5, 6, 0x40), payload: bytes(30) })),
});

function corrupt(wire, corruptions, frames) {
  let [count, forPacket] = [0, undefined];
  wire.alter = (_, frame) => {
    const now = count++;
    const due = corruptions.find(({ when }) => Math.floor((when * frames) / 1000) === now);
    if (!due) return undefined;
    if (due.what === 'invent') return due.place % 2 ? [due.frame, frame] : [frame, due.frame];
    if (due.layer === 'packet') return void (forPacket = due);
    return CORRUPT[due.what](frame.payload, due).map((payload) => ({ ...frame, payload }));
  };
  wire.alterPacket = (packet) => {
    const due = forPacket;
    if (!due || (due.value % 2 && packet.data.length === 27)) return undefined;
    forPacket = undefined;
    return CORRUPT[due.what](packet.data, due).map((data) => ({
      ...packet,
      data,
      continues: packet.continues !== (due.place === 0),
    }));
  };
  return () => count;
}

async function useChannel(step, opening) {
  const channel = await step(opening);
  if (!channel) return;
  await step(channel.send(Buffer.alloc(Math.min(300, channel.mtu), 1), DEADLINE));
  await step(channel.received(300, DEADLINE));
  await step(channel.close(DEADLINE));
}

const echoing = {
  mtu: 512,
  onChannel: (channel, link) => channel.on('data', (sdu) => link.inBackground('an echo', channel.send(sdu))),
};

/** Each sets a host and its peer up, and gives what a test then does. */
const ROLES = {
  async central(air, host, method) {
    const peer = await air.peripheral([new HidService(mediaKeyboardLayout(), {}).definition]);
    peer.stack.setting.channelServers.set(PSM, echoing);
    peer.stack.on('connection', ({ security }) => (security.user = userFor({ compare: method.compare })));
    return async (step) => {
      for (const secure of [(link) => link.pair({ ...method, ...DEADLINE }), (link) => link.encrypt(DEADLINE)]) {
        await peer.advertise();
        const link = await step(host.connect({ name: 'peer' }, DEADLINE));
        if (!link) continue;
        await step(secure(link));
        const hid = await step(link.hid());
        if (hid) await step(hid.setLeds({ capsLock: true }).then(() => hid.reports()));
        await step(link.updateParameters({ latency: 1 }, DEADLINE));
        await useChannel(step, link.l2cap(PSM, DEADLINE));
        await step(link.disconnect());
      }
    };
  },

  async peripheral(air, host, method) {
    const central = await air.host();
    const keyboard = await host.emulateKeyboard({ name: 'peer', pairing: { compare: method.compare } });
    const server = host.serveL2cap(PSM);
    async function setUp() {
      const link = await central.connect({ name: 'peer' });
      await (await link.hid({ pairing: method })).setLeds({ capsLock: true });
      await link.gatt.write(await link.gatt.one(0x2a32), Buffer.alloc(512), false).catch(() => {});
      await (await link.l2cap(PSM)).send(Buffer.alloc(300));
    }
    return async (step) => {
      setUp().catch(() => {});
      const link = await step(keyboard.link(DEADLINE));
      await step(keyboard.type('a'));
      await useChannel(step, server.accepted(DEADLINE));
      await step(link.read(0x2a00, { index: 0 }));
      await step(link.updateParameters({ latency: 1 }, DEADLINE));
      await step(keyboard.stop());
    };
  },
};

/** Fails for a call that hangs or that fails without a code of the firmware's, and for any fault of the rack. */
async function run({ role, like, method, corruptions = [], frames, seed }) {
  const air = simulatedAir(seed);
  const [host, codes] = [await air.host({ like }), []];
  try {
    const script = await ROLES[role](air, host, method);
    const counted = corrupt(host.wire, corruptions, frames);
    await script(async (call) => {
      let cancel;
      // The longest deadline is that of pairing, and `hid()` has others before it.
      const hung = new Promise((_, reject) => (cancel = air.clock.after(60_000, () => reject(new Error('it hangs')))));
      try {
        return await Promise.race([call, hung]);
      } catch (error) {
        if (!(error instanceof FirmwareError && error.details.code)) throw error;
        codes.push(error.details.code);
      } finally {
        cancel();
      }
    });
    await air.sleep(40_000);
    host.live.context.timeline.throwIfFailed();
    return { codes, frames: counted(), capture: host.wire.capture };
  } finally {
    air.end();
  }
}

test.for(Object.keys(ROLES))('no packet from the peer hangs a %s, or is laid to anybody else', async (role) => {
  const [clean, outcomes] = [new Map(), new Set()];
  const corruptions = fc.array(corruption, { minLength: 1, maxLength: 6 });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...KINDS),
      fc.constantFrom(...METHODS),
      corruptions,
      async (like, method, corruptions) => {
        const key = `${like} ${Object.keys(method)}`;
        if (!clean.has(key)) clean.set(key, await run({ role, like, method }));
        expect(clean.get(key).codes).toEqual([]);
        const [code = 'well'] = (await run({ role, like, method, corruptions, frames: clean.get(key).frames })).codes;
        outcomes.add(code);
      },
    ),
    RUNS,
  );
  expect([...outcomes]).toEqual(expect.arrayContaining(['well', 'no-answer']));
});

test('no advertising data breaks a scan', async () => {
  const air = simulatedAir();
  const [host, advertiser] = [await air.host(), await air.stack()];
  const element = fc.tuple(fc.oneof(fc.nat(0x21), small), bytes(18), fc.constantFrom(1, 1, 1, 0, 9));
  const data = fc
    .array(element, { maxLength: 4 })
    .map((all) =>
      Buffer.from(all.flatMap(([type, value, more]) => [value.length + more, type, ...value]).slice(0, 31)),
    );
  await fc.assert(
    fc.asyncProperty(data, data, async (advertisement, scanResponse) => {
      await advertiser.advertise({ kind: 'connectable', intervalMs: 20, data: advertisement, scanResponse });
      expect(await host.find({})).toMatchObject({ advertisement, scanResponse });
      await expect(host.find({ name: 'nobody', uuid: 0x1812, timeout: 50 })).rejects.toMatchObject({
        details: { code: 'not-heard' },
      });
    }),
    RUNS,
  );
});

test.for(Object.keys(ROLES))('one seed gives one capture of a %s, and another seed another', async (role) => {
  const captureOf = async (seed) => (await run({ role, like: 'android', method: METHODS[2], seed })).capture;
  const [first, second, other] = await Promise.all(['one', 'one', 'two'].map(captureOf));
  expect(first.length).toBeGreaterThan(200);
  expect(second).toEqual(first);
  expect(other).not.toEqual(first);
});
