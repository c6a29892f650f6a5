// Linux's Bluetooth management API (doc/mgmt-api.txt of BlueZ). The kernel pairs, and this stands where bluetoothd does.
import { EventEmitter } from 'node:events';
import { address, bytes, rest, u8, u16, u32 } from '../../lib/ble/fields.js';
import { Layout } from '../../lib/ble/layout.js';

const PACKET = new Layout({ code: u16, adapter: u16, length: u16, body: rest });
const peer = { address, type: u8 };
const key = bytes(16);

const COMMANDS = {
  SetPowered: [0x05, { on: u8 }],
  SetBondable: [0x09, { on: u8 }],
  SetIoCapability: [0x18, { io: u8 }],
  PairDevice: [0x19, { ...peer, io: u8 }],
  UserConfirmationReply: [0x1c, peer],
  UserPasskeyReply: [0x1e, { ...peer, passkey: u32 }],
  AddRemoteOutOfBandData: [0x21, { ...peer, legacyConfirm: key, legacyRandom: key, confirm: key, random: key }],
  SetAdvertising: [0x29, { mode: u8 }],
  SetSecureConnections: [0x2d, { on: u8 }],
  ReadLocalOutOfBandExtendedData: [0x3b, { types: u8 }],
};

const EVENTS = {
  0x01: ['answer', { command: u16, status: u8, result: rest }],
  0x02: ['answer', { command: u16, status: u8 }],
  0x0a: ['key', { store: u8, ...peer, kind: u8, central: u8, size: u8, ediv: u16, rand: bytes(8), key }],
  0x0c: ['disconnected', peer],
  0x0f: ['confirm', { ...peer, isJustWorks: u8, passkey: u32 }],
  0x10: ['enter', peer],
  0x11: ['failed', { ...peer, status: u8 }],
  0x17: ['show', { ...peer, passkey: u32 }],
};

export const LE_RANDOM = 2;
export const LE_TYPES = 0b110;
export const CONNECTABLE = 2;
export const AUTHENTICATION_FAILED = 0x05;
export const INVALID_PARAMETERS = 0x0d;
export const OUT_OF_BAND_DATA = new Layout({ types: u8, length: u16, elements: rest });
/** By a key's `kind`. */
export const KEY_KINDS = [
  'unauthenticated legacy',
  'authenticated legacy',
  'unauthenticated P-256',
  'authenticated P-256',
];

/** `send` gives a command's result, or fails with its `status`. `events` has those above, by name. */
export async function manage(guest, adapter) {
  const events = new EventEmitter();
  const socket = await (
    await guest.load('management')
  ).open((packet) => {
    const { code, adapter: from, body } = PACKET.parse(packet);
    const [name, fields] = EVENTS[code] ?? [];
    if (!name || from !== adapter) return;
    const event = new Layout(fields).parse(body, true);
    events.emit(name === 'answer' ? `answer ${event.command}` : name, event);
  });

  async function send(name, values) {
    const [code, fields] = COMMANDS[name];
    const body = new Layout(fields).build(values);
    const answer = EventEmitter.once(events, `answer ${code}`);
    await socket.write(PACKET.build({ code, adapter, length: body.length, body }));
    const [{ status, result }] = await answer;
    if (status !== 0) throw Object.assign(new Error(`Linux answered ${name} with status ${status}`), { status });
    return result;
  }
  return { events, send, close: socket.close };
}
