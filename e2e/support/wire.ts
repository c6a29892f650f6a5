import { buildAcl, Channel, fragmentsOf, parseAcl, Reassembler } from '../../lib/ble/acl.js';
import { Att } from '../../lib/ble/att.js';
import { Commands } from '../../lib/ble/hci-commands.js';
import { Events } from '../../lib/ble/hci-events.js';
import { Signals } from '../../lib/ble/l2cap.js';
import { Smp } from '../../lib/ble/smp.js';

export const PROTOCOLS = new Map([
  [Channel.Att, Att],
  [Channel.Signalling, Signals],
  [Channel.Smp, Smp],
]);

/** A PDU by its name and fields, or any `channel` with a `payload`. */
function frameOf(pdu) {
  if (pdu.payload) return pdu;
  const [channel, protocol] = [...PROTOCOLS].find(([, { table }]) => pdu.name in table);
  return { channel, payload: protocol.build(pdu) };
}

const pduOf = ({ channel, payload }) => PROTOCOLS.get(channel)?.parse(payload) ?? { name: 'Frame', channel, payload };

/** Stands between a controller and its host. It keeps what passes, and can change what the peer seems to have sent. */
export class Wire {
  /** Commands, events and PDUs, by name and fields. */
  sent = [];
  received = [];
  /** Every HCI packet, with its time. */
  capture = [];
  /** Gives the PDUs that the host gets in place of this one, or undefined to let it pass. */
  alter = (_pdu, _frame) => undefined;
  /** The same for each ACL packet. */
  alterPacket = (_packet) => undefined;
  /** Gives an event in place of the controller's, or nothing to let that pass. */
  alterEvent = (_event) => undefined;
  #handle = 0;
  #toHost;

  constructor(controller, clock) {
    const [write, emit] = [controller.write.bind(controller), controller.emit.bind(controller)];
    const reassemblers = {};
    const frameIn = (way, acl) => (reassemblers[`${way} ${acl.handle}`] ??= new Reassembler()).push(acl).frame;
    const keep = (way, packet) => this.capture.push(`${clock.now()} ${way} ${packet.toString('hex')}`);
    this.#toHost = (packet) => (keep('received', packet), emit('data', packet));

    controller.write = (packet) => {
      keep('sent', packet);
      const acl = parseAcl(packet);
      const frame = acl && frameIn('sent', acl);
      if (!acl || frame) this.sent.push(frame ? pduOf(frame) : Commands.parse(packet));
      write(packet);
    };
    controller.emit = (event, packet) => {
      if (event !== 'data') return emit(event);
      const acl = parseAcl(packet);
      const frame = acl && frameIn('received', acl);
      if (!acl) return this.#tell(packet);
      if (!frame) return;
      this.#handle = acl.handle;
      this.received.push(pduOf(frame));
      this.inject(...(this.alter(pduOf(frame), frame) ?? [frame]));
    };
  }

  #tell(packet) {
    const event = Events.parse(packet);
    const other = this.alterEvent(event);
    this.received.push(event);
    this.#toHost(other ? Events.build(other) : packet);
  }

  /** As if the peer had sent them, on the link that last carried data. */
  inject(...pdus) {
    for (const packet of pdus.flatMap((pdu) => fragmentsOf(this.#handle, frameOf(pdu), 27)))
      for (const one of this.alterPacket(packet) ?? [packet]) this.#toHost(buildAcl(one, 'controller'));
  }

  /** Changes the PDUs of one name. */
  change(name, change) {
    this.alter = (pdu) => (pdu.name === name ? change(pdu) : undefined);
  }

  /** What the host has sent, of the names that match. */
  sentOf(names) {
    return this.sent.filter(({ name }) => new RegExp(`^(${names})$`).test(name));
  }
}
