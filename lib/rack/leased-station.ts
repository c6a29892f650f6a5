import type { StationOffer } from '../backends/backend.js';
import { doubtOverDataLength } from '../host/data-length.js';
import { LiveHost } from '../host/live-host.js';
import { OfferedController } from '../host/offered-controller.js';
import { awaitApplication, isStarting, reset, NoBootSeenError } from '../kit/booting.js';
import { type Kit, kitFor } from '../kit/kit.js';
import { kitsOf, LiveKit, type TestContext } from '../kit/live-kit.js';
import { beforeRestart, checkLiveness, silentKits } from '../kit/liveness/check.js';
import { doubtOverController, watchFlowControl } from '../kit/outside-controller.js';
import type { OpenStation, Radio, Runner } from '../kit/ports.js';
import { debugKeyError } from '../samples/debug-key-peer.js';
import { foreignPeerError } from '../samples/foreign-peer.js';
import { withSampleRules } from '../samples/roles.js';
import { allFinished, Queue, runEvery } from '../support/async.js';
import { located, weightOf } from '../support/errors.js';
import { Timeline } from '../timeline/timeline.js';
import { Windows } from '../timeline/windows.js';
import { assign, whatIsMissing } from './allocation.js';
import { rememberBoot, settleSilence } from './first-boot.js';
import {
  boot,
  type BootRules,
  chooseImages,
  install,
  type KitRequest,
  awaitStrayLinkTimeouts,
  type Provision,
} from './provision.js';
import type { Rack, StationLease } from './rack.js';

/**
 * Zephyr defers a line, or its notice of dropped lines, by up to a second. That is this many crash watches of a real
 * kit.
 */
const LATE_WATCHES = 2.4;

/** One test's use of one station, from taking it to giving it back. */
export class LeasedStation {
  readonly offer: StationOffer;
  readonly context: TestContext;
  readonly kits: LiveKit[];
  /** The default for every kit whose request has no `crashLine`. */
  crashLine: RegExp | undefined;
  readonly #rack: Pick<Rack, 'record' | 'update'>;
  readonly #opened: OpenStation;
  readonly #lease: StationLease['lease'];
  readonly #parked = new Set<LiveKit>();
  readonly #closers: (() => Promise<void>)[] = [];
  readonly #provisioning = new Queue();
  #radios = 0;
  #silent: LiveKit[] | undefined;

