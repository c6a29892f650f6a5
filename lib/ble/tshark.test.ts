// Holds the packet tables to Wireshark's dissectors, which we did not write.
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { KINDS } from '../../e2e/support/packet-tables.js';
import { needProgram } from '../../e2e/support/programs.js';
import { scratch } from '../../e2e/support/scratch.js';
import { FEATURE_FLAGS, FIELD_NAMES, MASK_LABELS, PACKET_NAMES } from '../../e2e/support/tshark-names.js';
import { buildAcl, buildFrame, Channel } from './acl.js';
import { btsnoop } from './btsnoop.js';
import { buildAnswer } from './hci-answers.js';
import { Commands } from './hci-commands.js';
import { DEFAULT_MASKS, Events, masksAllow, masksFor } from './hci-events.js';
import { featureBits } from './hci-values.js';
import { Layout } from './layout.js';

const bytesOf = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const [KEY, OTHER_KEY] = ['a1', 'b2'].map((byte) => byte.repeat(16));

/**
 * What tshark 4.0 cannot dissect, written out as other stacks have it, most from Zephyr's hci_types.h, hci_vs.h and
 * att_internal.h. Each is its bytes, its values and, for a command, those of its result.
 */
const WRITTEN_OUT = {
  EncryptionChangeV2: ['04 59 05 01 0302 04 05', { status: 1, handle: 0x203, encrypted: 4, keySize: 5 }],
  LeEnhancedConnectionCompleteV2: [
    '04 3e 22 29 01 0302 04 05 060000000000 070000000000 080000000000 0900 0a00 0b00 0c 0d 0e00',
    // prettier-ignore
    {
      status: 1, handle: 0x203, role: 4, peerType: 5, peer: '00:00:00:00:00:06', ownPrivateAddress: '00:00:00:00:00:07',
      peerPrivateAddress: '00:00:00:00:00:08', interval: 9, latency: 10, timeout: 11, clockAccuracy: 12, set: 13, syncHandle: 14,
    },
  ],
  // It shows the command within, and none of the event's own fields.
  LoopbackCommand: ['04 19 04 0a20 01 05', { opcode: 0x200a, length: 1, parameters: bytesOf('05') }],
  LeSetDecisionInstructions: [`01 8120 13 01 02 03 ${KEY}`, { tests: 1, flags: 2, field: 3, parameters: bytesOf(KEY) }],
  ZephyrReadStaticAddresses: [
    '01 09fc 00',
    {},
    `01 0200000000c0 ${KEY}`,
    { addresses: [{ address: 'C0:00:00:00:00:02', identityRoot: bytesOf(KEY) }] },
  ],
  ZephyrReadKeyHierarchyRoots: [
    '01 0afc 00',
    {},
    KEY + OTHER_KEY,
    { identityRoot: bytesOf(KEY), encryptionRoot: bytesOf(OTHER_KEY) },
  ],
  ReadMultipleVariableRequest: ['20 0100 0200', { handles: [1, 2] }],
  ReadMultipleVariableResponse: ['21 0100 05', { values: bytesOf('0100 05') }],
  MultipleNotification: ['23 0300 0200 0405', { entries: [{ handle: 3, value: bytesOf('0405') }] }],
};

test.for(KINDS.filter(({ name }) => WRITTEN_OUT[name]))('$name has the bytes of its definition', (kind) => {
  const [hex, values, resultHex = '', result = {}] = WRITTEN_OUT[kind.name];
  expect(kind.protocol.parse(bytesOf(hex))).toEqual({ name: kind.name, ...values });
  expect(new Layout(kind.result ?? {}).parse(bytesOf(resultHex))).toEqual(result);
});

/** Values that steer how the rest of a packet is read. */
const STEERING = {
  CommandComplete: { opcode: 0x0c03, result: Buffer.of(0x0c) },
  CommandStatus: { opcode: 0x0406 },
  CommandReject: { reason: 1, data: Buffer.of(0x30, 0) },
  ConnectionParameterUpdateRequest: { latency: 1 },
  PinCodeRequestReply: { pinSize: 16 },
  CreatePhysicalLink: { keySize: 6 },
  AcceptPhysicalLink: { keySize: 6 },
  LeSetExtendedScanParameters: { phys: 5 },
  LeExtendedCreateConnection: { phys: 5 },
};

