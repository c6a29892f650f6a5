import { type AclPacket, Channel, Reassembler } from '../../ble/acl.js';
import { Att } from '../../ble/att.js';
import { requestFromAir } from '../../ble/connection-parameters.js';
import { otherSide, type SeenServer, type Side } from '../../ble/discovery.js';
import { Signals, UpdateResult } from '../../ble/l2cap.js';
import { agreementOf, isLegacy, Smp } from '../../ble/smp.js';
import { AttClient } from './att.js';
import type { Body } from './events.js';

type Offer = Parameters<typeof agreementOf>[0];

/** Reads the traffic of one open link. */
export class LinkReader {
  readonly add: <T extends Body>(body: T) => T;
  /** The pairing under way, with its request. */
  pairing: { event: Extract<Body, { type: 'pairing' }>; request: Offer } | undefined;
  hostIsEnding = false;
  readonly #clients: AttClient[];
  readonly #onIdentity: (address: string) => void;
  readonly #frames = { host: new Reassembler(), peer: new Reassembler() };

  constructor(servers: Record<Side, SeenServer>, add: LinkReader['add'], onIdentity: (address: string) => void) {
    this.add = add;
    this.#clients = [new AttClient('host', servers.peer, add), new AttClient('peer', servers.host, add)];
    this.#onIdentity = onIdentity;
  }

  /** Takes a whole ACL packet, or the start of one that the recorder cut. */
  take(from: Side, packet: AclPacket & { isCut: boolean }, timeMs: number): void {
    const { frame } = this.#frames[from].push(packet);
    if (!frame) return;
    const { channel, payload: bytes, isCut } = frame;
    const fields = channel === Channel.Att && Att.parseStart(bytes);
    if (fields) for (const client of this.#clients) client.take({ from, bytes, fields, isCut, timeMs });
    else if (channel === Channel.Smp) this.#security(from, bytes);
    else if (channel === Channel.Signalling) this.#signal(from, bytes);
  }

  #signal(by: Side, bytes: Buffer): void {
    const signal = Signals.parse(bytes);
    if (signal?.name === 'ConnectionParameterUpdateRequest')
      this.add({ type: 'parameters-requested', by, request: requestFromAir(signal) });
    if (signal?.name === 'ConnectionParameterUpdateResponse' && signal.result !== UpdateResult.Accepted)
      this.add({ type: 'parameters-refused', by });
  }

  #security(by: Side, bytes: Buffer): void {
    const pdu = Smp.parseStart(bytes);
    const { pairing } = this;
    const blank = { io: 0, outOfBand: 0, authentication: 0 };
    if (pdu?.name === 'SecurityRequest') this.add({ type: 'security-requested', by });
    else if (pdu?.name === 'PairingRequest') {
      const request = { ...blank, ...pdu };
      this.pairing = { event: this.add({ type: 'pairing', by, legacy: isLegacy(request) }), request };
    } else if (pdu?.name === 'PairingResponse' && pairing && pdu.authentication !== undefined) {
      const { enteredOn, ...agreed } = agreementOf(pairing.request, { ...blank, ...pdu });
      const sides = { initiator: pairing.event.by, responder: otherSide(pairing.event.by), both: 'both' };
      Object.assign(pairing.event, agreed, enteredOn && { enteredOn: sides[enteredOn] });
    } else if (pdu?.name === 'PairingFailed' && pdu.reason !== undefined) {
      this.pairing = undefined;
      this.add({ type: 'pairing-failed', by, reason: pdu.reason });
    } else if (pdu?.name === 'IdentityAddressInformation' && by === 'peer' && pdu.address)
      this.#onIdentity(pdu.address);
  }
}
