import { HID_DEVICE_NAMES } from '../../ble/attribute-names.js';
import type { Named } from '../../ble/attribute-table.js';
import { describeAttError, describeHciCommand, describeHciError, describeSmpError } from '../../ble/codes.js';
import type { ConnectionParameters } from '../../ble/connection-parameters.js';
import { Gatt } from '../../ble/gatt.js';
import { literal, printable } from '../../support/safe-text.js';
import { hex } from '../../support/text.js';
import { seconds } from '../../timeline/format.js';
import { numberedRows } from '../rows.js';
import { type Capture, type Captured, type CaptureEvent, having } from './events.js';
import { causesOf, isInput, isRoutine } from './findings.js';

/** Whether a value is safe to show. Any other may hold what a user typed or an application sent. */
export const isPublic = ({ attribute, type, value }: Captured<'request' | 'notification'>): boolean =>
  attribute !== undefined &&
  (attribute.descriptor === Gatt.Ccc ||
    (HID_DEVICE_NAMES[attribute.uuid] !== undefined && !isInput(attribute)) ||
    (type === 'request' && isInput(attribute) && value?.length === 1 && attribute.descriptor === undefined));

export const isSubscription = ({ attribute, operation }: Captured<'request'>): boolean =>
  attribute?.descriptor === Gatt.Ccc && operation !== 'read';

export function nameOf({ attribute, handle }: { attribute?: Named; handle: number }, withDescriptor = true): string {
  if (!attribute) return `handle ${hex(handle, 4)}`;
  const { uuid, index, descriptor } = attribute;
  const name = `${HID_DEVICE_NAMES[uuid] ?? uuid}${index === undefined ? '' : ` ${index + 1}`}`;
  return descriptor && withDescriptor ? `descriptor ${descriptor} of ${name}` : name;
}

const parametersIn = (
  { intervalMs, latency, supervisionTimeoutMs }: ConnectionParameters,
  interval = `${intervalMs}`,
) => `interval ${interval} ms, latency ${latency}, timeout ${supervisionTimeoutMs} ms`;

const LONGEST_SHOWN = 24;
const valueIn = (event: Captured<'request' | 'notification'>, typed: boolean) =>
  event.value && event.value.length <= LONGEST_SHOWN && (typed || isPublic(event))
    ? `: ${event.value.toString('hex')}`
    : '';

function requestInWords(event: Captured<'request'>, typed: boolean): string | undefined {
  const { by, operation, error, answeredMs, value } = event;
  const unanswered = answeredMs === undefined && operation !== 'write without response';
  if (isRoutine(event) && !unanswered) return operation === 'discovery' ? `the ${by} discovers services` : undefined;
  const verbs = {
    read: 'reads',
    write: 'writes',
    'write without response': 'writes',
    discovery: 'discovers from',
    other: 'makes a request at',
  };
  const what = isSubscription(event)
    ? `${value?.some(Boolean) ? 'subscribes to' : 'unsubscribes from'} ${nameOf(event, false)}`
    : `${verbs[operation]} ${nameOf(event)}${valueIn(event, typed)}`;
  const result =
    error === undefined ? (unanswered ? ', with no answer' : '') : `: ATT error ${describeAttError(error)}`;
  return `the ${by} ${what}${result}`;
}

function notificationInWords(event: Captured<'notification'>, typed: boolean): string {
  const { report, by } = event;
  if (!report) return `the ${by} notifies ${nameOf(event)}${valueIn(event, typed)}`;
  const name = report.protocol === 'boot' ? 'boot report' : `input report ${report.id}`;
  if (!typed) return name;
  const { modifiers = [], keys = [], buttons = [] } = report;
  const moves = (['x', 'y', 'wheel', 'pan'] as const).flatMap((axis) =>
    report[axis] ? `${axis} ${report[axis]}` : [],
  );
  const active = [...modifiers, ...keys, ...buttons.map((n) => `button ${n}`), ...moves].join(' + ');
  return `${name}: ${active || (event.value.some(Boolean) ? event.value.toString('hex') : 'nothing down')}`;
}

