import type { LiveKit } from '../kit/live-kit.js';
import type { SampleTraits } from '../kit/sample-traits.js';
import { allFinished } from '../support/async.js';
import type { Mark } from '../timeline/events.js';
import type { KitNeed } from './allocation.js';

export interface KitRequest extends KitNeed {
  /** The line that starts a boot, for firmware that does not print Zephyr's banner. */
  banner?: RegExp;
  /** A console line that every boot waits for, such as one that shows that the buttons are ready. */
  ready?: RegExp;
  /** An extra console pattern that counts as a crash, besides those of Zephyr, its bootloaders and TF-M. */
  crashLine?: RegExp;
  /** How many bootloaders print the same banner as the application, and nothing else. */
  bootloaderBanners?: number;
}

/** A sample's rules for booting beside other kits. */
export interface BootRules extends SampleTraits {
  /** For a central, which connects to whatever is on the air when it boots. */
  bootsLast?: boolean;
}

export interface Provision {
  live: LiveKit;
  request: KitRequest & BootRules;
}

const BOOT_ROUNDS = 3;
/** A peer may print its line a connection event after the link began. */
const LINK_LINE_MS = 200;
/** Longer than the samples' first supervision timeout. */
const STRAY_LINK_MS = 6000;

const each = <T>(provisions: Provision[], job: (live: LiveKit) => Promise<T>) =>
  allFinished(provisions.map(({ live }) => live.located(() => job(live))));

/** Checks every file of every image, so that a bad one is found before anything is erased. */
export async function chooseImages(provisions: Provision[], { isUpgrade = false } = {}): Promise<void> {
  for (const { live, request } of provisions) {
    const image = await live.located(() => live.controls.image(request.firmware));
    if (!isUpgrade) await live.located(() => image.checkInstall?.());
    live.firmware = { name: request.firmware, image };
    live.recorder.life.own = live.sample = request;
    const { name, board, serial } = live.controls;
    live.context.timeline.record(name, {
      type: 'image',
      firmware: request.firmware,
      board: board.name,
      serial,
      sha256: image.sha256,
    });
  }
}

export async function install(provisions: Provision[]): Promise<void> {
  await each(provisions, async (live) => {
    await live.controls.unpark();
    await live.openConsole();
  });
  await each(provisions, (live) => live.install());
}

/**
 * A flasher may let a central run for a moment, long enough to connect to a kit that is on the air already. That link
 * has to time out first, or it would end beside the test's own.
 */
export async function awaitStrayLinkTimeouts(provisions: Provision[], running: LiveKit[], since: Mark): Promise<void> {
  const centrals = provisions.filter(({ request }) => request.bootsLast);
  const peers = running.filter(({ sample }) => sample.linkLine);
  if (centrals.length === 0 || !peers[0] || !(await each(centrals, (live) => live.controls.hold())).every(Boolean))
    return;
  const { timeline } = peers[0].context;
  const isLinked = (peer: LiveKit) => {
    const count = (line: RegExp | undefined) =>
      peer.lines(since).filter(({ text, unfinished }) => !unfinished && line?.test(text)).length;
    return count(peer.sample.linkLine) > count(/Disconnected/);
  };
  await timeline.wait(() => peers.find(isLinked), LINK_LINE_MS);
  await timeline.wait(() => !peers.some(isLinked) || undefined, STRAY_LINK_MS);
}

/** Boots the kits in an order in which none can connect to another's previous boot. */
export async function boot(provisions: Provision[], reset: (live: LiveKit) => Promise<void>): Promise<void> {
  const last = provisions.filter(({ request }) => request.bootsLast);
  const first = provisions.filter((provision) => !last.includes(provision));
  for (let round = 1; round <= BOOT_ROUNDS; round++) {
    const held = await each(provisions, (live) => live.controls.hold());
    if (round === 1) await each(provisions, (live) => live.watchLeds());
    for (const { live } of provisions) {
      live.recorder.stopped();
      live.recorder.ownFrom = undefined;
      for (const line of live.lines()) live.context.timeline.disregard(line, 'before-boot');
    }
    const allHeld = held.every(Boolean);
    for (const together of allHeld ? [provisions] : [first, last]) await each(together, reset);
    // The first boot counts as an action, so its banner alone is no sign of life.
    for (const { live } of provisions)
      live.lastStart.asked = { seq: (live.lines(live.recorder.boot)[0]?.seq ?? 0) + 1 };
    // Reset again after a dump of unknown origin: a second dump cannot be the previous image's.
    if (provisions.some(({ live }) => live.recorder.life.sawStrayDump)) continue;
    if (allHeld || !first.some((provision) => linkedTooEarly(provision, last))) return;
  }
}

/** Without a reset line a central runs on until its own reset, and may have connected to a kit that had just booted. */
function linkedTooEarly({ live, request }: Provision, centrals: Provision[]): boolean {
  const lastBoot = Math.max(...centrals.map((central) => central.live.recorder.boot?.seq ?? 0));
  return live.lines(live.recorder.boot).some((line) => line.seq < lastBoot && request.linkLine?.test(line.text));
}
