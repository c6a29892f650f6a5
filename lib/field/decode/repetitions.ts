import { repeatedEnding } from '../endings.js';
import { eachOfType, type LogEvent } from './decode.js';

export type Repetition = [id: string, at: LogEvent, text: string];

const LEAST_BOOTS = 3;
/** Events that show a boot in which the device worked, as opposed to one in a reboot loop. */
const OF_A_LIFE: LogEvent['type'][] = ['report', 'caps-lock', 'output-report', 'paired', 'subscribed'];

function rebootLoopIn(events: Iterable<LogEvent>): Repetition[] {
  let run: { first: LogEvent; boots: number } | undefined;
  let longest = run;
  let crashes = 0;
  for (const event of events) {
    if (event.type === 'crash') crashes++;
    if (OF_A_LIFE.includes(event.type)) run = undefined;
    if (event.type !== 'boot') continue;
    run ??= { first: event, boots: 0 };
    if (++run.boots > (longest?.boots ?? 0)) longest = run;
  }
  if (!longest || longest.boots < LEAST_BOOTS) return [];
  const why =
    crashes >= LEAST_BOOTS - 1
      ? 'a reboot loop, from its crashes'
      : 'unless somebody reset it, a reboot loop, as a watchdog or a weak supply makes without a word';
  return [['reboot-loop', longest.first, `It boots ${longest.boots} times in a row: ${why}.`]];
}

/** Finds faults that show only by repetition, such as a reboot loop. */
export function repetitionsIn(events: Iterable<LogEvent>): Repetition[] {
  const repeated = repeatedEnding(eachOfType(events, 'disconnected', 'connect-failed'));
  return [...rebootLoopIn(events), ...(repeated ? [[repeated.id, repeated.first, repeated.text] as Repetition] : [])];
}
