import { type LogEvent, ofType } from '../decode/decode.js';
import { literal } from '../../support/safe-text.js';
import { type LogSegment, type Side, SIDES } from './align.js';
import { pressKey, repeated } from './keys.js';
import { notEnough, type Step } from './script.js';

export const LINK_WAIT = 'timeout: 15_000';
const NOT_READY = 'HID device not ready';
export const LET_IT_SUBSCRIBE = ['// The central logs a subscription before it makes it.', 'await central.watch(400);'];
const PAIRING_TIMED_OUT = 9;
const SUBSCRIBED = `await expect(central).toLog('Subscribe to boot keyboard report', { ${LINK_WAIT} });`;

export const both = (scene?: LogSegment): LogEvent[] => [...(scene?.central ?? []), ...(scene?.keyboard ?? [])];
export const has = (scene: LogSegment | undefined, type: LogEvent['type']): boolean =>
  ofType(both(scene), type).length > 0;

export const lineOf = (scene: LogSegment): string =>
  `From ${SIDES.flatMap((side) => (scene[side]?.[0] ? [`the ${side}'s line ${scene[side][0].line}`] : [])).join(' and ')}.`;

export const expectKeyError = (reason: number): string =>
  `await expect(keyboard).toLog(${literal(`Key report send error: ${reason}`)});`;

const expectFailures = (scene: LogSegment, wait = LINK_WAIT): string[] =>
  SIDES.flatMap((side) => {
    const [security] = ofType(scene[side] ?? [], 'security-failed');
    const [pairing] = ofType(scene[side] ?? [], 'pairing-failed');
    const lines = [security && `/Security failed: .* err ${security.reason}\\b/`, pairing && "'Pairing failed conn'"];
    return security ? [`await expect(${side}).toLog([${lines.filter(Boolean).join(', ')}], { ${wait} });`] : [];
  });

/** The step for a connection. There is none when a pairing follows at once, as that connects too. */
export function connectionStep(
  scene: LogSegment,
  next: LogSegment | undefined,
  besideOldLink: boolean,
): Step | undefined {
  const source = lineOf(scene);
  const connect = 'await central.connectTo(keyboard);';
  if (has(scene, 'security-failed')) return { source, code: [connect, ...expectFailures(scene)], symptom: true };
  // reconnectTo() requires keys to arrive, which may be exactly what fails here.
  if (has(scene, 'security-changed') && besideOldLink) return { source, code: [SUBSCRIBED] };
  if (has(scene, 'security-changed')) return { source, code: ['await central.reconnectTo(keyboard);'] };
  if (next?.opening?.type === 'passkey') return undefined;
  return { source, code: [connect, `await expect(keyboard).toLog('Connected ');`] };
}

/** An answer that comes after the pairing has failed changes nothing. A rejection is printed after its failure. */
function answerOf(scene: LogSegment, side: Side): boolean | undefined {
  const events = scene[side] ?? [];
  const [answer] = ofType(events, 'answered');
  const [failure] = ofType(events, 'security-failed');
  const late = answer && failure && failure.line < answer.line;
  return late && (answer.accepted || failure.reason === PAIRING_TIMED_OUT) ? undefined : answer?.accepted;
}

/** The counts are of the failed key reports and the refused presses before the central had subscribed. */
export function pairingStep(scene: LogSegment, earlyErrors: number, earlyRefusals: number): Step {
  const source = lineOf(scene);
  const connect = 'await central.connectTo(keyboard);';
  const confirm = (side: Side) => `await ${side}.confirmPasskey();`;
  if (has(scene, 'paired')) {
    if (earlyErrors + earlyRefusals > 0) {
      const keys = earlyErrors > 0 ? [pressKey(Math.ceil(earlyErrors / 2)), expectKeyError(-13)] : [];
      const refused = [
        repeated(earlyRefusals, 'await central.button(3).press();'),
        `await expect(central).toLog('${NOT_READY}');`,
      ];
      const [first, second] = earlyErrors > 0 ? (['keyboard', 'central'] as const) : SIDES;
      return {
        source,
        guess:
          'these presses came before the central had subscribed. The second answer is held back, to be sure of that.',
        code: [
          connect,
          confirm(first),
          ...keys,
          ...(earlyErrors === 0 ? refused : []),
          confirm(second),
          SUBSCRIBED,
          ...LET_IT_SUBSCRIBE,
        ],
        symptom: true,
      };
    }
    if (!scene.central || has(scene, 'subscribed')) {
      return {
        source,
        code: ['await central.pairWith(keyboard);', `await expect(central).toLog('Pairing completed');`],
      };
    }
    const paired = `await expect(central).toLog('Pairing completed', { ${LINK_WAIT} });`;
    return { source, code: [connect, ...SIDES.map(confirm), paired] };
  }

  const [failure] = ofType(both(scene), 'security-failed');
  const accepted = SIDES.filter((side) => answerOf(scene, side) === true).map(confirm);
  if (!failure) {
    const prompted = `expect(await central.passkey()).toBe(await keyboard.passkey());`;
    return { source: `${source} The pairing gets no further.`, code: [connect, prompted, ...accepted] };
  }
  if (failure.reason === PAIRING_TIMED_OUT) {
    const code = [connect, ...accepted, ...expectFailures(scene, 'timeout: 45_000')];
    return { source: `${source} The passkey times out.`, code, symptom: true };
  }
  const logged = SIDES.find((side) => answerOf(scene, side) === false);
  const rejecting = logged ?? (failure.reason === 1 ? SIDES.find((side) => !scene[side]) : undefined);
  if (!rejecting)
    throw notEnough(`security fails with error ${failure.reason} at line ${failure.line}, and no press explains it`);
  const prompts = SIDES.map((side) => `await ${side}.passkey();`);
  return {
    source,
    guess: logged ? undefined : `the passkey was rejected on the ${rejecting}, whose log is missing.`,
    code: [connect, ...prompts, ...accepted, `await ${rejecting}.rejectPasskey();`, ...expectFailures(scene)],
    symptom: true,
  };
}
