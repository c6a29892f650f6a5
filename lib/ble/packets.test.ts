import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KINDS, PROTOCOLS } from '../../e2e/support/packet-tables.js';
import { buildAcl, fragmentsOf, parseAcl, Reassembler } from './acl.js';
import { addressFromAir } from './address.js';
import { bytes, Cursor, struct } from './fields.js';
import * as gatt from './gatt.js';
import { answerIn, buildAnswer, resultIn } from './hci-answers.js';
import { supportedCommands } from './hci-commands.js';
import * as l2cap from './l2cap.js';
import { Layout } from './layout.js';
import { uuidFromAir } from './uuid.js';

const SEEDED = { seed: 20, numRuns: 60 };
const some = (minLength, maxLength) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((all) => Buffer.from(all));

/** Short enough for three of any entry to fit an HCI packet. `size` makes the entries of a list alike. */
function valuesOf({ shape }, size) {
  switch (shape.kind) {
    case 'number':
      return fc.integer({ min: shape.least, max: shape.most });
    case 'bytes':
      if (shape.least === shape.most) return some(shape.least, shape.most);
      return size === undefined ? some(0, Math.min(shape.most, 40)) : some(size, size);
    case 'address':
      return some(6, 6).map(addressFromAir);
    case 'uuid':
      return (size === undefined ? fc.boolean() : fc.constant(size % 2 === 0))
        .chain((isShort) => (isShort ? some(2, 2) : some(16, 16)))
        .map(uuidFromAir);
    case 'struct':
      return fc.record(
        Object.fromEntries(Object.entries(shape.fields).map(([name, field]) => [name, valuesOf(field, size)])),
      );
    case 'list':
      return shape.alike
        ? fc.nat(20).chain((one) => fc.array(valuesOf(shape.of, one), { minLength: 1, maxLength: 3 }))
        : fc.array(valuesOf(shape.of), { maxLength: 3 });
  }
}

const holds = (...property) => fc.assert(fc.property(...property), SEEDED);
const packetsOf = ({ name, fields }) => valuesOf(struct(fields)).map((values) => ({ name, ...values }));
const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });

function corrupted(whole, changed) {
  const copy = Buffer.from(whole);
  for (const [place, byte] of changed) copy[place % copy.length] = byte;
  return copy;
}

const LAYOUTS = Object.entries({ ...gatt, ...l2cap }).filter(([, one]) => one instanceof Layout);

test.for(KINDS)('$table $name is parsed as it was built', (kind) => {
  const { protocol, name } = kind;
  holds(packetsOf(kind), (packet) => {
    const built = protocol.build(packet);
    expect([protocol.nameIn(built), protocol.parse(built), protocol.parseStart(built)]).toEqual([name, packet, packet]);
  });
});

test.for(KINDS)('$table $name, cut anywhere, gives only what it had', (kind) => {
  const { protocol } = kind;
  const startOf = (whole, part) =>
    Array.isArray(whole) || Buffer.isBuffer(whole) ? whole.slice(0, part.length) : whole;
  fc.assert(
    fc.property(packetsOf(kind), (packet) => {
      const built = protocol.build(packet);
      for (let length = 0; length < built.length; length++) {
        const cut = built.subarray(0, length);
        const [whole, start = {}] = [protocol.parse(cut), protocol.parseStart(cut)];
        // ATT has no length of its own, so the start of a PDU may be a shorter one.
        expect(whole && protocol.build(whole)).toEqual(whole && protocol === PROTOCOLS.Att ? cut : undefined);
        const expected = Object.entries(start).map(([name, part]) => [name, startOf(packet[name], part)]);
        expect(start).toEqual(whole ?? Object.fromEntries(expected));
      }
    }),
    { ...SEEDED, numRuns: 8 },
  );
});

