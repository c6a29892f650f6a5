import type { ConnectionParameters } from '../ble/connection-parameters.js';
import { HidDecoder } from '../ble/hid-decoder.js';
import { observationOf } from '../host/failure.js';
import { HidClient } from '../host/hid-client.js';
import { bootInputsOf } from '../host/hid-set-up.js';
import { Host } from '../host/host.js';
import { HostLink } from '../host/link.js';
import type { FoundDevice } from '../host/scanning.js';
import { Kit } from '../kit/kit.js';
import { Station } from '../rack/station.js';
import { type ErrorDetails, FirmwareError, isNonFatalFirmwareError } from '../support/errors.js';
import type { FailureCode } from '../support/failure-codes.js';
import type { Mark } from '../timeline/events.js';
import { can, reportAttributes } from './attributes.js';
import { type HidDevice, reasonFor } from './device.js';
import { Finder } from './finder.js';
import { inputsIn } from './inputs.js';
import { Operator, type Receiver } from './operator.js';

const PAIRING = { timeout: 15_000 };
/** A device may print its passkey before it listens to its buttons. */
const PROMPT_MS = 60;

/** A defect that a check found in the device, as opposed to a failure that kept the check from running. */
export class Deviation extends FirmwareError {
  readonly findings: readonly string[];

  constructor(findings: readonly string[], details: ErrorDetails) {
    super(findings.join('; '), details);
    this.findings = findings;
  }
}

/** A description of a problem, or a falsy value if there is none. */
export type MaybeProblem = string | false | undefined;

/** A host that is paired, and has the HID service open. */
export interface Session extends Receiver {
  host: Host;
  link: HostLink;
  hid: HidClient;
}

/** Without `subscribe`, the host's habits say whether it subscribes again. */
export async function sessionOf(host: Host, link: HostLink, subscribe?: boolean): Promise<Session> {
  const { habits, memory } = link.state;
  if (subscribe) memory.hasSubscribedToInputs = false;
  const isFirst = subscribe !== false && !memory.hasSubscribedToInputs;
  const hid = await link.hid({ subscribe });
  // Subscribe to the boot reports too, or other kinds of host would miss one that the device should not send.
  if (isFirst && habits.hidSetUp !== 'hilwright')
    for (const input of await bootInputsOf(link.gatt)) await link.gatt.subscribe(input);
  return {
    host,
    link,
    hid,
    name: host.live.title,
    reports: () => link.reports(),
    throwIfEnded: () => link.state.throwIfEnded('while waiting for input'),
  };
}

export interface TrialParts {
  device: HidDevice;
  /** The running check, and the specification that requires it. */
  check: { id?: string; source: string };
  kit: Kit;
  /** Other kits of the test, which never advertise. */
  centrals?: Kit[];
  host: Host;
  station: Station;
  skip(reason: string): never;
  /** Puts a measurement or a warning beside the test's result. */
  remark(name: string, text: string): Promise<void>;
}

/** One run of a check: the actions of a user and a host on the device, as its description defines them. */
export class Trial extends Operator {
  readonly parts: TrialParts;
  readonly host: Host;
  readonly finder: Finder;
  /** The findings so far that the description excuses. */
  readonly excused: Deviation[] = [];
  #circumstance: string | undefined;

  constructor(parts: TrialParts) {
    super(parts.kit, parts.device);
    this.parts = parts;
    this.host = parts.host;
    this.finder = new Finder(parts.kit, parts.device, parts.station, parts.centrals);
  }

  deviation(findings: string | string[], code: FailureCode = 'deviation'): Deviation {
    const { details } = this.kit.failure('');
    const required = `Required by: ${this.parts.check.source}`;
    const evidence = [required, this.host.live.evidence(), details.evidence].join('\n\n');
    return new Deviation([findings].flat(), { ...details, code, evidence });
  }

