// Our security manager against Linux's (net/bluetooth/smp.c), by every method and in both roles.
import { once } from 'node:events';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { decodeAdvertisingData } from '../../lib/ble/advertising-data.js';
import { answerIn, buildAnswer, resultIn } from '../../lib/ble/hci-answers.js';
import { Status } from '../../lib/ble/hci-values.js';
import { Io } from '../../lib/ble/smp.js';
import { hostOn } from '../support/peripherals.js';
import { eventually } from '../support/programs.js';
import { ADAPTER_ADDRESS, plugInAdapter } from './adapter.js';
import { sharedGuest } from './guest.js';
import {
  AUTHENTICATION_FAILED,
  CONNECTABLE,
  INVALID_PARAMETERS,
  KEY_KINDS,
  LE_RANDOM,
  LE_TYPES,
  manage,
  OUT_OF_BAND_DATA,
} from './management.js';

const WRITE_EXTENDED_INQUIRY_RESPONSE = 0x0c52;

/** Linux 6.1 gives its out-of-band data, also LE's, only if the controller has this feature of Bluetooth Classic. */
function claimSimplePairing(packet) {
  const answer = answerIn(packet);
  // Linux sends it to any controller with the feature.
  if (answer?.opcode === WRITE_EXTENDED_INQUIRY_RESPONSE) return buildAnswer(answer.opcode, Status.Success);
  const result = resultIn(answer, 'ReadLocalSupportedFeatures');
  if (!result) return packet;
  const features = Buffer.from(result.features);
  features[6] |= 0x08;
  return buildAnswer('ReadLocalSupportedFeatures', Status.Success, { features });
}

const guest = await sharedGuest();
const air = { controllers: new Set(), speed: 5 };
const adapter = await plugInAdapter(guest, air, { edit: claimSimplePairing });
const linux = await manage(guest, adapter.number);
afterAll(() => linux.close().then(adapter.unplug));

// Linux sets its security manager up when the management API switches the adapter on.
await linux.send('SetPowered', { on: 0 });
await linux.send('SetBondable', { on: 1 });
await linux.send('SetSecureConnections', { on: 1 });
await linux.send('SetPowered', { on: 1 });

const PATIENT = { timeout: 120_000 };
const ZEROS = Buffer.alloc(16);
const [CONFIRM_ELEMENT, RANDOM_ELEMENT] = [0x22, 0x23];

const digits = (passkey) => String(passkey).padStart(6, '0');
const another = (passkey) => digits((Number(passkey) + 1) % 1_000_000);
const spoilt = (data) => ({ ...data, random: Buffer.from(data.random).reverse() });
const next = async (name) => (await once(linux.events, name))[0];

async function linuxOutOfBandData() {
  const result = await linux.send('ReadLocalOutOfBandExtendedData', { types: LE_TYPES });
  const { elements } = decodeAdvertisingData(OUT_OF_BAND_DATA.parse(result).elements);
  const value = (wanted) => elements.find(({ type }) => type === wanted).data;
  return { confirm: value(CONFIRM_ELEMENT), random: value(RANDOM_ELEMENT) };
}

const giveLinux = (peer, data) =>
  linux.send('AddRemoteOutOfBandData', { ...peer, legacyConfirm: ZEROS, legacyRandom: ZEROS, ...data });

/** What the two users do. Each gives Linux's capability and our `pairing`. `carry` takes a secret from one to the other. */
const METHODS = {
  'Just Works': () => [Io.None, {}],
  'numeric comparison'({ peer }) {
    const shown = next('confirm');
    async function compare(own) {
      expect(digits((await shown).passkey)).toBe(own);
      await linux.send('UserConfirmationReply', peer);
      return true;
    }
    return [Io.DisplayYesNo, { compare }];
  },
  'a passkey that we enter'({ carry }) {
    const shown = next('show');
    return [Io.Display, { enter: async () => carry(digits((await shown).passkey)) }];
  },
  'a passkey that Linux enters'({ peer, carry }) {
    const asked = next('enter');
    const type = (passkey) => linux.send('UserPasskeyReply', { ...peer, passkey: Number(carry(passkey)) });
    return [Io.Keyboard, { show: (passkey) => asked.then(() => type(passkey)) }];
  },
  async "Linux's out-of-band data"({ carry }) {
    return [Io.None, { outOfBand: carry(await linuxOutOfBandData()) }];
  },
  async 'our out-of-band data'({ host, peer, carry }) {
    await giveLinux(peer, carry(host.outOfBandData()));
    return [Io.None, { outOfBand: {} }];
  },
  async 'out-of-band data of both'({ host, peer }) {
    await giveLinux(peer, host.outOfBandData());
    return [Io.None, { outOfBand: await linuxOutOfBandData() }];
  },
};

/** A new host, with an address that Linux has never seen, and Linux's user for this test. */
async function meet(method, carry = (secret) => secret) {
  const host = await hostOn(air);
  const [peer, keys, failures] = [{ address: host.address, type: LE_RANDOM }, [], []];
  linux.events
    .on('key', (key) => keys.push(key))
    .on('failed', (failure) => failures.push(failure))
    .on('confirm', ({ isJustWorks }) => isJustWorks && void linux.send('UserConfirmationReply', peer));
  onTestFinished(() => {
    for (const name of ['key', 'failed', 'confirm', 'show', 'enter']) linux.events.removeAllListeners(name);
  });
  const [io, pairing] = await METHODS[method]({ host, peer, carry });
  return { host, peer, keys, failures, io, pairing };
}