test.for(KINDS)('$table $name, corrupted, is refused or is a packet that can be built again', (kind) => {
  const { protocol } = kind;
  holds(packetsOf(kind), changes, some(0, 2), (packet, changed, more) => {
    const damaged = corrupted(Buffer.concat([protocol.build(packet), more]), changed);
    const [whole, start] = [protocol.parse(damaged), protocol.parseStart(damaged)];
    expect(start?.name).toBe(protocol.nameIn(damaged));
    expect(whole && protocol.parse(protocol.build(whole))).toEqual(whole);
  });
});

test.for(Object.entries(PROTOCOLS))('no two packets of %s have one code', ([, { table }]) => {
  expect(new Set(Object.values(table).map(([code]) => code)).size).toBe(Object.keys(table).length);
});

test.for(KINDS.filter(({ table }) => table === 'Commands'))(
  'the answer to $name is parsed as it was built, and a damaged one does not throw',
  ({ name, code, result = {} }) => {
    holds(valuesOf(struct(result)), fc.integer({ min: 1, max: 255 }), changes, (values, status, changed) => {
      const built = buildAnswer(name, 0, values);
      expect(resultIn(answerIn(built), name)).toEqual(values);
      expect(answerIn(buildAnswer(name, status))).toMatchObject({ opcode: code, command: name, status });
      expect(resultIn(answerIn(buildAnswer(name, status, values)), name)).toBeUndefined();
      expect(resultIn(answerIn(built.subarray(0, -1)), name)).toBeUndefined();
      expect(() => resultIn(answerIn(corrupted(built, changed)), name)).not.toThrow();
    });
  },
);

test.for([
  ...LAYOUTS,
  ...KINDS.flatMap(({ table, name, result }) =>
    table === 'KeyCommands' && result ? [[name, new Layout(result)]] : [],
  ),
])('the value of %s is parsed as it was built, and other bytes do not throw', ([, layout]) => {
  holds(valuesOf(struct(layout.fields)), some(0, 24), (values, other) => {
    expect(layout.parse(layout.build(values))).toEqual(values);
    expect(layout.parseStart(other)).toMatchObject(layout.parse(other) ?? {});
  });
});

test('a field refuses a value that it cannot hold', () => {
  const numbers = KINDS.flatMap(({ fields }) => Object.values(fields)).filter(({ shape }) => shape.kind === 'number');
  const reports = PROTOCOLS.Events.table.LeAdvertisingReport[1].reports.shape.of.shape.fields;
  for (const field of new Set([...numbers, reports.rssi])) {
    const { least, most } = field.shape;
    expect([least, most].map((value) => field.read(new Cursor(field.write(value))))).toEqual([least, most]);
    for (const value of [least - 1, most + 1, 0.5, undefined]) expect(() => field.write(value)).toThrow(RangeError);
  }
  expect(() => bytes(16).write(Buffer.alloc(15))).toThrow(RangeError);
});

const frames = fc.record({ channel: fc.nat(0xffff), payload: some(0, 600) });

test('frames come out of their fragments whole, whatever the size of a packet', () => {
  const sender = fc.constantFrom('host', 'controller');
  holds(fc.array(frames), fc.nat(0xeff), fc.integer({ min: 1, max: 251 }), sender, (sent, handle, size, from) => {
    const reassembler = new Reassembler();
    const fragments = sent.flatMap((frame) => fragmentsOf(handle, frame, size));
    const packets = fragments.map((fragment) => parseAcl(buildAcl(fragment, from)));
    expect(packets).toEqual(fragments.map((fragment) => ({ ...fragment, isCut: false })));
    expect(packets.filter(({ data }) => data.length > size)).toEqual([]);
    expect(packets.map((packet) => reassembler.push(packet)).filter(({ frame, flaw }) => frame ?? flaw)).toEqual(
      sent.map((frame) => ({ frame: { ...frame, isCut: false } })),
    );
  });
});

