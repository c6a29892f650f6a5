import type { ProtocolMode } from '../../ble/hid-report.js';
import { liveKitOf } from '../../kit/kit.js';
import type { LiveKit } from '../../kit/live-kit.js';
import type { FirmwareError } from '../../support/errors.js';
import type { Timeline } from '../../timeline/timeline.js';
import { describeInputs } from '../inputs.js';
import { type InputViolation, type Operator, QUIET_MS, type Receiver } from '../operator.js';
import { HostPeer } from './host-peer.js';
import { type Peer, type Subscriber, type PeerContext, UNREACHABLE } from './peer.js';
import { ConnectionSlots } from './slots.js';
import { failingAs } from './symptom.js';

const LOST: InputViolation = 'input is lost';

/** The device's peers and links, and the invariants that must hold between any two steps. */
export class Scene implements PeerContext {
  readonly peers: Peer[] = [];
  readonly slots: ConnectionSlots;
  readonly timeline: Timeline;
  held: number | undefined;
  /** A peer has subscribed and, if the device has buttons, has had input. */
  hasWorked = false;
  /** The value last written. It is unknown after a link begins or ends, when many devices change it. */
  capsLock: boolean | undefined;
  readonly #operator: Operator;

  constructor(operator: Operator) {
    this.#operator = operator;
    this.timeline = (liveKitOf(operator.kit) as LiveKit).context.timeline;
    this.slots = new ConnectionSlots(this.timeline, operator.device.hosts ?? 1);
  }

  get subscribers(): Subscriber[] {
    return this.peers.flatMap(({ subscriber }) => subscriber ?? []);
  }

  /** A summary of the state. The search treats two moments with the same summary as equal. */
  get state(): string {
    const peers = this.peers.map(({ isLinked, subscriber }) => subscriber?.protocol ?? (isLinked ? 'open' : 'away'));
    return [...peers, this.slots.staleLinks.length, this.held !== undefined, this.capsLock].join(' ');
  }

  linksBeside(peer: Peer): number {
    return this.peers.filter((other) => other !== peer && other.isLinked).length;
  }

  expecting<T>(symptom: string, body: () => Promise<T>): Promise<T> {
    return failingAs(
      (error: FirmwareError & { breach?: InputViolation }) => this.#circumstantial(error.breach ?? symptom),
      body,
    );
  }

  /** Earlier input is not judged, as a keyboard may deliver keys that were typed while it had no link. */
  async subscribe(peer: Peer, receiver: Receiver): Promise<void> {
    await this.timeline.watch(QUIET_MS);
    this.hasWorked ||= !this.#operator.device.inputButtons;
    peer.subscriber = {
      ...receiver,
      protocol: 'report',
      joinedMs: this.timeline.now(),
      accounted: this.timeline.mark(),
    };
  }

  /** A host forgets what was down when it changes protocol. */
  protocolChanged(subscriber: Subscriber, protocol: ProtocolMode): void {
    const [{ seq }, { reports }] = [this.timeline.mark(), subscriber];
    Object.assign(subscriber, { protocol, reports: () => reports().filter((report) => report.seq >= seq) });
  }

  accountForInput(): void {
    for (const subscriber of this.subscribers) subscriber.accounted = this.timeline.mark();
  }

  async check(): Promise<void> {
    const operator = this.#operator;
    const require = (symptom: string, problem: () => string | false | undefined) =>
      this.expecting(symptom, async () => {
        const found = problem();
        if (found) throw operator.failure('wrong-input', found);
      });
    await require('input reaches a host that has not paired', () => {
      const eavesdropper = this.peers.find((peer) => peer instanceof HostPeer && peer.hasOverheard);
      return eavesdropper && `its input reaches ${eavesdropper.name}, whose link is not encrypted`;
    });
    for (const one of this.subscribers) {
      await this.expecting('a link ends by itself', async () => one.throwIfEnded());
      await require('input comes in the wrong protocol', () => {
        const isWrong = one.reports().some(({ protocol }) => protocol !== one.protocol);
        return isWrong && `${one.name} is in ${one.protocol} protocol, and gets reports in the other`;
      });
      await require('input comes of no press', () => {
        const inputs = this.held === undefined ? operator.inputs(one, one.accounted) : [];
        return inputs.length > 0 && `${one.name} got ${describeInputs(inputs)}, which nobody pressed`;
      });
    }
    const { capsLock } = this;
    if (capsLock !== undefined) await this.expecting('the caps lock LED is wrong', () => operator.led(capsLock));
  }

  /** Adds the state of the other links to a symptom, since the same symptom then has other causes. */
  #circumstantial(symptom: string): string {
    const { slots, peers, subscribers } = this;
    const { staleLinks } = slots;
    if (symptom === UNREACHABLE) {
      if (staleLinks.length === 0 && !peers.some(({ isLinked }) => isLinked)) return symptom;
      return `${symptom} ${slots.wasFull ? 'after one of its hosts has left it full' : 'while another host is connected'}`;
    }
    if (symptom !== LOST && symptom !== 'input stays down') return symptom;
    if (
      peers.some((peer) => peer.isLinked && !peer.subscriber) ||
      staleLinks.some(({ wasSubscribed }) => !wasSubscribed)
    )
      return `${LOST} while another host has not subscribed`;
    if (staleLinks.length > 0) return `${LOST} while the link of a vanished host is still up`;
    return subscribers.some(({ joinedMs }) => slots.staleLinkTimedOutSince(joinedMs))
      ? `${LOST} after an old link has timed out`
      : symptom;
  }
}
