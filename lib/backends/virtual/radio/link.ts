import type { AclPacket } from '../../../ble/acl.js';
import { INTERVAL_UNIT_MS, TIMEOUT_UNIT_MS } from '../../../ble/connection-parameters.js';
import { Status } from '../../../ble/hci-values.js';
import type { LinkEnd } from './link-end.js';
import { clockOf, type Medium, nextBeat, Timer } from './medium.js';

// From the recordings. The peripheral asks for the shorter timeout 5 s into a connection.
const CONNECTION_INTERVAL_MS = 50;
const FIRST_SUPERVISION_MS = 4000;
const LATER_SUPERVISION_MS = 420;
const PARAMETER_UPDATE_MS = 5500;

const EVENTS_TO_ESTABLISH = 6;
/** This waits for a host, so the medium's speed-up does not shorten it. */
const RESPONSE_TIMEOUT_MS = 40_000;

/** In the units of HCI. */
export interface LinkParameters {
  interval: number;
  latency: number;
  timeout: number;
}

/** A procedure of the link layer. `run` is called when its request reaches the peer. */
interface Procedure {
  /** What the procedure changes at an instant. A link can have only one such change pending. */
  changes?: 'parameters' | 'phy';
  run(done: () => void): void;
}

/** A connection. What one end sends reaches the other at the next connection event. */
export class Link {
  readonly central: LinkEnd;
  readonly peripheral: LinkEnd;
  parameters: LinkParameters;
  isEncrypted = false;

  readonly #medium: Medium;
  readonly #timer: Timer;
  readonly #began: number;
  readonly #firstEvent: number;
  /** Each end runs its procedures in turn. */
  readonly #procedures = new Map<LinkEnd, { queue: Procedure[]; deadline: Timer }>();
  #lastEvent: number;
  #queued: (() => void)[] = [];
  #heldData: (() => void)[] | undefined;
  #isUp = true;

  constructor(medium: Medium, central: LinkEnd, peripheral: LinkEnd, parameters: LinkParameters) {
    this.central = central;
    this.peripheral = peripheral;
    this.#medium = medium;
    this.parameters = parameters;
    this.#timer = new Timer(medium);
    this.#began = this.#lastEvent = this.#now;
    this.#firstEvent = this.#began + this.#intervalMs / medium.speed;
    for (const end of this.ends) this.#procedures.set(end, { queue: [], deadline: new Timer(medium) });
  }

  get ends(): LinkEnd[] {
    return [this.peripheral, this.central];
  }

  other(end: LinkEnd): LinkEnd {
    return end === this.central ? this.peripheral : this.central;
  }

  send(from: LinkEnd, packet: AclPacket): void {
    const to = this.other(from);
    const deliver = () => {
      from.unsent--;
      from.device.tell({ name: 'NumberOfCompletedPackets', links: [{ handle: from.handle, packets: 1 }] });
      to.device.deliver({ ...packet, handle: to.handle });
    };
    from.unsent++;
    this.atNextEvent(() => (this.#heldData ? this.#heldData.push(deliver) : deliver()));
  }

  /** Holds all data back until the returned function is called. */
  pauseData(): () => void {
    const held: (() => void)[] = (this.#heldData = []);
    return () => {
      this.#heldData = undefined;
      for (const deliver of held) deliver();
    };
  }

  begin(from: LinkEnd, procedure: Procedure): void {
    if (this.#procedures.get(from)?.queue.push(procedure) === 1) this.#runFirst(from);
  }

  /** Why the central refuses this end's procedure, if it has one of its own under way (Core Specification, 6.B.5.3). */
  collision(from: LinkEnd, changes: Procedure['changes']): number | undefined {
    const rival = from === this.peripheral ? this.#procedures.get(this.central)?.queue[0]?.changes : undefined;
    return rival && (rival === changes ? Status.ProcedureCollision : Status.TransactionCollision);
  }

  disconnect(from: LinkEnd, reason: number): void {
    this.atNextEvent(() => this.end(reason, from));
  }

  /** Ends the link. Both ends get `reason`, except the end whose host `asked` to disconnect. */
  end(reason: number, asked?: LinkEnd): void {
    this.#stop();
    for (const end of this.ends) this.#drop(end, end === asked ? Status.EndedByLocalHost : reason);
  }

  /** One end has lost power. The other notices only at its supervision timeout. */
  fallSilent(end: LinkEnd): void {
    const wasUp = this.#isUp;
    end.isOpen = false;
    this.#stop();
    if (!wasUp) return;
    const [ms, reason] =
      this.#now < this.#firstEvent
        ? [EVENTS_TO_ESTABLISH * this.#intervalMs, Status.NotEstablished]
        : [this.#supervisionMs, Status.SupervisionTimeout];
    this.#timer.start(ms, () => this.#drop(this.other(end), reason));
  }

  atNextEvent(action: () => void): void {
    if (!this.#isUp || this.#queued.push(action) > 1) return;
    const periodMs = this.#intervalMs / this.#medium.speed;
    const time = nextBeat(this.#lastEvent, periodMs, this.#now) + (this.#medium.loses?.() ? periodMs : 0);
    this.#timer.at(time, () => {
      this.#lastEvent = time;
      for (const act of this.#queued.splice(0)) if (this.#isUp) act();
    });
  }

  get #now(): number {
    return clockOf(this.#medium).now();
  }

  get #intervalMs(): number {
    return this.#medium.timingAsAsked ? this.parameters.interval * INTERVAL_UNIT_MS : CONNECTION_INTERVAL_MS;
  }

  get #supervisionMs(): number {
    if (this.#medium.timingAsAsked) return this.parameters.timeout * TIMEOUT_UNIT_MS;
    return this.#now - this.#began > PARAMETER_UPDATE_MS ? LATER_SUPERVISION_MS : FIRST_SUPERVISION_MS;
  }

  #runFirst(from: LinkEnd): void {
    const own = this.#procedures.get(from);
    const procedure = own?.queue[0];
    if (!procedure) return;
    this.atNextEvent(() => {
      own.deadline.at(this.#now + RESPONSE_TIMEOUT_MS, () => this.end(Status.ResponseTimeout));
      procedure.run(() => {
        own.deadline.stop();
        own.queue.shift();
        this.#runFirst(from);
      });
    });
  }

  #stop(): void {
    this.#isUp = false;
    this.#timer.stop();
    for (const { deadline } of this.#procedures.values()) deadline.stop();
  }

  #drop(end: LinkEnd, reason: number): void {
    end.tell({ name: 'DisconnectionComplete', status: Status.Success, reason });
    end.isOpen = false;
  }
}

/** A link, as one of its controllers has it. */
export interface Connection {
  link: Link;
  end: LinkEnd;
}