test('a frame that lost a fragment is a flaw and never a frame, and the next one is whole', () => {
  const long = fc.record({ channel: fc.nat(0xffff), payload: some(24, 200) });
  holds(long, frames, fc.nat(), (first, second, place) => {
    const [reassembler, fragments] = [new Reassembler(), fragmentsOf(1, first, 27)];
    const results = [...fragments.toSpliced(place % fragments.length, 1), ...fragmentsOf(1, second, 27)].map((one) =>
      reassembler.push(one),
    );
    expect(results.flatMap(({ frame }) => frame ?? [])).toEqual([{ ...second, isCut: false }]);
    expect(results.some(({ flaw }) => flaw)).toBe(true);
  });
});

test('no cut or corrupted ACL packet throws, or spoils the frame after it', () => {
  holds(frames, frames, changes, fc.nat(40), (first, second, changed, length) => {
    const reassembler = new Reassembler();
    for (const fragment of fragmentsOf(1, first, 27)) {
      const packet = parseAcl(corrupted(buildAcl(fragment, 'controller'), changed).subarray(0, length));
      if (packet) reassembler.push(packet);
    }
    const results = fragmentsOf(1, second, 27).map((one) => reassembler.push(one));
    expect(results.at(-1).frame).toEqual({ ...second, isCut: false });
  });
});

/** By octet, from bit 0, as Zephyr's controller announces them, and Read Buffer Size, which it lacks. A dash is not ours. */
const ANNOUNCED = {
  0: '- - - - - Disconnect',
  2: '- - - - - - - ReadRemoteVersion',
  5: '- - - - - - SetEventMask Reset',
  10: '- - - - - - HostBufferSize',
  14: '- - - ReadLocalVersion - ReadLocalSupportedFeatures - ReadBufferSize',
  15: '- ReadPublicAddress - - - ReadRssi',
  25: `LeSetEventMask LeReadBufferSize LeReadLocalFeatures - LeSetRandomAddress LeSetAdvertisingParameters
    LeReadAdvertisingPower LeSetAdvertisingData`,
  26: `LeSetScanResponseData LeSetAdvertisingEnable LeSetScanParameters LeSetScanEnable LeCreateConnection
    LeCreateConnectionCancel LeReadAcceptListSize LeClearAcceptList`,
  27: 'LeAddToAcceptList LeRemoveFromAcceptList LeConnectionUpdate - - LeReadRemoteFeatures LeEncrypt LeRand',
  28: 'LeEnableEncryption LeLongTermKeyRequestReply LeLongTermKeyRequestNegativeReply LeReadSupportedStates',
  33: `- - - - LeRemoteConnectionParameterRequestReply LeRemoteConnectionParameterRequestNegativeReply LeSetDataLength
    LeReadSuggestedDataLength`,
  34: 'LeWriteSuggestedDataLength - - LeAddToResolvingList',
  35: '- LeSetAddressResolutionEnable - LeReadMaximumDataLength LeReadPhy LeSetDefaultPhy LeSetPhy',
  36: `- LeSetAdvertisingSetRandomAddress LeSetExtendedAdvertisingParameters LeSetExtendedAdvertisingData
    LeSetExtendedScanResponseData LeSetExtendedAdvertisingEnable LeReadMaximumAdvertisingDataLength
    LeReadNumberOfAdvertisingSets`,
  37: `LeRemoveAdvertisingSet LeClearAdvertisingSets - - - LeSetExtendedScanParameters LeSetExtendedScanEnable
    LeExtendedCreateConnection`,
};

test('each command is announced by its own bit', () => {
  const expected = Object.entries(ANNOUNCED).flatMap(([octet, names]) =>
    names.split(/\s+/).flatMap((name, bit) => (name === '-' ? [] : [[name, { [octet]: 1 << bit }]])),
  );
  const announced = Object.keys(PROTOCOLS.Commands.table).map((name) => [
    name,
    Object.fromEntries([...supportedCommands([name]).entries()].filter(([, bits]) => bits)),
  ]);
  expect(Object.fromEntries(announced)).toEqual({ ...Object.fromEntries(expected), ReadLocalSupportedCommands: {} });
});
