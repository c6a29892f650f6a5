import type { HidReport } from '../ble/hid-report.js';
import { assertLit } from '../kit/assertions/led.js';
import { type Kit, liveKitOf } from '../kit/kit.js';
import type { LiveKit } from '../kit/live-kit.js';
import type { FirmwareError } from '../support/errors.js';
import type { FailureCode } from '../support/failure-codes.js';
import type { Mark } from '../timeline/events.js';
import type { HidDevice } from './device.js';
import { describeInputs, problemWithReport, type Input, inputsIn } from './inputs.js';

const INPUT_MS = 2000;
/** A few connection events: how long to watch for a report that should not come. */
export const QUIET_MS = 150;

/** Whoever is subscribed to the device's input. */
export interface Receiver {
  name: string;
  reports: () => HidReport[];
  throwIfEnded(): void;
}

/** The ways in which a device's input can be wrong. */
export type InputViolation =
  | 'input is lost'
  | 'input stays down'
  | 'input is repeated'
  | 'input is released while its button is held'
  | 'hosts get different input'
  | 'a report is malformed'
  | 'the caps lock LED is wrong';

/** The device's user, who presses its buttons and checks the resulting input. */
export class Operator {
  readonly kit: Kit;
  readonly device: HidDevice;

  constructor(kit: Kit, device: HidDevice) {
    this.kit = kit;
    this.device = device;
  }

  get buttons(): [number, ...number[]] {
    return this.device.inputButtons as [number, ...number[]];
  }

  inputs(receiver: Receiver, since: Mark): Input[] {
    const reports = receiver.reports();
    const flaw = reports.map(problemWithReport).find(Boolean);
    if (flaw) throw this.#breach('a report is malformed', flaw);
    return inputsIn(reports).inputs.filter(({ seq }) => seq >= since.seq);
  }

  /** Presses a button down, and waits until its input has reached every receiver. */
  async hold(receivers: Receiver[], button = this.buttons[0]): Promise<Mark> {
    const since = this.kit.mark();
    await this.kit.button(button).down();
    const problem = () => `nothing of the press of button ${button} reached`;
    for (const one of receivers)
      await this.#await(one, 'input is lost', problem, () => this.inputs(one, since).length > 0);
    return since;
  }

  /** Releases a button, and waits until no receiver has more than the given number of inputs down. */
  async release(receivers: Receiver[], button: number, stillDown = 0): Promise<void> {
    await this.kit.button(button).up();
    for (const one of receivers) {
      const held = () => inputsIn(one.reports()).held;
      const problem = () => `${held().join(' and ')} stayed down after button ${button} was released, at`;
      await this.#await(one, 'input stays down', problem, () => held().length <= stillDown);
    }
    await this.kit.watch(QUIET_MS);
  }

  /** Waits until exactly these inputs are down at the receiver, and checks that they stay down. */
  async holds(receiver: Receiver, wanted: string[]): Promise<void> {
    const named = (held: string[]) => held.toSorted().join(' and ') || 'nothing';
    const now = () => named(inputsIn(receiver.reports()).held);
    const problem = () => `${now()} was down, and not ${named(wanted)}, at`;
    if (!(await this.#await(receiver, 'input stays down', problem, () => now() === named(wanted)))) return;
    await this.kit.watch(QUIET_MS);
    if (now() !== named(wanted)) this.complain(this.#breach('input stays down', `${problem()} ${receiver.name}`));
  }

  /** Waits while a button is held, and checks that its inputs stay down at every receiver. */
  async keepHolding(receivers: Receiver[], button: number, ms: number): Promise<void> {
    const since = this.kit.mark();
    await this.kit.watch(ms);
    for (const one of receivers) {
      const released = this.inputs(one, since).find(({ kind }) => kind === 'up');
      const problem = `${released?.what} was released at ${one.name} while button ${button} was still held`;
      if (released) this.complain(this.#breach('input is released while its button is held', problem));
    }
  }

  /**
   * Presses and releases a button, and returns its inputs. Each receiver must get the same inputs once, and nothing may
   * stay down.
   */
  async tap(receivers: Receiver | Receiver[], button = this.buttons[0]): Promise<Input[]> {
    const all = [receivers].flat();
    const since = await this.hold(all, button);
    const released = this.kit.mark();
    await this.release(all, button);
    // If no input came, `hold` has already reported that.
    const [inputs = [], ...others] = all.map((one) => this.inputs(one, since)).filter(({ length }) => length > 0);
    const again = inputs.some(({ kind, seq }, index) =>
      kind === 'up' ? seq < released.seq : inputs.slice(0, index).some((earlier) => earlier.kind === 'up'),
    );
    if (again)
      this.complain(this.#breach('input is repeated', `one press of button ${button} gave ${describeInputs(inputs)}`));
    const other = others.find((theirs) => describeInputs(theirs) !== describeInputs(inputs));
    if (other)
      this.complain(
        this.#breach(
          'hosts get different input',
          `button ${button} gave one host ${describeInputs(inputs)}, and another ${describeInputs(other)}`,
        ),
      );
    return inputs;
  }

  /** Waits until the caps lock LED has this state, and checks that it stays so. */
  async led(lit: boolean): Promise<void> {
    const number = this.device.capsLockLed as number;
    const question = { since: this.kit.mark(), negated: !lit, timeoutMs: lit ? INPUT_MS : 2 * QUIET_MS };
    if (!(await assertLit(this.kit.led(number), question)).satisfied)
      this.complain(
        this.#breach('the caps lock LED is wrong', `the caps lock LED is ${lit ? 'dark' : 'lit'} (LED ${number})`),
      );
  }

  failure(code: FailureCode, problem: string): FirmwareError {
    return (liveKitOf(this.kit) as LiveKit).failure(problem, { code });
  }

  /** Reports a violation after which the calling method could continue. */
  protected complain(breach: FirmwareError): void {
    throw breach;
  }

  #breach(breach: InputViolation, problem: string): FirmwareError {
    const code = breach === 'the caps lock LED is wrong' ? 'wrong-led' : 'wrong-input';
    return Object.assign(this.failure(code, problem), { breach });
  }

  async #await(
    receiver: Receiver,
    breach: InputViolation,
    problem: () => string,
    probe: () => boolean,
  ): Promise<boolean> {
    const { timeline } = (liveKitOf(this.kit) as LiveKit).context;
    const done = await timeline.wait(() => (probe() ? true : (receiver.throwIfEnded(), undefined)), INPUT_MS);
    if (!done) this.complain(this.#breach(breach, `${problem()} ${receiver.name} within ${INPUT_MS / 1000} s`));
    return done ?? false;
  }
}
