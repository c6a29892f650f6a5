import { SmpError } from '../../ble/smp.js';
import { literal } from '../../support/safe-text.js';
import { hex } from '../../support/text.js';
import type { Captured, CaptureEvent } from '../capture/events.js';
import { failing, tolerating } from './host-steps.js';
import { notEnough } from './script.js';

/** The reasons that a phone gives when its user cancels. */
const CANCELLATIONS: number[] = [
  SmpError.PASSKEY_ENTRY_FAILED,
  SmpError.UNSPECIFIED_REASON,
  SmpError.NUMERIC_COMPARISON_FAILED,
];

/** Statements that the pairings of a test share. */
export const passkeyReader = (kit: string): string[] => [
  `let pairingFrom = ${kit}.mark();`,
  `const shownPasskey = () => ${kit}.waitFor('a passkey', () => ${kit}.console.lines({ since: pairingFrom })` +
    String.raw`.map(({ text }) => /passkey.*\b(\d{6})\b/i.exec(text)?.[1]).find(Boolean));`,
];

export const usesPasskey = ({ method }: Captured<'pairing'>): boolean =>
  method === 'numeric comparison' || method === 'passkey entry';

/** The call that pairs as the host did. `atPrompt` is what the device's user does while a passkey is compared. */
export function pairCall(
  { method, enteredOn, legacy, at }: Captured<'pairing'>,
  result: CaptureEvent | undefined,
  link: string,
  atPrompt: string,
): string {
  if (method === 'out-of-band data' || (enteredOn && enteredOn !== 'host'))
    throw notEnough(
      `the pairing at ${at} takes ${enteredOn ? 'a passkey typed on the device' : method}, which a test must do by hand`,
    );
  const cancels = result?.type === 'pairing-failed' && result.by === 'host';
  if (cancels && (!CANCELLATIONS.includes(result.reason) || !(enteredOn || method === 'numeric comparison')))
    throw notEnough(`the host ends the pairing at ${result.at} in a way that ours cannot be made to`);
  const leaves = result?.type === 'host-reset' || (result?.type === 'disconnected' && result.by === 'host');
  const never = 'new Promise<never>(() => {})';
  const compare = leaves ? `return ${never};` : cancels ? 'return false;' : `${atPrompt} return true;`;
  const options = [
    method === 'numeric comparison' && `async compare() { await shownPasskey(); ${compare} }`,
    enteredOn &&
      `enter: ${leaves ? `() => ${never}` : cancels ? '() => shownPasskey().then(() => undefined)' : 'shownPasskey'}`,
    legacy && 'legacy: true',
  ].filter(Boolean);
  return `${link}.pair(${options.length > 0 ? `{ ${options.join(', ')} }` : ''})`;
}

/** The statement that waits for a pairing to end as it did. Undefined if the host did not wait. */
export function pairingEnd(call: string, result: CaptureEvent | undefined, asserted: boolean): string | undefined {
  if (result?.type === 'encrypted') return `await ${call};`;
  if (result?.type !== 'pairing-failed') return asserted ? failing(call, '/30 s|timed out/') : undefined;
  return asserted && result.by === 'peer'
    ? failing(call, literal(`the peer gave SMP error ${hex(result.reason)}`))
    : tolerating(call);
}
