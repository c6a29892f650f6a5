import { AdvertisingReader } from '../../ble/advertising-reports.js';
import type { AttName } from '../../ble/att.js';
import { Status } from '../../ble/hci-values.js';
import { linkPacketIn, ownAddressIn } from '../../ble/link-packets.js';
import type { EventOf, Mark } from '../../timeline/events.js';
import { START } from '../../timeline/timeline.js';
import { kitsOf, type LiveKit, type TestContext } from '../live-kit.js';

/** The ATT operations that count as a host's action on its peer. */
const ACTIONS: (AttName | undefined)[] = ['WriteRequest', 'WriteCommand', 'Notification'];

/** The hosts' traffic with one address. */
interface Peer {
  heard?: Mark;
  told?: Mark;
  advertised?: Mark;
  /** The hosts that have had a link to it, by their lanes on the timeline. */
  hosts: Set<string>;
}

type AirEvent = 'heard' | 'told' | 'advertised';

const sole = (kits: LiveKit[]) => (kits.length === 1 ? kits[0] : undefined);
const isPrivate = (address: string) => /^[0-7]/.test(address);

/** Whether one line of this test has all of these words. */
function hasPrinted({ context, controls }: LiveKit, ...words: string[]): boolean {
  const has = (text: string) => words.every((word) => text.includes(word));
  let found = false;
  const read = ({ text, disregarded }: EventOf<'line'>) => (found ||= disregarded !== 'before-boot' && has(text));
  context.timeline.visit(controls.name, 'line', START, read, has)();
  return found;
}

/** What the hosts' packets show about a test's kits. */
export class Air {
  readonly #context: TestContext;
  readonly #kits: LiveKit[];
  readonly #peers = new Map<string, Peer>();
  /** The lane that each address is known to be used by: a host's, or that of a kit with an outside controller. */
  readonly #lanes = new Map<string, string>();

  constructor(context: TestContext) {
    this.#context = context;
    this.#kits = kitsOf(context);
    for (const lane of context.timeline.lanesWithPackets) this.#read(lane);
  }

  /** The latest packet that is known to have come from this kit. */
  heardFrom(live: LiveKit): Mark | undefined {
    return this.#latest(live, 'heard');
  }

  /** The latest write or notification that a host sent to this kit. */
  toldTo(live: LiveKit): Mark | undefined {
    return this.#latest(live, 'told');
  }

  /** Whether a host has heard this kit advertise. */
  hasAdvertised(live: LiveKit): boolean {
    return this.#latest(live, 'advertised') !== undefined;
  }

  /** The addresses that the host of this lane has had a link to. */
  peersOf(lane: string): string[] {
    return [...this.#peers].flatMap(([address, { hosts }]) => (hosts.has(lane) ? [address] : []));
  }

  /** The kit that is known to use this address, if any. `central` is a kit that has connected to it. */
  ownerOf(address: string, central?: LiveKit): LiveKit | undefined {
    const kits = this.#kits.filter((live) => live !== central);
    const lane = this.#lanes.get(address);
    if (lane) return kits.find(({ controls }) => controls.name === lane);
    const named = kits.find((live) => hasPrinted(live, 'Identity', address));
    if (named) return named;
    const mayUseIt = kits.filter((live) => isPrivate(address) || !hasPrinted(live, 'Identity'));
    if (this.#context.airIsClosed && mayUseIt.length === 1) return mayUseIt[0];
    // A kit with privacy is still identified by its log of the connection.
    if (central) return sole(mayUseIt.filter((live) => hasPrinted(live, 'Connected')));
    const hosts = [...this.#lanes].filter(([, host]) => this.#peers.get(address)?.hosts.has(host));
    return sole(mayUseIt.filter((live) => hosts.some(([own]) => hasPrinted(live, own))));
  }

  #latest(live: LiveKit, what: AirEvent): Mark | undefined {
    const marks = [...this.#peers].flatMap(([address, { [what]: mark }]) => (mark ? [{ address, seq: mark.seq }] : []));
    return marks.sort((a, b) => b.seq - a.seq).find(({ address }) => this.ownerOf(address) === live);
  }

  #peer(address: string): Peer {
    const peer = this.#peers.get(address) ?? { hosts: new Set() };
    this.#peers.set(address, peer);
    return peer;
  }

  #read(lane: string): void {
    const isKit = this.#kits.some(({ controls }) => controls.name === lane);
    const [links, advertising] = [new Map<number, Peer>(), new AdvertisingReader()];
    const note = (peer: Peer | undefined, what: AirEvent, { seq }: Mark) => {
      if (peer && seq > (peer[what]?.seq ?? 0)) peer[what] = { seq };
    };
    this.#context.timeline.visit(lane, 'hci', START, (event) => {
      const packet = Buffer.from(event.data);
      const own = ownAddressIn(packet, event.direction);
      if (own) this.#lanes.set(own, lane);
      for (const { address } of advertising.read(packet) ?? []) {
        note(this.#peer(address), 'heard', event);
        if (!isKit) note(this.#peer(address), 'advertised', event);
      }
      const link = linkPacketIn(packet);
      if (link?.type === 'connected') links.set(link.handle, this.#peer(link.peer));
      const peer = link && links.get(link.handle);
      if (!isKit) peer?.hosts.add(lane);
      if (link?.type === 'disconnected' && link.reason === Status.EndedByPeer) note(peer, 'heard', event);
      if (link?.type !== 'data') return;
      if (event.direction === 'received') note(peer, 'heard', event);
      else if (!isKit && ACTIONS.includes(link.att)) note(peer, 'told', event);
    })();
  }
}
