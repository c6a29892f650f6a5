import { hex } from '../support/text.js';
import { type AclPacket, Channel, type Frame, parseAcl, Reassembler } from './acl.js';
import { AttDescriber, isSentByServer, type PacketDescription } from './att-words.js';
import { Att } from './att.js';
import { describeHciError } from './codes.js';
import { otherSide, SeenDevices, type SeenServer, type Side } from './discovery.js';
import {
  bytesInWords,
  fieldsInWords,
  HCI_MEANINGS,
  type Meanings,
  SIGNAL_MEANINGS,
  SMP_MEANINGS,
} from './field-words.js';
import { type Answer, answerOf, resultIn } from './hci-answers.js';
import { Commands, resultLayoutOf } from './hci-commands.js';
import { Events, isNewLink } from './hci-events.js';
import { KeyCommands, KeyEvents } from './hci-key-packets.js';
import { Status } from './hci-values.js';
import { Signals } from './l2cap.js';
import { type Protocol, type Table, titleOf } from './layout.js';
import { Smp } from './smp.js';

/** Routine packets: flow control, advertising reports, and the controller's set-up. */
const CHATTER = /^NumberOfCompletedPackets$|AdvertisingReport$|^(Le)?Read(?!Remote)|EventMask$|^HostBufferSize$/;

/** Undefined for a packet that is not in the protocol's table. */
function describeWith<T extends Table>(
  protocol: Protocol<T>,
  bytes: Buffer,
  meanings: Meanings,
): PacketDescription | undefined {
  const name = protocol.nameIn(bytes);
  if (!name) return undefined;
  const packet = protocol.parse(bytes);
  if (!packet) return { words: `${titleOf(name)}, malformed` };
  const fields = fieldsInWords(protocol.table[name]?.[1] ?? {}, packet, meanings);
  return { words: fields ? `${titleOf(name)}: ${fields}` : titleOf(name), isChatter: CHATTER.test(name) };
}

/** Shows only the code of an unknown packet, as the rest may be a key. */
function unknown<T extends Table>(what: string, protocol: Protocol<T>, bytes: Buffer): PacketDescription | undefined {
  const code = protocol.framing.unwrap(bytes)?.code;
  return code === undefined ? undefined : { words: `${what} ${hex(code, code > 0xff ? 4 : 2)}` };
}

function answerInWords(title: string, answer: Answer): PacketDescription {
  const { command, opcode, status } = answer;
  const name = command ?? KeyCommands.nameOfCode(opcode);
  const head = `${title}, ${name ? titleOf(name) : `command ${hex(opcode, 4)}`}`;
  if (status !== Status.Success) return { words: `${head}: refused with ${describeHciError(status)}` };
  const result = command && resultIn(answer, command);
  const fields = result && fieldsInWords(resultLayoutOf(command).fields, { ...result }, HCI_MEANINGS);
  return { words: fields ? `${head}: ${fields}` : head, isChatter: true };
}

class LinkDescriber {
  readonly #frames = { host: new Reassembler(), peer: new Reassembler() };
  readonly #peer: SeenServer;
  readonly #servers: Record<Side, AttDescriber>;

  constructor({ host, peer }: Record<Side, SeenServer>) {
    this.#peer = peer;
    this.#servers = { host: new AttDescriber(host), peer: new AttDescriber(peer) };
  }

  tell(from: Side, packet: AclPacket & { isCut: boolean }): PacketDescription {
    const { frame, flaw } = this.#frames[from].push(packet);
    const told = frame && (this.#frame(from, frame) ?? { words: 'An empty or malformed PDU' });
    if (flaw) return { words: told ? `${told.words} (after ${flaw})` : `Malformed: ${flaw}` };
    return told ?? { words: `Part of an L2CAP frame: ${packet.data.length} bytes`, isChatter: true };
  }

  #frame(from: Side, { channel, payload, isCut }: Frame & { isCut: boolean }): PacketDescription | undefined {
    if (isCut) return { words: `The start of an L2CAP frame on channel ${hex(channel, 4)}` };
    switch (channel) {
      case Channel.Att: {
        const pdu = Att.parse(payload);
        if (pdu) return this.#servers[isSentByServer(pdu) ? from : otherSide(from)].tell(pdu);
        return describeWith(Att, payload, {}) ?? unknown('ATT opcode', Att, payload);
      }
      case Channel.Smp:
      case Channel.ClassicSmp: {
        const pdu = Smp.parse(payload);
        if (pdu?.name === 'IdentityAddressInformation' && from === 'peer') this.#peer.knowAs(pdu.address);
        return describeWith(Smp, payload, SMP_MEANINGS) ?? unknown('SMP code', Smp, payload);
      }
      case Channel.Signalling:
        return describeWith(Signals, payload, SIGNAL_MEANINGS) ?? unknown('L2CAP signal', Signals, payload);
      default:
        return { words: `L2CAP channel ${hex(channel, 4)}: ${bytesInWords(payload)}` };
    }
  }
}

/** Describes the HCI packets of one host. It tracks links and attributes, so pass each packet once, in order. */
export class PacketDescriber {
  readonly #devices = new SeenDevices();
  readonly #links = new Map<number, LinkDescriber>();

  tell(from: Side, packet: Buffer): PacketDescription {
    const acl = parseAcl(packet);
    if (!acl) return this.#command(packet) ?? this.#event(packet) ?? { words: 'A packet that is not decoded' };
    const told = (this.#links.get(acl.handle) ?? this.#begin(acl.handle)).tell(from, acl);
    return this.#links.size > 1 ? { ...told, words: `link ${acl.handle}: ${told.words}` } : told;
  }

  #begin(handle: number, address?: string): LinkDescriber {
    const link = new LinkDescriber(this.#devices.serversOn(address));
    this.#links.set(handle, link);
    return link;
  }

  #command(packet: Buffer): PacketDescription | undefined {
    if (Commands.nameIn(packet) === 'Reset') this.#links.clear();
    return (
      describeWith(Commands, packet, HCI_MEANINGS) ??
      describeWith(KeyCommands, packet, HCI_MEANINGS) ??
      unknown('Command', Commands, packet)
    );
  }

  #event(packet: Buffer): PacketDescription | undefined {
    const event = Events.parse(packet);
    const answer = answerOf(event);
    if (event && answer) return answerInWords(titleOf(event.name), answer);
    if (isNewLink(event) && event.status === Status.Success) this.#begin(event.handle, event.peer);
    if (event?.name === 'DisconnectionComplete' && event.status === Status.Success) this.#links.delete(event.handle);
    return (
      describeWith(Events, packet, HCI_MEANINGS) ??
      describeWith(KeyEvents, packet, HCI_MEANINGS) ??
      unknown('Event', Events, packet)
    );
  }
}