  private constructor(rack: Rack, { offer, lease }: StationLease, opened: OpenStation, runner: Runner) {
    const timeline = new Timeline(opened.clock);
    this.offer = offer;
    const airIsClosed = offer.backend === 'virtual' || offer.backend === 'babblesim';
    this.context = {
      station: offer.name,
      timeline,
      windows: new Windows(timeline),
      runner,
      airIsClosed,
      crashWatchMs: opened.crashWatchMs,
    };
    this.kits = opened.kits.map((controls) => new LiveKit(this.context, controls));
    const outsideTime = <T>(work: Promise<T>) => opened.outsideTime?.(work) ?? work;
    this.#rack = {
      record: (of) => outsideTime(rack.record(of)),
      update: (of, change) => outsideTime(rack.update(of, change)),
    };
    this.#opened = opened;
    this.#lease = lease;
  }

  /** The caller remains responsible for releasing the lease. */
  static async open(rack: Rack, { offer, lease }: StationLease, runner: Runner): Promise<LeasedStation> {
    const place = { station: offer.name };
    let leased: LeasedStation | undefined;
    const faults: unknown[] = [];
    const onFault = (error: unknown) => {
      faults.push(error);
      leased?.context.timeline.fail(() => located(faults[0], place));
    };
    lease.signal.addEventListener('abort', () => onFault(lease.signal.reason));
    try {
      const record = await rack.record(offer);
      leased = new LeasedStation(
        rack,
        { offer, lease },
        await offer.open({ lease, onFault, report: runner.report, recovering: record.faults.length > 0 }),
        runner,
      );
    } catch (error) {
      throw located(error, place);
    }
    if (faults.length > 0) onFault(faults[0]);
    return leased;
  }

  /** Offered by a simulation: its time stands still during this work. */
  get outsideTime(): (<T>(work: Promise<T>) => Promise<T>) | undefined {
    return this.#opened.outsideTime?.bind(this.#opened);
  }

  /** Provisions these kits at the same time, and keeps the station's other kits off the air. */
  provision(requests: (KitRequest & BootRules)[], { moreMayFollow = true } = {}): Promise<Kit[]> {
    const { runner, windows, timeline } = this.context;
    const title = `provision ${requests.map(({ firmware }) => firmware).join(' and ')} on ${this.offer.name}`;
    const job = async () => {
      timeline.throwIfFailed();
      const provisions = await this.#assign(
        requests.map((request) => ({ crashLine: this.crashLine, ...withSampleRules(request) })),
      );
      const [running, since] = [this.kits.filter(({ firmware }) => firmware), timeline.mark()];
      await chooseImages(provisions);
      // Record this first, so that the kit is not taken for blank if the run dies meanwhile.
      await this.#remember(provisions.map(({ live, request }) => [live, request.firmware]));
      await allFinished(provisions.map(({ live }) => live.located(() => this.#offerController(live))));
      await allFinished([install(provisions), this.#parkUnused(moreMayFollow)]);
      await awaitStrayLinkTimeouts(provisions, running, since);
      await boot(provisions, (live) => this.#firstReset(live));
      await this.#rack.update(this.offer, (record) => provisions.forEach(({ live }) => rememberBoot(record, live)));
      return provisions.map(({ live }) => kitFor(live));
    };
    return windows.act(() => runner.step(title, () => this.#provisioning.run(job)));
  }

  /** Programs another firmware over a kit's own, and boots it with the settings that the first left. */
  upgrade(live: LiveKit, request: KitRequest): Promise<void> {
    const { runner } = this.context;
    const lacking = this.offer.kits.find(({ name }) => name === live.controls.name)?.lacks(request.firmware);
    if (lacking) runner.skip(`station ${this.offer.name} lacks ${lacking}`);
    const job = async () => {
      await beforeRestart(live);
      await chooseImages([{ live, request: { crashLine: this.crashLine, ...withSampleRules(request) } }], {
        isUpgrade: true,
      });
      await this.#remember([[live, request.firmware]]);
      await live.upgrade();
      await reset(live);
    };
    return live.act(`upgrade to ${request.firmware}`, () => runner.offTheClock(job));
  }

  /** The station's next radio. Kits that hold no role yet are taken off the air first, unless `provision` is about to. */
  async radio({ parkKits }: { parkKits: boolean }): Promise<Radio> {
    const [{ lacksRadio, name }, number] = [this.offer, ++this.#radios];
    const radio =
      (lacksRadio ? undefined : this.#opened.radio?.(number)) ??
      this.context.runner.skip(
        `station ${name} lacks ${lacksRadio ?? `host radio ${number} (a list under "host" in boards.json)`}`,
      );
    if (parkKits && number === 1) await this.#provisioning.run(() => this.#parkUnused(true));
    return radio;
  }

  /** Opens a station for one job that is not a test, and closes it again. */
  static async during<T>(
    rack: Rack,
    held: StationLease,
    runner: Runner,
    job: (leased: LeasedStation) => Promise<T>,
  ): Promise<T> {
    const leased = await LeasedStation.open(rack, held, runner);
    try {
      return await job(leased);
    } finally {
      await leased.close();
    }
  }

  /** Listens to every kit as it is, without flashing or resetting it. */
  async attach(): Promise<Kit[]> {
    await allFinished(this.kits.map((live) => live.located(() => live.openConsole().then(() => live.watchLeds()))));
    return this.kits.map(kitFor);
  }

  /** Waits for late crashes, and throws for anything that turns a finished test into a failure. */
  async conclude({ passedSoFar, failed = false }: { passedSoFar: boolean; failed?: boolean }): Promise<void> {
    const { timeline, windows } = this.context;
    const used = kitsOf(this.context);
    // Not a wait on the timeline: that would end with the first line of a dump, and lose the rest.
    if (used.length > 0)
      await new Promise<void>((resolve) => timeline.clock.after(this.#watchMs(used, failed), resolve));
    // A lost lease fails the timeline, so the error can be ignored here.
    await this.#lease.confirm().catch(() => {});
    await allFinished(used.map(async ({ controls }) => controls.console.confirm?.()));
    for (const live of used) {
      live.checkSoleReader();
      live.recorder.finishBanner();
    }
    const doubts = failed
      ? [...used.map(doubtOverController), doubtOverDataLength(this.context), debugKeyError(used.map(kitFor))]
      : [];
    for (const error of [foreignPeerError(used.map(kitFor)), ...doubts]) if (error) timeline.failNow(error);
    timeline.throwIfFailed();
    await allFinished(used.filter(isStarting).map(awaitApplication));
    if (!passedSoFar) return;
    windows.close({ atEnd: true });
    const unharmed = used.find((live) => live.recorder.crashExpected);
    if (unharmed) throw unharmed.failure('the test expected a crash, but none came', { code: 'no-crash' });
    this.#silent = await checkLiveness(this.context);
  }

  /** After `conclude`: the titles of the kits that have shown no sign of life since the test's last action on them. */
  kitsWithoutSignOfLife(): string[] {
    return (this.#silent ?? silentKits(this.context)).map(({ title }) => title);
  }

  /** Registers a clean-up that must run while the station is still open. */
  beforeClose(close: () => Promise<void>): void {
    this.#closers.push(close);
  }

  /** Releases outputs before it closes consoles, since the outputs matter most if this is interrupted. */
  async close(): Promise<void> {
    this.context.timeline.end();
    await runEvery([
      ...this.#closers,
      () =>
        this.#opened.close().catch((error: unknown) => Promise.reject(located(error, { station: this.offer.name }))),
      ...this.kits.flatMap((live) => [() => live.recorder.close(), () => live.controls.console.close()]),
    ]);
  }

  #watchMs(used: LiveKit[], failed: boolean): number {
    const [{ timeline, windows }, { crashWatchMs }] = [this.context, this.#opened];
    // What a deferred log still holds may explain a failure, or undo an assertion that has passed.
    if (
      (failed || timeline.hasFailed || windows.hasStandingChecks) &&
      used.some((live) => live.recorder.logClock.mayLag)
    )
      return LATE_WATCHES * crashWatchMs;
    const lastLineAt = Math.max(...used.map((live) => live.lastLines(1)[0]?.time ?? 0));
    const untilDropsShow = lastLineAt + LATE_WATCHES * crashWatchMs - timeline.now();
    return Math.max(crashWatchMs, windows.hasStandingChecks ? untilDropsShow : 0);
  }

  async #offerController(live: LiveKit): Promise<void> {
    const { controller, name } = live.controls;
    if (!controller) return;
    const radio = new LiveHost(this.context, controller.port.name, { title: name });
    const offered = await OfferedController.open(radio, controller.port);
    this.beforeClose(() => offered.close());
    watchFlowControl(live);
    await offered.listen(controller.socket);
  }

  async #firstReset(live: LiveKit): Promise<void> {
    try {
      await reset(live);
    } catch (error) {
      if (!(error instanceof NoBootSeenError)) throw error;
      // The rack may fail during this diagnosis, which leaves the cause of the silence undecided.
      const settled = await settleSilence(live, error, await this.#rack.record(this.offer)).catch((other: unknown) =>
        weightOf(other) === 'explains' ? other : error,
      );
      throw this.context.timeline.failNow(settled);
    }
  }

  async #assign(requests: Provision['request'][]): Promise<Provision[]> {
    const named = (name: string) => this.kits.find(({ controls }) => controls.name === name) as LiveKit;
    const free = this.offer.kits.filter(({ name }) => !named(name).firmware);
    const { holds } = await this.#rack.record(this.offer);
    const assignment =
      assign(free, requests, holds) ??
      this.context.runner.skip(`station ${this.offer.name} lacks ${whatIsMissing(free, requests)}`);
    return assignment.kits.map(({ name }, index) => ({
      live: named(name),
      request: requests[index] as Provision['request'],
    }));
  }

  async #parkUnused(mayReturn: boolean): Promise<void> {
    const unused = this.kits.filter((live) => !live.firmware && !this.#parked.has(live));
    for (const live of unused) this.#parked.add(live);
    const outcomes = await allFinished(unused.map((live) => live.located(() => live.park(mayReturn))));
    await this.#remember(unused.filter((_, index) => outcomes[index] === 'blanked').map((live) => [live, null]));
  }

  async #remember(held: [LiveKit, string | null][]): Promise<void> {
    if (held.length === 0) return;
    await this.#rack.update(this.offer, ({ holds }) => {
      for (const [live, firmware] of held) holds[live.controls.name] = firmware;
    });
  }
}
