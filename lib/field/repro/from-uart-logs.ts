import { basename } from 'node:path';
import { AttError } from '../../ble/att.js';
import { Status } from '../../ble/hci-values.js';
import { findFrom, type List } from '../../support/packed-list.js';
import { hex } from '../../support/text.js';
import { type DecodedLog, eachOfType, type LogEvent } from '../decode/decode.js';
import { inWords, isFailure } from '../decode/story.js';
import { MOST_EVENTS, notEnough, type Script, type Step, tooLong } from './script.js';

const KITS: Record<string, string> = { central_uart: 'uartCentral', peripheral_uart: 'uartPeripheral' };
const CONNECT = 'await uartCentral.connectTo(uartPeripheral);';
/** Pairing and discovery take under 2 s. */
const SETTLING_MS = 3000;
const UNLIKELY_ERROR = hex(AttError.UNLIKELY_ERROR);

export const isUartLog = ({ sample }: DecodedLog): boolean => KITS[sample ?? ''] !== undefined;

const isNotSent = (event: LogEvent) => event.type === 'problem' && event.kind === 'not-sent';

/** Whether the error only results from a write that was in flight when its link was lost. */
const comesOfTheLoss = (event: LogEvent, events: List<LogEvent>, after: number) =>
  (isNotSent(event) || (event.type === 'problem' && event.text.toLowerCase().endsWith(UNLIKELY_ERROR))) &&
  findFrom(events, after, (one) => !isFailure(one))[0]?.type === 'disconnected';

/**
 * The UART samples log to RTT, which a test does not read. So the test asserts a line's effect: lost data, or a crash.
 */
export function scriptFromUartLogs(logs: DecodedLog[]): Script {
  const isWrong = (event: LogEvent) => isFailure(event) || event.type === 'crash' || event.type === 'known-cause';
  // Each kit's log has every link and its end, so only the log that shows the failure is replayed.
  const {
    events,
    sample = '',
    name,
  } = logs.find((log) => findFrom(log.events, 0, isWrong)[0]) ?? (logs[0] as DecodedLog);
  const own = KITS[sample] ?? '';
  const other = Object.values(KITS).find((kit) => kit !== own) ?? '';
  const [gap] = eachOfType(events, 'dropped', 'line-cut');
  if (gap) throw notEnough(`${name} has lost output at line ${gap.line}`);

  const steps: Step[] = [];
  const add = ({ line }: LogEvent, step: Step) =>
    steps.push({ source: `From line ${line} of ${basename(name)}.`, ...step });
  let linked = false;
  for (let index = 0, event; (event = events.at(index)); index++) {
    if (steps.length > MOST_EVENTS) throw tooLong(name);
    const next = events.slice(index + 1, index + 5);
    if (event.type === 'connected') {
      const [failure, at = 0] = findFrom(events, index + 1, (one) => isWrong(one) || one.type === 'disconnected');
      const mayNotFlow = failure && isWrong(failure) && !comesOfTheLoss(failure, events, at + 1);
      const wait = [
        'await expect(uartPeripheral.connectionLed).toBeLit({ timeout: 15_000 });',
        `await ${own}.watch(${SETTLING_MS});`,
      ];
      add(event, { code: mayNotFlow ? wait : [CONNECT] });
      linked = true;
    } else if (event.type === 'boot' && steps.length > 0) {
      add(event, { guess: 'it was reset from outside.', code: [`await ${own}.reset();`], group: index });
      linked = false;
    } else if (event.type === 'disconnected') {
      if (event.reason !== Status.SupervisionTimeout)
        throw notEnough(`no reset explains line ${event.line}, and a UART does not show it: ${inWords(event)}`);
      add(event, { guess: 'the other kit was reset.', code: [`await ${other}.reset();`], group: index });
      linked = false;
    } else if (event.type === 'crash') {
      steps.unshift({ code: [`${own}.expectCrash();`] });
      const guess = 'it crashed as data crossed. The UART shows that only as a restart, or if the log goes there too.';
      const sends = [own, other].map((kit) => `await ${kit}.send('hello\\n');`);
      add(event, { guess, code: [...sends, `await ${own}.watch(10_000);`], symptom: true });
      break;
    } else if (isNotSent(event) && !comesOfTheLoss(event, next, 0)) {
      if (!linked) throw notEnough(`at line ${event.line} there is no link, and the samples drop such data by design`);
      add(event, {
        guess: 'the data was one short line.',
        code: [`await ${own}.send('hello\\n');`, `await expect(${other}).not.toLog('hello', { timeout: 2000 });`],
        symptom: true,
      });
      break;
    } else if (
      isWrong(event) &&
      !comesOfTheLoss(event, next, 0) &&
      !(event.type === 'problem' && event.level === 'warning')
    )
      throw notEnough(`a UART does not show what line ${event.line} tells: ${inWords(event)}`);
  }
  if (steps.length === 0) throw notEnough('they show no link and no failure');
  const sources = logs.map((log) => basename(log.name));
  return { title: `reproduces ${sources.join(' and ')}`, sources, fixtures: Object.values(KITS), imports: [], steps };
}
