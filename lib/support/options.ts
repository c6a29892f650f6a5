import { suggest } from './text.js';

/** Rejects unknown options. Playwright does not check types, and an ignored misspelt option could make a test pass. */
export function checkKeys<Options extends object>(
  subject: string,
  options: Options,
  known: readonly string[],
): Options {
  if (typeof options !== 'object' || options === null)
    throw new TypeError(`${subject} takes its options as an object: { ${known.join(', ')} }`);
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown) throw new TypeError(`${subject} has no option "${unknown}". ${suggest(unknown, known)}`);
  // `since` and `timeout` mean the same everywhere, and a wrong value of either would hide events.
  const { since, timeout } = options as { since?: { seq?: unknown } | null; timeout?: number };
  if (since !== undefined && !Number.isInteger(since?.seq)) throw new TypeError(`${subject}: since takes a kit.mark()`);
  if (timeout !== undefined && !(timeout >= 0)) throw new RangeError(`${subject}: timeout must be in milliseconds`);
  return options;
}
