import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cutAt } from '../../e2e/support/chunks.js';
import { ROOT } from '../../e2e/support/scratch.js';
import { captureOf } from '../field/capture/hci.js';
import { readBtsnoop } from './btsnoop.js';
import { KeyMasker } from './key-masker.js';

const SECRET = 0xaa;
const open = (length) => Array(length).fill(0x11);
const secret = (length) => Array(length).fill(SECRET);
const sized = (parameters) => [parameters.flat().length, ...parameters.flat()];
const command = (opcode, ...parameters) => Buffer.of(1, opcode, opcode >> 8, ...sized(parameters));
const event = (code, ...parameters) => Buffer.of(4, code, ...sized(parameters));
const answer = (opcode, ...results) => event(0x0e, 1, opcode & 0xff, opcode >> 8, 0, ...results);
const acl = (handle, continues, bytes) => Buffer.of(2, handle, continues ? 0x10 : 0x20, bytes.length, 0, ...bytes);
const pdu = (channel, opcode) => Buffer.of(17, 0, channel, 0, opcode, ...secret(16));
const withoutSecrets = (packet) => packet.map((byte) => (byte === SECRET ? 0 : byte));
const [ADDRESS, KEY] = [open(6), secret(16)];

test.each(
  Object.entries({
    'Link Key Request Reply': command(0x040b, ADDRESS, KEY),
    'PIN Code Request Reply': command(0x040d, ADDRESS, secret(1), KEY),
    'User Passkey Request Reply': command(0x042e, ADDRESS, secret(4)),
    'Remote OOB Data Request Reply': command(0x0430, ADDRESS, KEY, KEY),
    'Create Physical Link': command(0x0435, open(3), secret(32)),
    'Accept Physical Link': command(0x0436, open(3), secret(32)),
    'Remote OOB Extended Data Request Reply': command(0x0445, ADDRESS, KEY, KEY, KEY, KEY),
    'Write Stored Link Key': command(0x0c11, 2, ADDRESS, KEY, secret(6), KEY),
    'LE Encrypt': command(0x2017, KEY, secret(16)),
    'LE Enable Encryption': command(0x2019, open(2), open(8), open(2), KEY),
    'LE Long Term Key Request Reply': command(0x201a, open(2), KEY),
    'LE Add Device To Resolving List': command(0x2027, 1, ADDRESS, KEY, KEY),
    'LE Create BIG': command(0x2068, open(15), KEY),
    'LE Create BIG Test': command(0x2069, open(20), KEY),
    'LE BIG Create Sync': command(0x206b, 1, open(2), 1, KEY, open(5)),
    'LE Set Decision Instructions': command(0x2081, 1, 1, 0, KEY),
    'the answer to Read Local OOB Data': answer(0x0c57, KEY, KEY),
    'the answer to Read Local OOB Extended Data': answer(0x0c7d, KEY, KEY, KEY, KEY),
    'the answer to LE Encrypt': answer(0x2017, KEY),
    'the answer to LE Rand': answer(0x2018, secret(8)),
    'the answer to Read Static Addresses': answer(0xfc09, 1, ADDRESS, KEY),
    'the answer to Read Key Hierarchy Roots': answer(0xfc0a, KEY, KEY),
    'Return Link Keys': event(0x15, 1, ADDRESS, KEY),
    'Link Key Notification': event(0x18, ADDRESS, KEY, 5),
    'Loopback Command': event(0x19, [...command(0x2017, KEY, KEY).subarray(1)]),
    'User Passkey Notification': event(0x3b, ADDRESS, secret(4)),
    'LE Generate DHKey Complete': event(0x3e, 0x09, 0, secret(32)),
  }),
)('%s loses its secrets and nothing else, also when it is cut short', (_, packet) => {
  for (let length = packet.length; length >= 0; length--) {
    const start = packet.subarray(0, length);
    expect(new KeyMasker().mask(start)).toEqual(withoutSecrets(start));
  }
  expect(packet).toContain(SECRET);
});

test('an SMP PDU is masked wherever it is fragmented, unless it is known to be open, and other data is not', () => {
  fc.assert(
    fc.property(fc.nat(0x10), fc.constantFrom(4, 6, 7), fc.array(fc.nat(), { maxLength: 4 }), (code, channel, cuts) => {
      const [masker, whole] = [new KeyMasker(), pdu(channel, code)];
      const masked = cutAt(whole, cuts).map((piece, index) => {
        masker.mask(acl(2, false, pdu(4, 0x1b)));
        return masker.mask(acl(1, index > 0, piece)).subarray(5);
      });
      const isOpen = channel === 4 || [1, 2, 5, 7, 9, 11, 12, 14].includes(code);
      expect(Buffer.concat(masked)).toEqual(isOpen ? whole : withoutSecrets(whole));
    }),
    { seed: 5, numRuns: 1000 },
  );
});

test('a fragment whose start was not seen is masked', () => {
  const [masker, rest] = [new KeyMasker(), acl(1, true, KEY)];
  expect(masker.mask(rest)).toEqual(withoutSecrets(rest));
  masker.mask(acl(1, false, pdu(4, 0x1b)));
  expect(masker.mask(rest)).toEqual(withoutSecrets(rest));
});

test('a masked capture decodes to the same events', () => {
  const recording = readBtsnoop(readFileSync(join(ROOT, 'e2e/field-logs/stock.btsnoop')));
  const maskers = { sent: new KeyMasker(), received: new KeyMasker() };
  const packets = recording.packets.map((one) => ({ ...one, data: maskers[one.direction].mask(one.data) }));
  expect(packets).not.toEqual(recording.packets);
  const { events } = captureOf('a', { ...recording, packets });
  expect(events).toEqual(captureOf('a', recording).events);
  expect(events.map(({ type }) => type)).toEqual(expect.arrayContaining(['pairing', 'encrypted', 'notification']));
});
