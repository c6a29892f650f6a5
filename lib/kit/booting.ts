import { UndecidedError } from '../support/errors.js';
import type { Mark } from '../timeline/events.js';
import { START } from '../timeline/timeline.js';
import { LiveKit } from './live-kit.js';
import { doubtOverController } from './outside-controller.js';
import type { Output } from './ports.js';

export const BOOT_TIMEOUT_MS = 10_000;
const WITHIN = `within ${BOOT_TIMEOUT_MS / 1000} s`;
/** Swapping two images through external flash can take a minute. */
const SWAP_TIMEOUT_MS = 180_000;
export const POWER_OFF_MS = 1000;
/** How long to wait for a line that shows a banner to be a bootloader's. That line takes a few milliseconds. */
const NEXT_LINE_MS = 150;

const NO_BANNER = 'Build with CONFIG_BOOT_BANNER=y, or give station.kit() a `banner` pattern for the first line.';

/** A kit's first reset gave no sign of a boot, so the console, the reset or the image could be at fault. */
export class NoBootSeenError extends UndecidedError {}

export async function reset(live: LiveKit): Promise<void> {
  const { recorder, context, controls } = live;
  if (isStarting(live)) await awaitApplication(live);
  const from = context.timeline.record(controls.name, { type: 'reset' });
  await recorder.duringReset(() => controls.start());
  if (await signOfLife(live)) return started(live);
  const { problem, remedy } = describeSilence(live, from);
  if (!recorder.life.hasStarted)
    throw new NoBootSeenError(problem, { code: 'silent-boot', place: live.place, remedy, evidence: live.evidence() });
  throw hang(live, `${problem}, although this console and this reset have worked in this test`);
}

export async function powerCycle(live: LiveKit, powerOff: Output): Promise<void> {
  const { recorder, controls, context } = live;
  const { timeline } = context;
  if (isStarting(live)) await awaitApplication(live);
  recorder.stopped();
  live.consoleMayDrop = true;
  timeline.record(controls.name, { type: 'power', on: false });
  await powerOff.set(true);
  await timeline.watch(POWER_OFF_MS);
  timeline.record(controls.name, { type: 'power', on: true });
  await recorder.duringReset(() => powerOff.set(false));
  await timeline.wait(() => recorder.life.phase !== 'reset' || !live.consoleOpen || undefined, BOOT_TIMEOUT_MS);
  live.consoleMayDrop = false;
  if (!live.consoleOpen) {
    // The debugger lost power too, so the first boot was missed while its port was gone.
    await controls.console.close();
    await live.openConsole();
    return reset(live);
  }
  if (recorder.life.phase !== 'reset') return started(live);
  const problem = 'switching the power off and on did not restart the kit';
  if (
    timeline
      .follow(controls.name, 'power')()
      .filter(({ on }) => on).length > 1
  )
    throw hang(live, `${problem}, although it did earlier in this test`);
  const remedy =
    'Check the "power" line in boards.json. Some USB hubs cut only the data lines. Otherwise the firmware hangs on a cold start.';
  throw timeline.failNow(live.undecided(problem, { code: 'silent-boot', remedy }));
}

async function started(live: LiveKit): Promise<void> {
  const asked = live.recorder.lastReset;
  live.lastStart = { asked, ready: asked };
  await awaitApplication(live);
  live.lastStart.ready = live.context.timeline.mark();
}

/** Whether the kit has restarted as announced, and has not yet printed its `ready` line. */
export const isStarting = ({ recorder: { life, boot, readyBoot } }: LiveKit): boolean =>
  life.phase === 'bootloader' || (life.phase === 'application' && boot !== readyBoot);

/** Returns when the bootloaders are through, and the application has printed its `ready` line if it has one. */
export async function awaitApplication(live: LiveKit): Promise<void> {
  const { recorder, context, controls } = live;
  const { life } = recorder;
  const { timeline } = context;
  for (let boot: Mark | undefined; life.phase !== 'application' || boot !== recorder.boot;) {
    const arrival = (ms: number) => timeline.wait(() => life.phase === 'application' || undefined, ms);
    if (!((await arrival(BOOT_TIMEOUT_MS)) || (life.swapping && (await arrival(SWAP_TIMEOUT_MS))))) {
      if (life.phase === 'crashed')
        throw live.failure(`crashed as announced, and did not boot ${WITHIN}`, { code: 'dead-kit' });
      throw hang(
        live,
        `${life.stage ?? 'a bootloader'} ran, but the application printed no boot banner ${life.swapping ? 'within three minutes of a swap' : WITHIN}`,
        `It hangs before its banner, or prints none. ${NO_BANNER}`,
      );
    }
    boot = recorder.boot;
    const overtaken = () => life.phase !== 'application' || boot !== recorder.boot;
    const { ready } = life.own;
    const read = timeline.follow(controls.name, 'line', boot);
    const isReady = () => !ready || read().some(({ text }) => life.prompts.matches(text, ready));
    if (!(await timeline.wait(() => overtaken() || isReady() || undefined, BOOT_TIMEOUT_MS))) {
      const problem = `booted, but printed no line like ${ready} ${WITHIN}`;
      const gap = live.gapSince(boot ?? START);
      throw gap
        ? timeline.failNow(live.undecided(`${problem}; ${gap.text}`, { code: 'output-missing' }))
        : hang(live, problem);
    }
    await timeline.wait(() => !life.bannerIsAmbiguous || undefined, NEXT_LINE_MS);
  }
  recorder.readyBoot = recorder.boot;
}

const signOfLife = ({ context, recorder }: LiveKit) =>
  context.timeline.wait(() => recorder.life.phase !== 'reset' || undefined, BOOT_TIMEOUT_MS);

/** A kit that does not come up counts as crashed, and `expectCrash` covers that too. */
function hang(live: LiveKit, problem: string, remedy?: string): unknown {
  const { recorder, context } = live;
  live.checkSoleReader();
  context.timeline.throwIfFailed();
  const doubt = doubtOverController(live);
  if (doubt) return context.timeline.failNow(doubt);
  if (!recorder.crashExpected)
    return context.timeline.failNow(live.failure(problem, { code: 'hang', remedy, weight: 'fatal' }));
  recorder.crashExpected = false;
  recorder.life.crash(problem);
  return live.failure(problem, { code: 'hang', remedy });
}

function describeSilence({ context, controls }: LiveKit, from: Mark): { problem: string; remedy: string } {
  let [all, legible] = [0, 0];
  context.timeline.visit(controls.name, 'bytes', from, ({ data }) => {
    all += data.length;
    for (const byte of data) if ((byte >= 0x20 && byte < 0x7f) || byte === 0x0a || byte === 0x0d) legible++;
  })();
  // A reset itself leaves a stray byte or two.
  if (all <= 2) {
    return {
      problem: `the console stayed silent ${WITHIN} of a reset`,
      remedy:
        "Check that this port is the application's console, that the kit is on, that any reset line reaches it, and that the image is for this board.",
    };
  }
  return legible < all * 0.8
    ? {
        problem: `the console gave only noise ${WITHIN} of a reset`,
        remedy: "Check that the console's baudRate in boards.json is the firmware's.",
      }
    : {
        problem: `printed no boot banner ${WITHIN} of a reset`,
        remedy: `${NO_BANNER} If it has one, the reset did not work.`,
      };
}
