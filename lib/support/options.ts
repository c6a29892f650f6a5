import { suggest } from './text.js';

/** Playwright does not check types, and an option that is misspelt and so ignored could make a test pass. */
export function checkKeys<Options extends object>(
  subject: string,
  options: Options,
  known: readonly string[],
): Options {
  if (typeof options !== 'object' || options === null)
    throw new TypeError(`${subject} takes its options as an object: { ${known.join(', ')} }`);
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown) throw new TypeError(`${subject} has no option "${unknown}". ${suggest(unknown, known)}`);
  return options;
}
