import { type Cause, causesIn } from './causes.js';
import type { DecodedLog, LogEvent } from './decode.js';

/** The events and causes of a file's logs for `--json`, in the order of their lines. */
export function* objectsOfLogs(logs: DecodedLog[]): Generator<object> {
  const sources = logs.flatMap((log) =>
    [log.events, causesIn(log)].map((list: Iterable<LogEvent | Cause>) => {
      const rest: Iterator<LogEvent | Cause, undefined> = list[Symbol.iterator]();
      return { device: log.device, rest, next: rest.next().value };
    }),
  );
  for (;;) {
    let [first] = sources;
    for (const source of sources) if ((source.next?.line ?? Infinity) < (first?.next?.line ?? Infinity)) first = source;
    if (!first?.next) return;
    yield { device: first.device, ...first.next };
    first.next = first.rest.next().value;
  }
}