/** No two fields get one value, so that two which changed places are noticed. A list has two entries. */
function sampleOf(fields) {
  let count = 6;
  const valueOf = ({ shape }) => {
    if (shape.kind === 'struct') return valuesOf(shape.fields);
    if (shape.kind === 'list') return [valueOf(shape.of), valueOf(shape.of)];
    count++;
    if (shape.kind === 'address') return `C0:11:22:33:44:${(16 + count).toString(16).toUpperCase()}`;
    if (shape.kind === 'uuid') return (0x7700 + count).toString(16);
    if (shape.kind === 'number')
      return shape.least < 0 ? -count : count + (shape.size > 1 ? 256 ** (shape.size - 1) : 0);
    // This is also sound advertising data: a name.
    if (shape.least < shape.most) return Buffer.of(5, 9, 64 + count, 65, 66, 67);
    return Buffer.from(Array.from({ length: shape.least }, (_, at) => count + at));
  };
  const valuesOf = (all) => Object.fromEntries(Object.entries(all).map(([name, field]) => [name, valueOf(field)]));
  return valuesOf(fields);
}

/** The fields of a packet that hold no others, each with its name and value. */
const leavesOf = (fields, values) =>
  Object.entries(fields).flatMap(([name, field]) => {
    const { shape } = field;
    if (shape.kind !== 'list') return [{ name, field, value: values[name] }];
    return values[name].flatMap((item) =>
      shape.of.shape.kind === 'struct' ? leavesOf(shape.of.shape.fields, item) : { name, field: shape.of, value: item },
    );
  });

const CHANNELS = { Att: Channel.Att, Signals: Channel.Signalling, Smp: Channel.Smp };

/** One of a kind, and the answer to a command. Each PDU has a link of its own, so that none is read by what came before. */
function samplesOf({ table, protocol, name, code, fields, result }, handle) {
  const values = { ...sampleOf(fields), ...STEERING[name] };
  const [built, channel] = [protocol.build({ name, ...values }), CHANNELS[table]];
  const data = channel ? buildAcl({ handle, data: buildFrame({ channel, payload: built }) }, 'host') : built;
  // The mask has no field of its own there. Its bits are compared below.
  const leaves = name === 'SetEventMask' ? [] : leavesOf(fields, values);
  const sample = { table, name, data, leaves };
  if (Object.keys(result ?? {}).length === 0) return [sample];
  const answered = sampleOf(result);
  const answer = Buffer.concat([Buffer.of(0), new Layout(result).build(answered)]);
  const event = Events.build({ name: 'CommandComplete', credits: 1, opcode: code, result: answer });
  return [sample, { table, name, isAnswer: true, data: event, leaves: leavesOf(result, answered) }];
}

