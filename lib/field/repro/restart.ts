import { describeHciError } from '../../ble/codes.js';
import { Status } from '../../ble/hci-values.js';
import { type LogEvent, ofType } from '../decode/decode.js';
import { type LogSegment, type Side, SIDES } from './align.js';
import { both, has, LINK_WAIT } from './link-steps.js';
import { notEnough, type Step } from './script.js';

export function until(type: LogEvent['type'], events: LogEvent[] = []): LogEvent[] {
  const end = events.findIndex((event) => event.type === type);
  return end < 0 ? events : events.slice(0, end);
}

const keyboardEvents = (scenes: LogSegment[]) => scenes.flatMap(({ keyboard = [] }) => keyboard);

function keyboardIsAlone(scenes: LogSegment[]): boolean {
  const events = keyboardEvents(scenes);
  const life = events.slice(events.findLastIndex(({ type }) => type === 'boot') + 1);
  const ends = ofType(life, 'disconnected').length;
  return ends > 0 && ends >= ofType(life, 'connected').length;
}

/** The kits that restart in a segment: those whose log shows it, or else the one whose log is missing. */
function restartedIn(scene: LogSegment, linkLost: boolean): Side[] {
  const logged = SIDES.filter((side) => ofType(scene[side] ?? [], 'boot').length > 0);
  if (logged.length > 0 || !linkLost) return logged;
  const unseen = SIDES.filter((side) => !scene[side]);
  if (unseen.length === 0) throw notEnough('a link is lost though neither kit restarts, so no press explains it');
  return unseen;
}

/** The restart that ended a segment's link, if any. `mark` names that moment if the old link outlasts it. */
export function restartAfter(
  scenes: LogSegment[],
  index: number,
  bonded: boolean,
): { step: Step; mark?: string } | undefined {
  const [scene = {}, next, afterNext] = scenes.slice(index);
  const odd = ofType(both(scene), 'disconnected').find(({ reason }) => reason !== Status.SupervisionTimeout);
  if (odd)
    throw notEnough(
      `the link ends at line ${odd.line} with ${odd.reason === undefined ? 'no reason' : describeHciError(odd.reason)}, which no press or reset of these samples causes`,
    );
  const relinks = next?.opening?.type === 'connected';
  const centralLostIt = ofType(scene.central ?? [], 'disconnected').length > 0;
  const restarted = restartedIn(scene, relinks || centralLostIt || keyboardIsAlone(scenes.slice(0, index + 1)));
  if (restarted.length === 0) return undefined;

  const bondUnused = bonded && relinks && !has(next, 'security-changed');
  const pairsAgain = bondUnused && afterNext?.opening?.type === 'passkey';
  const refused = bondUnused && (has(next, 'security-failed') || has(next, 'key-not-sent'));
  const erased = (side: Side) => pairsAgain || (side === 'keyboard' && refused);
  // Only the central asks to pair, so it has lost its bond even if there is no log of it.
  const kits = SIDES.filter((side) => restarted.includes(side) || (side === 'central' && pairsAgain && !scene.central));

  const onlyCentral = kits.join() === 'central';
  const nextLink = until('connected', until('boot', keyboardEvents(scenes.slice(index + 1))).slice(1));
  const droppedFirst =
    ofType(scene.keyboard ?? [], 'disconnected').length > 0 && keyboardIsAlone(scenes.slice(0, index + 1));
  const mark =
    onlyCentral && !droppedFirst && ofType(nextLink, 'key-not-sent').length > 0 ? `restart${index}` : undefined;
  const waitsOut = onlyCentral && !mark;

  const guesses = [
    ...kits.map((side) => `the ${side} ${erased(side) ? 'lost its bond' : 'was reset from outside'}`),
    ...(waitsOut ? ['the old link was over before a new one was used, as it is when it has lasted 5 s'] : []),
    ...(mark ? ['that was within 5 s of connecting, while a link takes 4 s to time out'] : []),
  ];
  const calls = kits.map((side) => `${side}.${erased(side) ? 'eraseBonds' : 'reset'}()`);
  const code = [
    ...(waitsOut ? ['await central.watch(5500);'] : []),
    ...(mark ? ['await keyboard.advertise();', `const ${mark} = keyboard.mark();`] : []),
    calls.length > 1 ? `await Promise.all([${calls.join(', ')}]);` : `await ${calls.join()};`,
    ...(waitsOut ? [`await expect(keyboard).toLog('Disconnected from', { ${LINK_WAIT} });`] : []),
    ...(mark ? [`await expect(central).toLog('Connected: ', { ${LINK_WAIT} });`] : []),
    ...(centralLostIt && !relinks ? [`await expect(central).toLog('Disconnected: ', { ${LINK_WAIT} });`] : []),
  ];
  return { step: { guess: `${guesses.join('; ')}.`, code }, mark };
}
