import { suggest } from './text.js';

/** Playwright does not check types, and an option that is misspelt and so ignored could make a test pass. */
export function checkKeys(subject: string, options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown) throw new TypeError(`${subject} has no option "${unknown}". ${suggest(unknown, known)}`);
}
