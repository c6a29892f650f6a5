import { type Kit, kitFor } from '../kit/kit.js';
import type { Bench, Radio, Runner } from '../kit/ports.js';
import { KitSession, type TestContext } from '../kit/session.js';
import { withSampleRules } from '../samples/roles.js';
import { allFinished, Queue, runEvery } from '../support/async.js';
import { located } from '../support/errors.js';
import { Timeline } from '../timeline/timeline.js';
import { Windows } from '../timeline/windows.js';
import { assign, whatIsMissing } from './allocation.js';
import { boot, type BootRules, chooseImages, install, type KitRequest, type Provision } from './provision.js';
import type { Claim, Rack } from './rack.js';
import type { Site } from './sites.js';

/** One test's use of one station, from taking it to giving it back. */
export class Tenancy {
  readonly site: Site;
  readonly context: TestContext;
  readonly sessions: KitSession[];
  readonly #rack: Rack;
  readonly #bench: Bench;
  readonly #lease: Claim['lease'];
  readonly #parked = new Set<KitSession>();
  readonly #closers: (() => Promise<void>)[] = [];
  readonly #provisioning = new Queue();

  private constructor(rack: Rack, { site, lease }: Claim, bench: Bench, runner: Runner) {
    const timeline = new Timeline(bench.clock);
    this.site = site;
    this.context = { station: site.name, timeline, windows: new Windows(timeline), runner };
    this.sessions = bench.devices.map((device) => new KitSession(this.context, device));
    this.#rack = rack;
    this.#bench = bench;
    this.#lease = lease;
  }

  /** The lease stays the caller's to release. */
  static async open(rack: Rack, { site, lease }: Claim, runner: Runner): Promise<Tenancy> {
    const place = { station: site.name };
    let tenancy: Tenancy | undefined;
    const faults: unknown[] = [];
    const onFault = (error: unknown) => {
      faults.push(error);
      tenancy?.context.timeline.fail(() => located(faults[0], place));
    };
    lease.signal.addEventListener('abort', () => onFault(lease.signal.reason));
    try {
      const record = await rack.record(site);
      tenancy = new Tenancy(
        rack,
        { site, lease },
        await site.open({ lease, onFault, report: runner.report, recovering: record.faults.length > 0 }),
        runner,
      );
    } catch (error) {
      throw located(error, place);
    }
    if (faults.length > 0) onFault(faults[0]);
    return tenancy;
  }

  /** Provisions these kits at the same time, and keeps the station's other kits off the air. */
  provision(requests: (KitRequest & BootRules)[], { moreMayFollow = true } = {}): Promise<Kit[]> {
    const { runner, windows, timeline } = this.context;
    const title = `provision ${requests.map(({ firmware }) => firmware).join(' and ')} on ${this.site.name}`;
    const job = async () => {
      timeline.throwIfFailed();
      const provisions = await this.#assign(requests.map(withSampleRules));
      await chooseImages(provisions);
      // Noted first: if the run dies meanwhile, the kit must not be taken for blank.
      await this.#remember(provisions.map(({ session, request }) => [session, request.firmware]));
      await allFinished([install(provisions), this.#parkUnused(moreMayFollow)]);
      await boot(provisions);
      return provisions.map(({ session }) => kitFor(session));
    };
    return runner.step(title, () => windows.act(() => this.#provisioning.run(job)));
  }

  /** The station's radio. Kits that hold no role yet are taken off the air first, unless `provision` is about to. */
  async radio({ parkKits }: { parkKits: boolean }): Promise<Radio> {
    const { lacksRadio, name } = this.site;
    if (lacksRadio || !this.#bench.radio) this.context.runner.skip(`station ${name} lacks ${lacksRadio}`);
    if (parkKits) await this.#provisioning.run(() => this.#parkUnused(true));
    return this.#bench.radio;
  }

  /** Opens a station for one job that is not a test, and closes it again. */
  static async during<T>(rack: Rack, claim: Claim, runner: Runner, job: (tenancy: Tenancy) => Promise<T>): Promise<T> {
    const tenancy = await Tenancy.open(rack, claim, runner);
    try {
      return await job(tenancy);
    } finally {
      await tenancy.close();
    }
  }

  /** Listens to every kit as it is, without flashing or resetting it. */
  async attach(): Promise<Kit[]> {
    await allFinished(
      this.sessions.map((session) => session.located(() => session.openConsole().then(() => session.watchLeds()))),
    );
    return this.sessions.map(kitFor);
  }

  /** Gives late crashes time to show, and throws for anything that makes a finished test a failure. */
  async conclude({ passedSoFar }: { passedSoFar: boolean }): Promise<void> {
    const { timeline, windows } = this.context;
    const used = this.sessions.filter((session) => session.firmware);
    // Not a wait on the timeline: that would end with the first line of a dump, and lose the rest.
    if (used.length > 0) await new Promise<void>((resolve) => timeline.clock.after(this.#bench.crashWatchMs, resolve));
    // A loss fails the timeline.
    await this.#lease.confirm().catch(() => {});
    timeline.throwIfFailed();
    if (!passedSoFar) return;
    windows.close();
    const unharmed = used.find((session) => session.recorder.crashExpected);
    if (unharmed) throw unharmed.failure('the test expected a crash, but none came');
  }

  /** For what the test has opened on the station, and must be closed while the bench is still there. */
  beforeClose(close: () => Promise<void>): void {
    this.#closers.push(close);
  }

  /** Outputs before consoles: if this is cut short, the rest matters less. */
  async close(): Promise<void> {
    this.context.timeline.fail(() => new Error('The test has ended, and its station has been given back.'));
    await runEvery([
      ...this.#closers,
      () => this.#bench.close().catch((error: unknown) => Promise.reject(located(error, { station: this.site.name }))),
      ...this.sessions.flatMap((session) => [() => session.recorder.close(), () => session.device.console.close()]),
    ]);
  }

  async #assign(requests: Provision['request'][]): Promise<Provision[]> {
    const sessionOf = (name: string) => this.sessions.find(({ device }) => device.name === name) as KitSession;
    const free = this.site.kits.filter(({ name }) => !sessionOf(name).firmware);
    const { holds } = await this.#rack.record(this.site);
    const { kits } =
      assign(free, requests, holds) ??
      this.context.runner.skip(`station ${this.site.name} lacks ${whatIsMissing(free, requests)}`);
    return kits.map(({ name }, index) => ({
      session: sessionOf(name),
      request: requests[index] as Provision['request'],
    }));
  }

  async #parkUnused(mayReturn: boolean): Promise<void> {
    const unused = this.sessions.filter((session) => !session.firmware && !this.#parked.has(session));
    for (const session of unused) this.#parked.add(session);
    const outcomes = await allFinished(unused.map((session) => session.located(() => session.park(mayReturn))));
    await this.#remember(unused.filter((_, index) => outcomes[index] === 'blanked').map((session) => [session, null]));
  }

  async #remember(held: [KitSession, string | null][]): Promise<void> {
    if (held.length === 0) return;
    await this.#rack.update(this.site, ({ holds }) => {
      for (const [session, firmware] of held) holds[session.device.name] = firmware;
    });
  }
}
