import type { HidReport } from '../ble/hid-report.js';
import type { LiveHost } from '../host/live-host.js';
import { OfferedController } from '../host/offered-controller.js';
import type { ConsolePort } from '../kit/ports.js';
import { within } from '../support/async.js';
import { located, messageOf, RackError, UndecidedError } from '../support/errors.js';
import { KeyReader } from './evdev.js';
import { guestFolder } from './guest-image.js';
import { bootGuest, type Guest } from './guest.js';
import type * as BlueZ from './inside/bluez.js';

/** The kernel gives its controller 2 s for each command, which a busy machine can miss. */
const ATTACH_TRIES = 3;
const ANSWER_MS = 180_000;
const STOP_MS = 20_000;

let booted: Guest | undefined;
let onGuestEnded = (_error: RackError) => {};

/** A boot takes long, so the tests of one worker share it. */
async function sharedGuest(): Promise<Guest> {
  if (booted) return booted;
  const guest = await bootGuest(guestFolder());
  void guest.ended.then((error) => {
    booted = undefined;
    onGuestEnded(error);
  });
  return (booted = guest);
}

/** The guest's kernel and a new bluetoothd on a station's controller, for one test. */
export class LinuxStack {
  readonly live: LiveHost;
  readonly reports: HidReport[] = [];
  hasHidProfileFailed = false;
  readonly #guest: Guest;
  readonly #readers = new Map<string, KeyReader>();
  #controller: OfferedController | undefined;
  #session: BlueZ.Session | undefined;
  #bytesBefore = 0;

  constructor(live: LiveHost, guest: Guest) {
    this.live = live;
    this.#guest = guest;
    onGuestEnded = (error) => live.fail(error);
  }

  static async boot(live: LiveHost): Promise<LinuxStack> {
    const guest = await sharedGuest().catch((error: unknown) => Promise.reject(located(error, live.place)));
    return new LinuxStack(live, guest);
  }

  get hasInputDevice(): boolean {
    return this.#readers.size > 0;
  }

  async attach(port: ConsolePort): Promise<void> {
    const [live, { serial, load }] = [this.live, this.#guest];
    const { start } = await this.#answer(load<typeof BlueZ>('dist/lib/linux/inside/bluez.js'));
    this.#controller = await OfferedController.open(live, port);
    const listener: BlueZ.Listener = {
      onInput: (device, bytes) => this.#receive(device, bytes),
      onEnded: (program) => live.fail(this.#fault(`${program} has ended`)),
      onHidProfileFailed: () => {
        this.hasHidProfileFailed = true;
        live.note("BlueZ's HID profile did not start");
      },
    };
    for (let tries = 1; !this.#session; tries++) {
      this.#bytesBefore = serial.bytesWritten;
      this.#controller.serve(serial);
      this.#session = await this.#answer(start(listener)).catch((error: unknown) => {
        live.context.timeline.throwIfFailed();
        if (tries === ATTACH_TRIES) throw error;
        return undefined;
      });
    }
    live.note('the adapter is on');
  }

  /** Calls into the guest without using up the test's timeout, as the guest's slowness is not the firmware's. */
  call<T>(body: (session: BlueZ.Session) => Promise<T>): Promise<T> {
    return this.live.context.runner.offTheClock(() => this.#answer(body(this.#session as BlueZ.Session)), {
      capped: false,
    });
  }

  /** Resolves when Linux has dealt with all that its controller has received so far. */
  catchUp(): Promise<void> {
    return this.call((session) => session.catchUp(this.#guest.serial.bytesWritten - this.#bytesBefore));
  }

  async close(): Promise<void> {
    const stopping = this.#session?.stop().then(() => true);
    // The next test must not meet this one's bonds.
    if (!stopping || !(await within(STOP_MS, stopping).catch(() => false))) await this.#guest.stop();
    await this.#controller?.close();
  }

  #receive(device: string, bytes: Buffer | undefined): void {
    const { live } = this;
    if (!bytes) {
      this.#readers.delete(device);
      return live.note(`input device ${device} has gone`);
    }
    const reader = this.#readers.get(device) ?? new KeyReader();
    this.#readers.set(device, reader);
    if (bytes.length === 0) live.note(`input device ${device} is open`);
    for (const stroke of reader.push(bytes)) {
      if (stroke === 'dropped') {
        const remedy = 'The guest fell behind. Run fewer tests at a time on this computer.';
        return live.fail(new UndecidedError('Linux dropped input events', { code: 'linux-guest', remedy }));
      }
      this.reports.push({ ...stroke, ...live.context.timeline.mark(), bytes: [], protocol: 'report' });
      live.note(`keys down: ${[...stroke.modifiers, ...stroke.keys].join(' + ') || 'none'}`);
    }
  }

  async #answer<T>(call: Promise<T>): Promise<T> {
    const boxed = call.then((value) => ({ value }));
    const answer = await within(ANSWER_MS, boxed).catch((error: unknown) => {
      throw error instanceof RackError ? located(error, this.live.place) : this.#fault(messageOf(error));
    });
    if (!answer) throw this.#fault(`it has not answered for ${ANSWER_MS / 1000} s`);
    return answer.value;
  }

  #fault(problem: string): RackError {
    const evidence = `Its console:\n${this.#guest.log()}`;
    return new RackError(`the Linux guest failed: ${problem}`, {
      code: 'linux-guest',
      place: this.live.place,
      evidence,
    });
  }
}