const LINKS = `hcitool -i hci${adapter.number} con`;

/** In each of our roles: `begin` gives a link and its pairing, and `again` a new link and Linux's list of links. */
const ROLES = {
  central({ host, io }, pairing) {
    // Without bluetoothd nothing answers ATT.
    const connect = () => host.connect({ address: ADAPTER_ADDRESS, ...PATIENT }, { mtu: 23, ...PATIENT });
    return {
      async begin() {
        await linux.send('SetIoCapability', { io });
        const link = await connect();
        return { link, paired: link.pair({ ...pairing, ...PATIENT }) };
      },
      async again() {
        const link = await connect();
        await link.encrypt(PATIENT);
        return { link, listed: await guest.sh(LINKS) };
      },
    };
  },
  peripheral({ host, peer, io, failures }, pairing) {
    let keyboard;
    return {
      async begin() {
        keyboard = await host.emulateKeyboard({ pairing });
        const paired = linux.send('PairDevice', { ...peer, io });
        // The socket that asked gets the failure as its answer, and no event.
        paired.catch((failure) => failures.push(failure));
        return { link: await keyboard.link(PATIENT), paired };
      },
      async again(level) {
        await keyboard.advertise();
        // The kernel gives a socket "high" only with an authenticated key. HID Information needs encryption.
        const tool = `gatttool -i hci${adapter.number} -t random -b ${peer.address} -l ${level > 2 ? 'high' : 'medium'}`;
        const listed = await guest.sh(`${tool} --char-read --uuid 2a4a; ${LINKS}`);
        expect(listed).toContain('value: 01 01 00 03');
        return { link: await keyboard.link(), listed };
      },
    };
  },
};

async function end(link) {
  if (link.state.ended) return;
  await Promise.all([next('disconnected'), link.disconnect(PATIENT)]);
}

describe.each(['central', 'peripheral'])('with our host as the %s', (role) => {
  beforeAll(() => linux.send('SetAdvertising', { mode: role === 'central' ? CONNECTABLE : 0 }));

  test.each([
    ['Just Works', 'unauthenticated P-256', 2],
    ['Just Works', 'unauthenticated legacy', 2],
    ['numeric comparison', 'authenticated P-256', 4],
    ['a passkey that we enter', 'authenticated P-256', 4],
    ['a passkey that we enter', 'authenticated legacy', 3],
    ['a passkey that Linux enters', 'authenticated P-256', 4],
    ['a passkey that Linux enters', 'authenticated legacy', 3],
    ["Linux's out-of-band data", 'authenticated P-256', 4],
    ['our out-of-band data', 'authenticated P-256', 4],
    ['out-of-band data of both', 'authenticated P-256', 4],
  ])('%s gives both an %s key, which encrypts a second link', async (method, kind, level) => {
    const [meeting, legacy] = [await meet(method), kind.endsWith('legacy')];
    const { begin, again } = ROLES[role](meeting, { ...meeting.pairing, legacy });
    const { link, paired } = await begin();
    await paired;

    const { security } = link.state.radio.connection;
    // Legacy pairing gives a key for each role.
    const count = legacy ? 2 : 1;
    await eventually(() => expect([meeting.keys.length, Boolean(security.bond)]).toEqual([count, true]));
    for (const { central, store, size, ...theirs } of meeting.keys) {
      expect([KEY_KINDS[theirs.kind], store, size]).toEqual([kind, 1, 16]);
      expect(theirs).toMatchObject({ ...meeting.peer, ...security.bond.keys[central ? 'peripheral' : 'central'] });
    }
    expect([link.securityLevel, link.protocolErrors]).toEqual([level, []]);
    await end(link);

    const second = await again(level);
    expect(second.listed).toMatch(new RegExp(`${meeting.peer.address} .* ENCRYPT`));
    expect(second.link).not.toBe(link);
    expect([second.link.securityLevel, meeting.keys.length, meeting.failures]).toEqual([level, count, []]);
    await end(second.link);
  });

  test.each([
    ['a passkey that we enter', 'Secure Connections', another],
    ['a passkey that Linux enters', 'legacy', another],
    ["Linux's out-of-band data", 'Secure Connections', spoilt],
    ['our out-of-band data', 'Secure Connections', spoilt],
  ])('%s, if it is wrong, gives neither a key (%s)', async (method, family, carry) => {
    const meeting = await meet(method, carry);
    const { link, paired } = await ROLES[role](meeting, { ...meeting.pairing, legacy: family === 'legacy' }).begin();

    await expect(paired).rejects.toThrow();
    await eventually(() => expect(meeting.host.live.evidence()).toMatch(/pairing.* failed/));
    await eventually(() => expect(meeting.failures[0]).toMatchObject({ status: AUTHENTICATION_FAILED }));
    expect([meeting.keys, link.state.radio.connection.security.bond]).toEqual([[], undefined]);
    await end(link);
  });
});

test('Linux takes no out-of-band data for legacy pairing, so that method cannot be held to it', async () => {
  const [peer, some] = [{ address: 'C0:00:00:00:00:01', type: LE_RANDOM }, Buffer.alloc(16, 1)];
  const data = { confirm: some, random: some };
  await giveLinux(peer, data);
  await expect(giveLinux(peer, { ...data, legacyConfirm: some, legacyRandom: some })).rejects.toMatchObject({
    status: INVALID_PARAMETERS,
  });
});