/** Describes an event, or returns undefined if it is not worth showing. Typed text is shown only with `typed`. */
export function captureWords(event: CaptureEvent, typed: boolean): string | undefined {
  switch (event.type) {
    case 'connected':
      return `connected to ${event.address}, as ${event.role}: ${parametersIn(event.parameters)}`;
    case 'connect-failed':
      return `no connection to ${event.address}: ${describeHciError(event.reason)}`;
    case 'disconnected':
      return `disconnected${event.by ? ` by the ${event.by}` : ''}: ${describeHciError(event.reason)}`;
    case 'host-reset':
      return 'the host reset its controller';
    case 'parameters-requested': {
      const { minIntervalMs, maxIntervalMs, ...rest } = event.request;
      return `the ${event.by} asks for ${parametersIn({ intervalMs: 0, ...rest }, `${minIntervalMs} to ${maxIntervalMs}`)}`;
    }
    case 'parameters-refused':
      return `the ${event.by} does not take those parameters`;
    case 'parameters-changed':
      return `parameters changed: ${parametersIn(event.parameters)}`;
    case 'security-requested':
      return `the ${event.by} asks for security`;
    case 'pairing': {
      const where = event.enteredOn && ` on ${event.enteredOn === 'both' ? 'both sides' : `the ${event.enteredOn}`}`;
      return `the ${event.by} begins ${event.legacy ? 'legacy ' : ''}pairing${event.method ? `, by ${event.method}${where ?? ''}` : ''}`;
    }
    case 'pairing-failed':
      return `the ${event.by} ends the pairing: SMP error ${describeSmpError(event.reason)}`;
    case 'encrypting':
      return 'encryption is begun with a stored key';
    case 'encrypted':
      return event.afterPairing ? 'paired and encrypted' : 'encrypted';
    case 'encryption-failed':
      return `encryption failed: ${describeHciError(event.reason)}`;
    case 'command-refused':
      return `the controller refused command ${describeHciCommand(event.opcode)}: ${describeHciError(event.reason)}`;
    case 'unreadable-report-map':
      return `reports are not decoded, as the captured report map is malformed or incomplete: ${event.problem}`;
    case 'request':
      return requestInWords(event, typed);
    case 'notification':
      return notificationInWords(event, typed);
  }
}

/** The lines that sum a capture up. */
export function summaryOf(capture: Capture, typed: boolean): string[] {
  const { unit, losses, classicLinks, events } = capture;
  const inputs = having(events, 'notification').filter(({ attribute }) => isInput(attribute));
  const text = inputs.map(({ report }) => report?.text ?? '').join('');
  const causes = causesOf(capture).map(
    ({ event, text: cause }) => `Likely cause, ${unit} ${event.at}: ${cause} (${captureWords(event, typed)})`,
  );
  const [refusal] = having(events, 'command-refused');
  const noCause = refusal
    ? `No known pattern of failure on a link. The controller refused a command at ${unit} ${refusal.at}.`
    : capture.links.length === 0
      ? 'The capture holds no Bluetooth LE link.'
      : `${losses.length > 0 ? 'What it has' : 'The capture'} shows no failure.`;
  return [
    ...losses,
    ...(classicLinks > 0 ? [`Links of Bluetooth Classic, which are not decoded: ${classicLinks}.`] : []),
    ...(inputs.some(({ report, isCut }) => !report && !isCut)
      ? ['Some reports are not decoded, for want of their report map.']
      : []),
    ...(text ? [typed ? `Typed: ${literal(text)}` : 'It holds typed text, which --typed shows.'] : []),
    ...(causes.length > 0 ? causes : [noCause]),
  ];
}

/** What happened in a capture, for a terminal. */
export function storyOfCapture(capture: Capture, typed: boolean): string {
  const { name, format, links, events } = capture;
  const rows = events.map((event) => {
    const words = captureWords(event, typed);
    const link = links.length > 1 && event.link ? `link ${event.link}: ` : '';
    return { number: event.at, lead: words && `${seconds(event.timeMs).padStart(10)}  `, words: words && link + words };
  });
  return [
    `${name}: ${format}. The host made it, and the peer is the other end.`,
    ...numberedRows(rows),
    ...summaryOf(capture, typed),
  ]
    .map(printable)
    .join('\n');
}

/** The capture's events and causes for `--json`, without private data. */
export function objectsOf(capture: Capture, typed: boolean): object[] {
  const placed = ({ at, timeMs, ...rest }: { at: number; timeMs: number }) => ({ [capture.unit]: at, timeMs, ...rest });
  const shown = (event: CaptureEvent) => {
    if (event.type !== 'request' && event.type !== 'notification') return event;
    const value = typed || isPublic(event) ? event.value?.toString('hex') : undefined;
    const { report } = event.type === 'notification' ? event : {};
    const { protocol, id } = report ?? {};
    return { ...event, length: event.value?.length, value, report: report && (typed ? report : { protocol, id }) };
  };
  const causes = causesOf(capture).map(({ id, text, event }) => {
    const { at, timeMs, link } = event;
    return { at, timeMs, link, type: 'cause', id, text, evidence: captureWords(event, typed) };
  });
  return [
    ...[...capture.events.map(shown), ...causes].sort((a, b) => a.at - b.at).map(placed),
    ...capture.losses.map((text) => ({ type: 'loss', text })),
  ];
}
