// Rebuilds the relevant packets from btmon's text, so that one reader handles both text and binary captures.
import { buildAcl, buildFrame, Channel } from '../../ble/acl.js';
import { Att } from '../../ble/att.js';
import { SERVICE_DECLARATION } from '../../ble/gatt.js';
import { Commands, opcodeOf } from '../../ble/hci-commands.js';
import { eventCodeOf, Events } from '../../ble/hci-events.js';
import { Signals } from '../../ble/l2cap.js';
import type { FieldsOf, PacketOf, Protocol, Table } from '../../ble/layout.js';
import { Smp } from '../../ble/smp.js';
import { Fields } from './btmon-fields.js';

/** For each relevant packet, a reader of its relevant fields. No reader reads a key. */
type Readers<T extends Table> = { [Name in keyof T]?: (text: Fields) => Partial<FieldsOf<T, Name>> };

const codeIn = (line = '') => Number(/\((0x[0-9a-f]{2})\)/.exec(line)?.[1] ?? 0);

function opcodeIn(text = ''): number {
  const [, group = 0, command = 0] = /\((0x[0-9a-f]{2})\|(0x[0-9a-f]{4})\)/.exec(text) ?? [];
  return opcodeOf(Number(group), Number(command));
}

const handled = (text: Fields) => ({ handle: text.number('Handle') });
const outcome = (text: Fields) => ({ status: text.number('Status'), ...handled(text) });
const encryption = (text: Fields) => ({ ...outcome(text), encrypted: text.number('Encryption') });
const timing = (text: Fields) => ({
  latency: text.number('(?:Connection|Slave|Peripheral) latency'),
  timeout: text.number('Supervision timeout|Timeout multiplier'),
});
const inForce = (text: Fields) => ({ ...outcome(text), interval: text.number('Connection interval'), ...timing(text) });
const wanted = (text: Fields) => ({
  ...handled(text),
  minInterval: text.number('Min (?:connection )?interval'),
  maxInterval: text.number('Max (?:connection )?interval'),
  ...timing(text),
});
const newLink = (text: Fields) => ({
  ...inForce(text),
  role: text.number('Role'),
  peerType: text.number('Peer address type'),
  peer: text.address('Peer address'),
});
const features = (text: Fields) => ({
  io: text.number('IO capability'),
  outOfBand: text.number('OOB data'),
  authentication: text.number('Authentication requirement'),
});
const read = (text: Fields) => ({ value: text.bytes('Value') });
const written = (text: Fields) => ({ ...handled(text), value: text.bytes('Data') });

const COMMANDS: Readers<typeof Commands.table> = {
  Disconnect: handled,
  LeConnectionUpdate: wanted,
  LeEnableEncryption: handled,
  LeLongTermKeyRequestNegativeReply: handled,
  LeRemoteConnectionParameterRequestNegativeReply: handled,
};

const EVENTS: Readers<typeof Events.table> = {
  ClassicConnectionComplete: outcome,
  DisconnectionComplete: (text) => ({ ...outcome(text), reason: text.number('Reason') }),
  EncryptionChange: encryption,
  EncryptionChangeV2: encryption,
  EncryptionKeyRefreshComplete: outcome,
  CommandComplete: (text) => ({ opcode: opcodeIn(text.lines[0]), result: Buffer.of(text.number('Status')) }),
  CommandStatus: (text) => ({ opcode: opcodeIn(text.lines[0]), status: text.number('Status') }),
  LeConnectionComplete: newLink,
  LeEnhancedConnectionComplete: newLink,
  LeEnhancedConnectionCompleteV2: newLink,
  LeConnectionUpdateComplete: inForce,
  LeLongTermKeyRequest: handled,
  LeRemoteConnectionParameterRequest: wanted,
};

const ATT: Readers<typeof Att.table> = {
  ErrorResponse: (text) => ({ request: codeIn(text.lines[0]), ...handled(text), error: text.number('Error') }),
  FindInformationRequest: (text) => text.range(),
  FindInformationResponse: (text) => ({
    entries: text.list('Handle', () => ({ ...handled(text), uuid: text.uuid('UUID') })),
  }),
  ReadByTypeRequest: (text) => ({ ...text.range(), type: text.uuid('Attribute type') }),
  ReadByTypeResponse: (text) => ({ entries: text.list('Handle', () => ({ ...handled(text), ...read(text) })) }),
  ReadByGroupTypeRequest: (text) => ({ ...text.range(), type: text.uuid('Attribute group type') }),
  ReadByGroupTypeResponse: (text) => ({
    entries: text.list('Handle range', () => ({
      ...text.range(),
      value: SERVICE_DECLARATION.build({ uuid: text.uuid('UUID') }),
    })),
  }),
  ReadRequest: handled,
  ReadResponse: read,
  ReadBlobRequest: (text) => ({ ...handled(text), offset: text.number('Offset') }),
  ReadBlobResponse: read,
  PrepareWriteRequest: (text) => ({ offset: text.number('Offset'), ...written(text) }),
  WriteRequest: written,
  WriteCommand: written,
  Notification: written,
  Indication: written,
};

const SMP: Readers<typeof Smp.table> = {
  PairingRequest: features,
  PairingResponse: features,
  PairingFailed: (text) => ({ reason: text.number('Reason') }),
};

const SIGNALS: Readers<typeof Signals.table> = {
  ConnectionParameterUpdateRequest: wanted,
  ConnectionParameterUpdateResponse: (text) => ({ result: text.number('Result') }),
};

/** Enough for the fields of any of those packets. */
const ZEROS = Buffer.alloc(40);

/** A packet with no reader, or with damaged lines, keeps only its code. Such a signalling packet gives undefined. */
function rebuilt<T extends Table>(protocol: Protocol<T>, readers: Readers<T>, code: number, lines: string[]) {
  const name = protocol.nameOfCode(code);
  const reader = name && readers[name];
  const withBody = (body: Buffer) => protocol.framing.wrap(code, body);
  const values = () => ({ ...protocol.parseStart(withBody(ZEROS)), ...reader?.(new Fields(lines)) }) as PacketOf<T>;
  return (reader && unlessOutOfRange(() => protocol.build(values()))) || unlessOutOfRange(() => withBody(Buffer.of()));
}

function unlessOutOfRange(build: () => Buffer | undefined): Buffer | undefined {
  try {
    return build();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function frameOf([title = '', ...body]: string[]): Buffer | undefined {
  const [protocol, code] = [/\b(ATT|SMP|LE L2CAP): /.exec(title)?.[1], codeIn(title)];
  const on = (channel: number, payload: Buffer | undefined) => payload && buildFrame({ channel, payload });
  if (protocol === 'ATT') return on(Channel.Att, rebuilt(Att, ATT, code, body));
  if (protocol === 'SMP') return on(Channel.Smp, rebuilt(Smp, SMP, code, body));
  return protocol ? on(Channel.Signalling, rebuilt(Signals, SIGNALS, code, body)) : undefined;
}

/** Undefined for an irrelevant packet. `handle` is its connection handle, if it has one. */
export function packetFrom(head: string, body: string[], handle: number): Buffer | undefined {
  if (head.includes('HCI Command')) return rebuilt(Commands, COMMANDS, opcodeIn(head), body);
  if (head.includes('HCI Event')) return rebuilt(Events, EVENTS, eventCodeOf(codeIn(head), codeIn(body[0])), body);
  return unlessOutOfRange(() => {
    const data = frameOf(body);
    return data && buildAcl({ handle, continues: false, data }, 'host');
  });
}
