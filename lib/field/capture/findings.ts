import { asksForSecurity, AttError } from '../../ble/att.js';
import type { Named } from '../../ble/attribute-table.js';
import { describeAttError, describeHciError, describeSmpError } from '../../ble/codes.js';
import { problemWithParameters } from '../../ble/connection-parameters.js';
import { Status } from '../../ble/hci-values.js';
import { problemWithReport } from '../../hid-checks/inputs.js';
import { causeOfEnding, repeatedEnding } from '../endings.js';
import { type Capture, type Captured, type CapturedLink, type CaptureEvent, having } from './events.js';

/** Something that went wrong in a capture. */
interface CaptureProblem {
  id: string;
  text: string;
  event: CaptureEvent;
}

/** The deadline of ATT and of SMP, less some slack for the peer's own clock. */
const PROTOCOL_TIMEOUT_MS = 29_000;
const ROUTINE_ERRORS: number[] = [
  AttError.ATTRIBUTE_NOT_FOUND,
  AttError.REQUEST_NOT_SUPPORTED,
  AttError.UNSUPPORTED_GROUP_TYPE,
];
const [REPORT, PROTOCOL_MODE] = ['2a4d', '2a4e'];
const INPUTS = [REPORT, '2a22', '2a33'];
/** Reports that were queued before a change of protocol may come this long after it. */
const IN_FLIGHT_MS = 2000;

export const isInput = (attribute: Named | undefined): boolean => INPUTS.includes(attribute?.uuid ?? '');

/** Whether the error is routine: the end of a discovery, or a peer declining an optional feature. */
export const isRoutine = ({ operation, error }: Captured<'request'>): boolean =>
  (operation === 'discovery' || operation === 'other') && (error === undefined || ROUTINE_ERRORS.includes(error));

function findingsOf({ events }: CapturedLink, captureEndMs: number): CaptureProblem[] {
  const findings: CaptureProblem[] = [];
  const [end] = having(events, 'disconnected', 'host-reset');
  const outlasts = ({ timeMs }: CaptureEvent) => (end?.timeMs ?? captureEndMs) - timeMs >= PROTOCOL_TIMEOUT_MS;
  const lastSecurity = having(events, 'encrypted', 'pairing', 'encryption-failed').at(-1)?.at ?? 0;
  const lastSettled = having(events, 'encrypted', 'pairing-failed', 'encryption-failed').at(-1)?.at ?? 0;
  const isWhole = events[0]?.type === 'connected';
  let encrypted = !isWhole;
  let mode = isWhole ? { protocol: 'report', fromMs: 0, isWritten: false } : undefined;
  for (const event of events) {
    const add = (id: string, text: string) => findings.push({ id, text, event });
    if (event.type === 'encrypted') encrypted = true;
    else if (event.type === 'disconnected') {
      const ending = causeOfEnding(event.reason);
      if (ending) add(ending.id, ending.text);
    } else if (event.type === 'pairing-failed')
      add('pairing-failed', `The ${event.by} ended the pairing with SMP error ${describeSmpError(event.reason)}.`);
    else if (event.type === 'pairing' && event.at > lastSettled && outlasts(event))
      add('pairing-timed-out', 'A pairing was begun, and not finished within 30 s.');
    else if (event.type === 'encryption-failed' && event.reason === Status.KeyMissing)
      add('one-sided-bond', 'Encryption failed for a missing key, so the bond is probably on one side only.');
    else if (event.type === 'encryption-failed')
      add('encryption-failed', `Encryption failed with ${describeHciError(event.reason)}.`);
    else if (event.type === 'parameters-requested' && problemWithParameters(event.request))
      add(
        'bad-parameters',
        `The ${event.by} asks for parameters that no link can have: ${problemWithParameters(event.request)}.`,
      );
    else if (event.type === 'notification' && isInput(event.attribute)) {
      const flaw = event.report && problemWithReport({ ...event.report, bytes: [...event.value] });
      if (flaw) add('bad-report', `Hosts may drop its input: ${flaw}.`);
      if (!encrypted) add('input-unencrypted', 'Input is sent on a link that is not encrypted.');
      const protocol = event.attribute?.uuid === REPORT ? 'report' : 'boot';
      if (mode && mode.protocol !== protocol && event.timeMs > mode.fromMs)
        add(
          'wrong-protocol',
          `Input comes in ${protocol} protocol on a link in ${mode.protocol} protocol, so hosts ignore it.`,
        );
    } else if (event.type === 'request') {
      const { operation, error, answeredMs, attribute, value } = event;
      const wantsSecurity = asksForSecurity(error) || error === AttError.INSUFFICIENT_ENCRYPTION_KEY_SIZE;
      const isMended = wantsSecurity && event.at < lastSecurity;
      if (error !== undefined && !isRoutine(event) && !isMended)
        add('att-error', `A request was refused with ATT error ${describeAttError(error)}.`);
      if (answeredMs === undefined && operation !== 'write without response' && outlasts(event))
        add('att-timed-out', 'A request got no answer within 30 s, after which the link is of no use.');
      const isGranted = error === undefined && answeredMs !== undefined;
      if (
        !encrypted &&
        isGranted &&
        isInput(attribute) &&
        operation === 'write' &&
        value?.some(Boolean) &&
        attribute?.descriptor
      )
        add('input-unencrypted', 'Input can be subscribed to on a link that is not encrypted.');
      if (attribute?.uuid !== PROTOCOL_MODE) continue;
      if (operation !== 'read')
        mode =
          encrypted && value?.length === 1 && value.readUInt8(0) <= 1
            ? { protocol: value[0] ? 'report' : 'boot', fromMs: event.timeMs + IN_FLIGHT_MS, isWritten: true }
            : undefined;
      else if (mode?.isWritten === false && value?.[0] === 0)
        add(
          'begins-in-boot-protocol',
          'The link begins in boot protocol, and every link must begin in report protocol.',
        );
    }
  }
  return findings;
}

/** Every problem on these links, in order. */
export const problemsOn = (links: readonly CapturedLink[], { endMs }: Capture): CaptureProblem[] =>
  links.flatMap((link) => findingsOf(link, endMs)).sort((a, b) => a.event.at - b.event.at);

/** The first problem of each kind. */
export function causesOf(capture: Capture): CaptureProblem[] {
  const repeated = repeatedEnding(having(capture.events, 'disconnected', 'connect-failed'));
  const notConnected = having(capture.events, 'connect-failed').flatMap((event) => {
    const ending = causeOfEnding(event.reason);
    return ending ? { ...ending, event } : [];
  });
  const causes = new Map<string, CaptureProblem>(repeated && [[repeated.id, { ...repeated, event: repeated.first }]]);
  for (const finding of [...notConnected, ...problemsOn(capture.links, capture)]) {
    const key = repeated && finding.id === causeOfEnding(repeated.first.reason)?.id ? repeated.id : finding.text;
    if (!causes.has(key)) causes.set(key, finding);
  }
  return [...causes.values()].sort((a, b) => a.event.at - b.event.at);
}
