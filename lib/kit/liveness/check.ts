// Checks that a silent kit still runs: at the end of a passed test, and before a restart that would hide a hang.
import { Status } from '../../ble/hci-values.js';
import { H4 } from '../../ble/h4.js';
import { START } from '../../timeline/timeline.js';
import { DEFERRAL_MS } from '../../zephyr/log-clock.js';
import { reset } from '../booting.js';
import { kitsOf, type LiveKit, type TestContext } from '../live-kit.js';
import { Air } from './air.js';
import { contactsOf, type HeldLink } from './contacts.js';
import { isDead } from './dead-kit.js';
import { lastActionOn, showedLife } from './signs.js';

/** The same timeouts as for a test's own requests and commands. */
const [LINK_MS, SHELL_MS] = [10_000, 5000];
/** Just short of ATT's timeout. */
const ATT_MS = 29_000;
const SCAN_MS = 1500;
const ENTER = Buffer.from('\r');

const IF_MEANT = 'If the firmware is meant to fall silent here, have it log that, or end the test by waking it.';

/** The kits that have shown no sign of life since the test's last action on them. */
export function silentKits(context: TestContext, air = new Air(context)): LiveKit[] {
  return kitsOf(context).filter((live) => !showedLife(live, lastActionOn(live, air), air));
}

/**
 * Probes the kits, and fails the test if one hangs. Returns those that gave no sign of life, now or at an earlier call.
 */
export async function checkLiveness(context: TestContext, kits = kitsOf(context)): Promise<LiveKit[]> {
  const air = new Air(context);
  const silent = silentKits(context, air);
  const unsure = kits.filter(
    (live) => silent.includes(live) || (live.lastAbsence && !showedLife(live, live.lastAbsence, air)),
  );
  for (const live of unsure) {
    const isSilent = silent.includes(live);
    live.wasSilent ||= isDead(live) ? isSilent : !(await live.located(() => ask(live, air, isSilent)));
  }
  return kitsOf(context).filter((live) => live.wasSilent);
}

/**
 * A restart would hide a hang or a late crash, so the kit is probed first if a negated matcher depends on it. A restart
 * in the clean-up after a test first waits for all the end-of-test checks.
 */
export async function beforeRestart(live: LiveKit): Promise<void> {
  const { context, lastAbsence, lastStart } = live;
  if (context.runner.hasPassed?.()) {
    await context.timeline.watch(context.crashWatchMs ?? 0);
    await checkLiveness(context);
  } else if (lastAbsence && lastAbsence.seq >= lastStart.ready.seq && !live.recorder.crashExpected) {
    await checkLiveness(context, [live]);
  }
}

/**
 * Probes a kit, and returns false if there is no sign of life. A kit that printed after the last action may be asleep,
 * so it has hung only if it ignores a request on a live link. A kit may stop advertising at any time, which is never a
 * hang.
 */
async function ask(live: LiveKit, air: Air, isSilent: boolean): Promise<boolean> {
  const { timeline } = live.context;
  const since = timeline.mark();
  const link = contactsOf(live.context).links.findLast(
    (one) => !one.ending() && one.began.seq > live.recorder.lastReset.seq && air.ownerOf(one.peer) === live,
  );
  const onLink = link && (await askOnLink(live, link));
  if (onLink === 'answered') return true;
  if (onLink === 'ignored') throw hang(live, `${link?.peer} kept its link, but did not answer an ATT request`);

  const atShell = live.recorder.isAtPrompt ? await askShell(live) : undefined;
  if (atShell) return true;
  await listenFor(live, air);
  if (showedLife(live, since, new Air(live.context))) return true;
  if (!isSilent) {
    const bare = live.lastBareAbsence;
    return onLink !== 'lost' && atShell === undefined && (!bare || showedLife(live, bare, air));
  }
  if (onLink === 'lost') throw hang(live, 'its link to the host timed out');
  if (atShell === false && (hasTakenInput(live) || (await answersAfterReset(live))))
    throw hang(live, 'its shell stood at the prompt, but did not answer Enter');
  return false;
}

function hang(live: LiveKit, how: string): unknown {
  live.checkSoleReader();
  live.context.timeline.throwIfFailed();
  const details = { code: 'hang', weight: 'fatal', remedy: IF_MEANT } as const;
  return live.context.timeline.failNow(live.failure(`hangs: ${how}`, details));
}

async function askOnLink(
  { context: { timeline } }: LiveKit,
  link: HeldLink,
): Promise<'answered' | 'ignored' | 'lost' | 'unknown'> {
  const since = timeline.mark();
  let answered = false;
  link.request(() => (answered = true));
  const outcome = () => {
    const ending = link.ending();
    if (answered) return 'answered';
    return ending && (ending.reason === Status.SupervisionTimeout ? 'lost' : 'unknown');
  };
  // A peer may sleep through half of the supervision timeout. At ATT's own timeout the stack ends the link.
  const heard = await timeline.wait(outcome, Math.min(LINK_MS + link.supervisionTimeoutMs(), ATT_MS));
  const wasSent = timeline.some(
    link.host,
    'hci',
    since,
    ({ direction, data }) => direction === 'sent' && data[0] === H4.Acl,
  );
  return heard ?? (wasSent ? 'ignored' : 'unknown');
}

/** Sends Enter to the shell, and returns whether it answered. Undefined if the console cannot be written to. */
async function askShell({ context: { timeline }, controls }: LiveKit): Promise<boolean | undefined> {
  const since = timeline.record(controls.name, { type: 'write', data: ENTER });
  try {
    await controls.console.write(ENTER);
  } catch {
    timeline.throwIfFailed();
    return undefined;
  }
  const answered = () => timeline.some(controls.name, 'bytes', since, () => true) || undefined;
  return (await timeline.wait(answered, SHELL_MS)) ?? false;
}

/** The shell has echoed something in this test, so what is written does reach it. */
const hasTakenInput = ({ context, controls, recorder, lastInput }: LiveKit) =>
  lastInput !== undefined &&
  context.timeline.some(controls.name, 'line', START, ({ text }) => recorder.life.prompts.isEcho(text));

/** Tells a shell that has stopped from a console whose input is not wired. */
async function answersAfterReset(live: LiveKit): Promise<boolean> {
  const { context, recorder } = live;
  await reset(live);
  await context.timeline.wait(() => recorder.isAtPrompt || undefined, SHELL_MS);
  // The rest of the boot's output must not be taken for the answer.
  await context.timeline.watch(DEFERRAL_MS);
  return recorder.isAtPrompt && (await askShell(live)) === true;
}

async function listenFor(live: LiveKit, air: Air): Promise<void> {
  if (!air.hasAdvertised(live)) return;
  const [scan] = contactsOf(live.context).scanners;
  await scan?.((address) => air.ownerOf(address) === live, SCAN_MS);
}
