import { type AclPacket, buildAcl, parseAcl } from '../../../ble/acl.js';
import { Commands } from '../../../ble/hci-commands.js';
import { Events, type HciEvent, isNewLink } from '../../../ble/hci-events.js';
import { Status } from '../../../ble/hci-values.js';
import type { Mcu } from '../models/mcu.js';
import { BUFFERS } from '../radio/commands/general.js';

type Hci = Mcu['hci'];

/** It may call `send` any number of times, at once or later. */
export type AclChange = (packet: AclPacket, send: (packet: AclPacket) => void) => void;

/** Puts `change` between a controller and its host. Gives a function that hands the host a packet. */
export function onPacketToHost(
  hci: Hci,
  change: (packet: Buffer, deliver: (packet: Buffer) => void) => void,
): (packet: Buffer) => void {
  const emit = hci.emit.bind(hci);
  const deliver = (packet: Buffer) => void emit('data', packet);
  hci.emit = (event, ...args: unknown[]) => {
    if (event !== 'data') return emit(event, ...args);
    change(args[0] as Buffer, deliver);
    return true;
  };
  return deliver;
}

interface Link {
  handle: number;
  /** For each packet in the controller, whether the host expects a completion event for it. */
  inFlight: boolean[];
}

/**
 * A host's ACL packets on their way to its controller, where defects drop, repeat and delay them. The host gets exactly
 * one completion for each of its packets, and the controller's buffers never overflow.
 */
export class Outlet {
  static readonly #all = new WeakMap<Hci, Outlet>();

  static of(hci: Hci): Outlet {
    const outlet = Outlet.#all.get(hci) ?? new Outlet(hci);
    Outlet.#all.set(hci, outlet);
    return outlet;
  }

  readonly #toController: (packet: Buffer) => void;
  readonly #toHost: (packet: Buffer) => void;
  readonly #links = new Map<number, Link>();
  readonly #waiting: { link: Link; packet: AclPacket; isAwaited: boolean }[] = [];
  #change: AclChange = (packet, send) => send(packet);

  private constructor(hci: Hci) {
    this.#toController = hci.write.bind(hci);
    this.#toHost = onPacketToHost(hci, (packet) => this.#fromController(packet));
    hci.write = (packet) => this.#fromHost(packet);
  }

  /** The change that was added last sees a packet first. */
  add(change: AclChange): void {
    const next = this.#change;
    this.#change = (packet, send) => change(packet, (changed) => next(changed, send));
  }

  #fromHost(bytes: Buffer): void {
    if (Commands.nameIn(bytes) === 'Reset') this.#links.clear();
    const packet = parseAcl(Buffer.from(bytes));
    const link = packet && this.#links.get(packet.handle);
    if (!link) return this.#toController(bytes);
    let isAwaited = true;
    this.#change(packet, (changed) => {
      this.#waiting.push({ link, packet: changed, isAwaited });
      isAwaited = false;
      this.#flush();
    });
    // No packet was sent in its place, so the host gets its buffer back at once.
    if (isAwaited) queueMicrotask(() => this.#complete(link, 1));
    isAwaited = false;
  }

  #fromController(packet: Buffer): void {
    const event = Events.parse(packet);
    if (isNewLink(event) && event.status === Status.Success)
      this.#links.set(event.handle, { handle: event.handle, inFlight: [] });
    if (event?.name === 'DisconnectionComplete') this.#links.delete(event.handle);
    if (event?.name === 'NumberOfCompletedPackets') this.#count(event);
    else this.#toHost(packet);
    this.#flush();
  }

  #count({ links }: HciEvent<'NumberOfCompletedPackets'>): void {
    for (const { handle, packets } of links) {
      const link = this.#links.get(handle);
      if (link) this.#complete(link, link.inFlight.splice(0, packets).filter(Boolean).length);
    }
  }

  #complete(link: Link, packets: number): void {
    if (packets === 0 || !this.#isOpen(link)) return;
    this.#toHost(Events.build({ name: 'NumberOfCompletedPackets', links: [{ handle: link.handle, packets }] }));
  }

  #flush(): void {
    while ([...this.#links.values()].flatMap(({ inFlight }) => inFlight).length < BUFFERS.aclBuffers) {
      const next = this.#waiting.shift();
      if (!next) return;
      if (!this.#isOpen(next.link)) continue;
      next.link.inFlight.push(next.isAwaited);
      this.#toController(buildAcl(next.packet, 'host'));
    }
  }

  /** A later link may have the same handle. */
  #isOpen(link: Link): boolean {
    return this.#links.get(link.handle) === link;
  }
}