/** For each packet, the fields of its innermost layers. */
async function dissect(tshark, packets) {
  const records = packets.map((data, time) => ({ data, time, direction: data[0] === 4 ? 'received' : 'sent' }));
  const file = join(scratch({ capture: btsnoop(records, 0) }), 'capture');
  const { stdout } = await execa(tshark, ['-r', file, '-T', 'pdml']);
  const fieldOf = (line) => Object.fromEntries([...line.matchAll(/(\w+)="([^"]*)"/g)].map((match) => match.slice(1)));
  return stdout
    .split('<packet>')
    .slice(1)
    .map((packet) => packet.slice(packet.search(/<proto name="(bthci_cmd|bthci_evt|btatt|btsmp)"|"btl2cap.command"/)))
    .map((packet) => packet.match(/<field .*/g).map(fieldOf));
}

const plain = (name) => name?.toLowerCase().replace(/\W/g, '');
const NAMING =
  /^(bthci_cmd.opcode|bthci_evt.code|bthci_evt.le_meta_subevent|btatt.opcode|btsmp.opcode|btl2cap.cmd_code)$/;

function nameIn(dissected, isAnswer) {
  const field = dissected.findLast(({ name }) => (isAnswer ? name === 'bthci_evt.opcode' : NAMING.test(name)));
  return /: (.*) \(0x/.exec(field.showname)[1];
}

/** As tshark has a value of this shape, and as we do. */
function comparable({ field: { shape }, value }, theirs, data) {
  if (shape.kind === 'address') return [theirs?.show.toUpperCase(), value];
  if (shape.kind === 'uuid') return [theirs?.show, `0x${value}`];
  if (shape.kind === 'bytes')
    return [
      theirs && data.toString('hex', Number(theirs.pos), Number(theirs.pos) + Number(theirs.size)),
      value.toString('hex'),
    ];
  const number = theirs?.unmaskedvalue ? parseInt(theirs.unmaskedvalue, 16) : Number(theirs?.show);
  return [`${number} in ${theirs?.size} bytes`, `${value} in ${shape.size} bytes`];
}

function disagreementsOf({ table, name: packet, isAnswer, leaves, data }, dissected) {
  const pairs = { name: [plain(nameIn(dissected, isAnswer)), plain(PACKET_NAMES[packet] ?? packet)] };
  for (const [index, leaf] of leaves.entries()) {
    const names = (FIELD_NAMES[table][`${packet}.${leaf.name}`] ?? FIELD_NAMES[table][leaf.name] ?? leaf.name).split(
      ' ',
    );
    const theirs = dissected.filter(({ name, size }) => {
      const short = name.replace(/^\w+\./, '');
      return size !== '0' && (names.includes(short) || names.includes(`${short}/${size}`));
    });
    const nth = leaves.slice(0, index).filter(({ name }) => name === leaf.name).length;
    pairs[`${leaf.name} ${nth + 1}`] = comparable(leaf, theirs[nth], data);
  }
  // It warns of a packet that ends before its fields do, or goes on after them.
  pairs.warning = [dissected.find(({ name }) => name === '_ws.expert.message')?.show, undefined];
  return Object.entries(pairs)
    .filter(([, [theirs, ours]]) => theirs !== ours)
    .map(([what, [theirs, ours]]) => `${packet}${isAnswer ? "'s answer" : ''}, ${what}: ${theirs}, not ${ours}`);
}

test('tshark agrees on the name and on each field of every kind of packet', async (context) => {
  const tshark = needProgram(context, 'tshark');
  const samples = KINDS.filter(({ name }) => !WRITTEN_OUT[name]).flatMap(samplesOf);
  const dissected = await dissect(
    tshark,
    samples.map(({ data }) => data),
  );
  expect(dissected).toHaveLength(samples.length);
  expect(samples.flatMap((sample, index) => disagreementsOf(sample, dissected[index]))).toEqual([]);
});

test('tshark agrees on the bit of each LE feature, and of each event in the masks', async (context) => {
  const tshark = needProgram(context, 'tshark');
  const always = ['CommandComplete', 'CommandStatus', 'NumberOfCompletedPackets'];
  const events = Object.keys(Events.table).filter((name) => !WRITTEN_OUT[name]);
  const maskOf = (name) =>
    name.startsWith('Le')
      ? Commands.build({ name: 'LeSetEventMask', mask: masksFor([name]).leMask })
      : Commands.build({ name: 'SetEventMask', mask: masksFor([name]).mask });
  const featuresOf = (feature) => buildAnswer('LeReadLocalFeatures', 0, { features: featureBits([feature]) });
  const dissected = await dissect(tshark, [...events.map(maskOf), ...Object.keys(FEATURE_FLAGS).map(featuresOf)]);
  const flags = dissected.map((fields) =>
    fields.filter(({ name, show }) => /evt_mask_|_mask\.|features\./.test(name) && Number(show) === 1),
  );

  expect(
    flags.slice(0, events.length).map((set) => set.map(({ showname }) => plain(/([\w ]+):/.exec(showname)[1]))),
  ).toEqual(
    events.map((name) => (always.includes(name) ? [] : [plain(MASK_LABELS[name] ?? PACKET_NAMES[name] ?? name)])),
  );
  expect(flags.slice(events.length).map((set) => set.map(({ name }) => name))).toEqual(
    Object.values(FEATURE_FLAGS).map((flag) => [`bthci_evt.le_features.${flag}`]),
  );
});

test('the bits of the masks that tshark lacks are those of hci_types.h', () => {
  expect(masksFor(['LeEnhancedConnectionCompleteV2'])).toEqual({
    mask: bytesOf('0000000000000020'),
    leMask: bytesOf('0000000000010000'),
  });
});

test('an event of the second page is in neither mask', () => {
  expect(masksFor(['EncryptionChangeV2'])).toEqual(masksFor([]));
  expect(masksAllow(DEFAULT_MASKS, 'EncryptionChangeV2')).toBe(false);
});
