import type { KitSession } from '../kit/session.js';
import { allFinished } from '../support/async.js';
import type { KitNeed } from './allocation.js';

export interface KitRequest extends KitNeed {
  /** The line that starts a boot, for firmware that does not print Zephyr's banner. */
  banner?: RegExp;
  /** A line that shows the firmware to be ready for its buttons. Every boot waits for it. */
  ready?: RegExp;
}

/** What a sample knows about starting its firmware beside others. */
export interface BootRules {
  /** For a central, which connects to whatever is on the air when it boots. */
  bootsLast?: boolean;
  /** A line that shows a connection. */
  linkLine?: RegExp;
}

export interface Provision {
  session: KitSession;
  request: KitRequest & BootRules;
}

const BOOT_ROUNDS = 3;

const each = <T>(provisions: Provision[], job: (session: KitSession) => Promise<T>) =>
  allFinished(provisions.map(({ session }) => session.located(() => job(session))));

/** Checks every file of every image, so that a bad one is found before anything is erased. */
export async function chooseImages(provisions: Provision[]): Promise<void> {
  for (const { session, request } of provisions) {
    const image = await session.located(() => session.device.image(request.firmware));
    session.firmware = { name: request.firmware, image };
    session.readyLine = request.ready;
    if (request.banner) session.recorder.banner = request.banner;
  }
}

export async function install(provisions: Provision[]): Promise<void> {
  await each(provisions, async (session) => {
    await session.device.unpark();
    await session.openConsole();
  });
  await each(provisions, (session) => session.install());
}

/** Boots the kits so that none meets another's previous life. */
export async function boot(provisions: Provision[]): Promise<void> {
  const last = provisions.filter(({ request }) => request.bootsLast);
  const first = provisions.filter((provision) => !last.includes(provision));
  for (let round = 1; round <= BOOT_ROUNDS; round++) {
    const held = await each(provisions, (session) => session.device.hold());
    if (round === 1) await each(provisions, (session) => session.watchLeds());
    for (const { session } of provisions) {
      session.recorder.stopped();
      for (const line of session.lines()) session.context.timeline.disregard(line, 'before-boot');
    }
    if (held.every(Boolean)) {
      await each(provisions, (session) => session.reset());
      return;
    }
    await each(first, (session) => session.reset());
    await each(last, (session) => session.reset());
    if (!first.some((provision) => linkedTooEarly(provision, last))) return;
  }
}

/** Without a reset line a central runs on until its own reset, and may have connected to a kit that had just booted. */
function linkedTooEarly({ session, request }: Provision, centrals: Provision[]): boolean {
  const lastBoot = Math.max(...centrals.map((central) => central.session.recorder.boot?.seq ?? 0));
  return session.lines(session.recorder.boot).some((line) => line.seq < lastBoot && request.linkLine?.test(line.text));
}
