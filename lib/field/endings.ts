// Interprets disconnection reasons, for logs and captures alike.
import { describeHciError, isOrderlyEnd } from '../ble/codes.js';
import { Status } from '../ble/hci-values.js';
import { hex } from '../support/text.js';

/** An attempt that the application gave up, and directed advertising that nobody answered. */
const NO_LINK_LOST: number[] = [Status.UnknownConnection, Status.AdvertisingTimeout];
const LEAST_REPEATS = 3;

const ENDINGS: Record<number, [id: string, text: string]> = {
  [Status.AuthenticationFailure]: ['link-refused', 'One side ended the link for a failure of authentication.'],
  [Status.KeyMissing]: [
    'one-sided-bond',
    'The link ended for a missing key, so the bond is probably on one side only.',
  ],
  [Status.SupervisionTimeout]: [
    'supervision-timeout',
    'Supervision timeout: the peer was reset, crashed, lost power or went out of range.',
  ],
  [Status.ResponseTimeout]: ['procedure-timeout', "One controller did not answer the other's procedure within 40 s."],
  [Status.InstantPassed]: [
    'instant-passed',
    'A change of parameters, channels or PHY came too late, as it does when packets are lost.',
  ],
  [Status.UnacceptableParameters]: [
    'parameters-refused',
    "One side ended the link, as it did not accept the other's connection parameters.",
  ],
  [Status.MicFailure]: [
    'keys-differ',
    `The link ended with ${hex(Status.MicFailure)}, a MIC failure: the two sides probably used different keys.`,
  ],
  [Status.NotEstablished]: [
    'not-established',
    'A link was never established: the peer did not answer in its first six events.',
  ],
};

/** Undefined for a disconnection that is not a failure. */
export function causeOfEnding(reason: number | undefined): { id: string; text: string } | undefined {
  if (reason === undefined || isOrderlyEnd(reason) || NO_LINK_LOST.includes(reason)) return undefined;
  const [id, text] = ENDINGS[reason] ?? ['link-lost', `A link ended with ${describeHciError(reason)}.`];
  return { id, text };
}

/** The failure that ended the most links, if it ended more than one. */
export function repeatedEnding<End extends { reason?: number }>(
  ends: Iterable<End>,
): { id: string; text: string; first: End } | undefined {
  const tallies = new Map<number | undefined, { first: End; times: number }>();
  let all = 0;
  for (const end of ends) {
    const tally = tallies.get(end.reason) ?? { first: end, times: 0 };
    tallies.set(end.reason, tally);
    tally.times++;
    all++;
  }
  const [most] = [...tallies.values()]
    .filter(({ first }) => causeOfEnding(first.reason))
    .sort((a, b) => b.times - a.times);
  if (!most || most.times < LEAST_REPEATS) return undefined;
  const { first, times } = most;
  const share = times === all ? `All ${all} links` : `${times} of ${all} links`;
  return first.reason === Status.NotEstablished
    ? {
        id: 'not-established',
        text: `${share} fail to be established (${hex(first.reason)}). Usual reasons are a wrong low-frequency clock, and a poor signal.`,
        first,
      }
    : { id: 'links-keep-failing', text: `${share} end with ${describeHciError(first.reason ?? 0)}.`, first };
}
