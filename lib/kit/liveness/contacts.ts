import type { Mark } from '../../timeline/events.js';
import type { TestContext } from '../live-kit.js';

/** A link of a host, on which its peer can be asked whether it still runs. */
export interface HeldLink {
  /** The host's lane on the timeline. */
  host: string;
  peer: string;
  began: Mark;
  /** Undefined while the link is up. */
  ending(): { reason: number | undefined } | undefined;
  /** Sends a harmless ATT request. Any response shows that the firmware runs, as a controller alone cannot send one. */
  request(onAnswer: () => void): void;
  supervisionTimeoutMs(): number;
}

/** The ways in which the hosts of a test can reach its kits. */
export interface Contacts {
  links: HeldLink[];
  /** Each scanner scans until it hears a wanted address, or the time is up. */
  scanners: ((isWanted: (address: string) => boolean, timeoutMs: number) => Promise<unknown>)[];
}

const ofTest = new WeakMap<TestContext, Contacts>();

export function contactsOf(context: TestContext): Contacts {
  const contacts = ofTest.get(context) ?? { links: [], scanners: [] };
  ofTest.set(context, contacts);
  return contacts;
}
