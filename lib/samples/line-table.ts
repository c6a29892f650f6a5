/** A Bluetooth address as Zephyr prints it: `C0:11:22:33:44:55 (random)`, or `R:C0:11:22:33:44:55`. */
export const ADDRESS = String.raw`(?:[PR]:)?((?:[0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2})(?: \([a-z-]+\))?`;

/** A number that older SDKs print in decimal and newer ones in hex. */
export const CODE = String.raw`(0x[0-9a-f]{1,2}|\d+)`;

/** A pattern, and what its groups mean. Patterns are not anchored, since lines get fused, and none matches an empty text. */
export type LineRule<Event> = readonly [pattern: RegExp, meaning: (...groups: string[]) => Event];

export const pattern = (template: TemplateStringsArray, ...parts: string[]): RegExp =>
  new RegExp(String.raw(template, ...parts));

const globals = new WeakMap<RegExp, RegExp>();

/** Every event in a line, in the order printed. */
export function eventsIn<Event>(text: string, table: readonly LineRule<Event>[]): Event[] {
  const found: { at: number; event: Event }[] = [];
  for (const rule of table) {
    if (!rule[0].test(text)) continue;
    const [regex, meaning] = rule;
    const every = globals.get(regex) ?? new RegExp(regex, 'g');
    globals.set(regex, every);
    for (let match; (match = every.exec(text));) found.push({ at: match.index, event: meaning(...match.slice(1)) });
  }
  return found.sort((a, b) => a.at - b.at).map(({ event }) => event);
}