  deviationFrom(error: FirmwareError): Deviation {
    return this.deviation([this.#circumstance, observationOf(error)].filter(Boolean).join(', '), error.details.code);
  }

  /** Throws the deviation, unless the description excuses all of its findings. */
  pass(deviation: Deviation): void {
    const { id = '' } = this.parts.check;
    const excuses = [this.device.waive?.[id], this.device.knownDefects?.[id]];
    if (!deviation.findings.every((finding) => excuses.some((excuse) => reasonFor(excuse, finding)))) throw deviation;
    this.excused.push(deviation);
  }

  /** Fails the check with the problems in this list, if any. If they are all excused, the check continues. */
  conclude(findings: readonly MaybeProblem[], code?: FailureCode): void {
    const found = [...new Set(findings)].filter((finding) => typeof finding === 'string');
    const stated = found.map((finding) => [this.#circumstance, finding].filter(Boolean).join(', '));
    if (found.length > 0) this.pass(this.deviation(stated, code));
  }

  /** Runs the part under test: any firmware failure in `body` becomes a finding of this check. */
  async expecting<T>(circumstance: string, body: () => Promise<T>): Promise<T> {
    this.#circumstance = circumstance;
    try {
      return await body();
    } catch (error) {
      throw isNonFatalFirmwareError(error) && !(error instanceof Deviation) ? this.deviationFrom(error) : error;
    } finally {
      this.#circumstance = undefined;
    }
  }

  /** Runs a single step that the rest of the check does not depend on. Returns undefined after an excused finding. */
  async apart<T>(step: Promise<T>): Promise<T | undefined> {
    try {
      return await step;
    } catch (error) {
      if (!(error instanceof Deviation)) throw error;
      this.pass(error);
      return undefined;
    }
  }

  protected override complain(breach: FirmwareError): void {
    if (this.#circumstance === undefined) throw breach;
    this.pass(this.deviationFrom(breach));
  }

  find(host = this.host): Promise<FoundDevice> {
    return this.finder.find(host);
  }

  async connect(host = this.host, parameters?: Partial<ConnectionParameters>): Promise<HostLink> {
    return host.connect(await this.find(host), { parameters });
  }

  /** Waits for the device to show a passkey. */
  async passkey(since: Mark): Promise<string> {
    const read = this.kit.console.follow({ since });
    const line = new RegExp(this.device.passkey as RegExp, this.device.passkey?.flags.replace(/[gy]/g, ''));
    const shown = await this.kit.waitFor(
      `a passkey to be shown, in a line like ${line}`,
      () => read().flatMap(({ text }) => line.exec(text)?.[1] ?? [])[0],
    );
    if (!/^\d{6}$/.test(shown))
      throw this.failure('wrong-passkey', `it shows the passkey as "${shown}", which is not six digits`);
    await this.kit.watch(PROMPT_MS);
    return shown;
  }

  /** Pairs as the device's user would. `atPrompt` runs while the passkey is shown; if it gives false, the host cancels. */
  async pair(link: HostLink, atPrompt: (passkey: string) => Promise<boolean> = () => this.confirm()): Promise<void> {
    const since = this.kit.mark();
    const { passkey, confirmButton } = this.device;
    const compare = async (own: string) => {
      const shown = await this.passkey(since);
      if (shown !== own) throw this.failure('wrong-passkey', `it shows the passkey ${shown}, and the host has ${own}`);
      return atPrompt(shown);
    };
    const enter = async () => {
      const shown = await this.passkey(since);
      return (await atPrompt(shown)) ? shown : undefined;
    };
    await link.pair({ ...PAIRING, ...(passkey && (confirmButton ? { compare } : { enter })) });
    this.finder.pairedAs(link);
  }

  async confirm(): Promise<true> {
    const { confirmButton } = this.device;
    if (confirmButton) await this.kit.button(confirmButton).press();
    return true;
  }

  /** Rejects the passkey on the device. Returns true, so that the host's side continues the pairing. */
  async reject(): Promise<true> {
    await this.kit.button(this.device.rejectButton as number).press();
    return true;
  }

  /** Connects, pairs and subscribes. */
  async join(host = this.host): Promise<Session> {
    const link = await this.connect(host);
    await this.pair(link);
    return sessionOf(host, link);
  }

  /** Like `join`, but with an existing bond. */
  async rejoin(host = this.host, { subscribe }: { subscribe?: boolean } = {}): Promise<Session> {
    const link = await this.connect(host);
    await link.encrypt(PAIRING);
    return sessionOf(host, link, subscribe);
  }

  /**
   * Resets the device and joins it again. Every kind of host subscribes anew, as the device may not have stored the
   * subscription yet.
   */
  async startAfresh({ host, link }: Session): Promise<Session> {
    await link.disconnect();
    await this.kit.reset();
    return this.rejoin(host, { subscribe: true });
  }

  /** Checks that input arrives. A device without input buttons only has to accept the host. */
  async works(sessions: Session | Session[]): Promise<void> {
    if (this.device.inputButtons) await this.tap(sessions);
  }

  /** Fails if any input report reads as if something were down. */
  async readsAsIdle({ link, hid }: Session): Promise<void> {
    for (const { attribute, kind, id } of await reportAttributes(link)) {
      if (kind !== 'input' || !can(attribute, 'read')) continue;
      const bytes = [...(await link.gatt.read(attribute))];
      const { held } = inputsIn([
        { seq: 0, protocol: 'report', bytes, ...new HidDecoder(hid.fields).decode(id, bytes) },
      ]);
      this.conclude(
        [held.length > 0 && `input report ${id} reads as if ${held.join(' and ')} were down`],
        'wrong-input',
      );
    }
  }
}
