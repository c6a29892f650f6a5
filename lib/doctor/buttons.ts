import type { Kit } from '../kit/kit.js';
import { OTHER_BUTTON_MODE, REFUSALS } from '../samples/central-hids-lines.js';
import type { HidsCentral } from '../samples/hids-central.js';
import type { HidsKeyboard } from '../samples/hids-keyboard.js';
import { pattern } from '../samples/line-table.js';
import type { CheckResults } from './findings.js';

const REACTION_MS = 250;
const SLOTS = [1, 2, 3, 4];

/** Which button an entry of a kit's "buttons" really presses, as the firmware showed. */
export interface Contact {
  kit: string;
  /** Undefined while we know only that it is one of the first three buttons. */
  button?: number;
  /** The firmware saw a press when we released. */
  inverted: boolean;
}

/** By the kit's name in boards.json, then by the position in its "buttons". */
export type Contacts = Map<string, Map<number, Contact>>;

const wiredButtons = (kit: Kit): number[] => SLOTS.filter((n) => kit.hasButton(n));

/** Presses and releases one button, and returns which kit printed a matching line, and at which edge. */
async function provoke(kit: Kit, n: number, listeners: Kit[], reaction: RegExp) {
  const readers = listeners.map((listener) => ({ listener, read: listener.console.follow({ since: kit.mark() }) }));
  let first: { kit: string; text: string; inverted: boolean } | undefined;
  for (const inverted of [false, true]) {
    await (inverted ? kit.button(n).up() : kit.button(n).down());
    await kit.watch(REACTION_MS);
    for (const { listener, read } of readers) {
      const line = read().find(({ text }) => reaction.test(text));
      first ??= line && { kit: listener.name, text: line.text, inverted };
    }
  }
  return first;
}

/** With no link, central_hids answers its first three buttons alike. That shows the kit and the polarity. */
export async function traceToKits(centrals: Kit[]): Promise<Contacts> {
  const contacts: Contacts = new Map();
  for (const kit of centrals) {
    const own = new Map<number, Contact>();
    contacts.set(kit.name, own);
    for (const n of wiredButtons(kit)) {
      const seen = await provoke(kit, n, centrals, pattern`${REFUSALS['no link'].source}|${OTHER_BUTTON_MODE.source}`);
      if (!seen) continue;
      const isFourth = OTHER_BUTTON_MODE.test(seen.text);
      own.set(n, { kit: seen.kit, inverted: seen.inverted, ...(isFourth && { button: 4 }) });
      if (isFourth) await kit.button(n).press();
    }
  }
  return contacts;
}

/**
 * Finds the entry that makes an NFC keyboard advertise, among those that the central ignored or saw as its fourth
 * button.
 */
export async function findAdvertiseButton(
  keyboard: HidsKeyboard,
  own: Map<number, Contact>,
): Promise<number | undefined> {
  for (const n of wiredButtons(keyboard)
    .toReversed()
    .filter((slot) => !own.has(slot) || own.get(slot)?.button === 4)) {
    // The keyboard acts on both edges of this button, so its polarity cannot be seen.
    if (!(await provoke(keyboard, n, [keyboard], /Advertising (successfully started|continued)/))) continue;
    own.set(n, { kit: keyboard.name, button: 4, inverted: own.get(n)?.inverted ?? false });
    return n;
  }
  return undefined;
}

/** At a passkey prompt the first button accepts, the second rejects, and the third does nothing. */
export async function tellButtonsApart(
  keyboard: HidsKeyboard,
  central: HidsCentral,
  own: Map<number, Contact>,
  advertise: number | undefined,
): Promise<void> {
  let prompting = true;
  for (const [n, contact] of own) {
    if (contact.button || contact.kit !== keyboard.name) continue;
    if (!prompting) {
      await keyboard.reset();
      await central.reset();
      if (advertise) await keyboard.button(advertise).press();
    }
    await keyboard.passkey();
    const answer = await provoke(keyboard, n, [keyboard], /Numeric (Match|Reject)/);
    contact.button = !answer ? 3 : answer.text.includes('Match') ? 1 : 2;
    prompting = !answer;
  }
}

interface ButtonEvidence {
  /** The wiring as boards.json writes it, for each place in the list. */
  labels: Map<number, string>;
  own: Map<number, Contact>;
  /** Whether the firmware listens to the fourth button at all. */
  fourthMatters: boolean;
}

export function judgeButtons(
  kit: string,
  { labels, own, fourthMatters }: ButtonEvidence,
  findings: CheckResults,
): void {
  for (const [n, label] of labels) {
    const subject = `${kit}: button ${n}`;
    const contact = own.get(n);
    if (!contact) {
      if (n === 4 && !fourthMatters)
        findings.warn(
          subject,
          `${label} is not proved: this firmware ignores the fourth button`,
          'A keyboard built with NFC pairing would prove it.',
        );
      else
        findings.fail(
          subject,
          `the firmware did not react to ${label}`,
          "Check the channel's number, its wire, and the ground between the kit and the relay.",
        );
    } else if (contact.kit !== kit) {
      findings.fail(
        subject,
        `swapped: ${label} presses a button of ${contact.kit}`,
        `Move the line to ${contact.kit} in boards.json, or swap the wires.`,
      );
    } else if (contact.button !== undefined && contact.button !== n) {
      findings.fail(
        subject,
        `swapped: ${label} presses button ${contact.button}`,
        `Put it in place ${contact.button} of "buttons", or swap the wires.`,
      );
    } else if (contact.inverted) {
      findings.fail(
        subject,
        `inverted: ${label} presses the button when it should release it`,
        `${invertAdvice(label)}, or better use the relay's normally open contact.`,
      );
    } else if (contact.button === undefined) {
      findings.warn(
        subject,
        `${label} presses one of the first three buttons; which one is not proved`,
        'That takes a second kit, and a keyboard that can be made to advertise.',
      );
    } else {
      findings.ok(subject, `${label} is proved by the firmware's reaction`);
    }
  }
}

export const invertAdvice = (label: string): string =>
  `Write "${label.startsWith('!') ? label.slice(1) : `!${label}`}"`;
