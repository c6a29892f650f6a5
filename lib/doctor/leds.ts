import type { Kit } from '../kit/kit.js';
import type { Mark } from '../timeline/events.js';
import { invertAdvice } from './buttons.js';
import type { CheckResults } from './findings.js';

const NAMES = ['advertising', 'connection', 'caps lock'];

/** Tells the keyboard's LEDs apart by what makes each change, and their polarity by their level at rest. */
export class LedTrace {
  readonly #kit: string;
  readonly #labels: Map<number, string>;
  readonly #shows = new Map<number, { led: number; inverted: boolean; floated: boolean }>();
  readonly #tried = new Set<number>();

  constructor(kit: string, labels: Map<number, string>) {
    this.#kit = kit;
    this.#labels = labels;
  }

  /** Identifies this LED as the unassigned input that changes during `cause`. The firmware had it dark at `darkAt`. */
  async observe(keyboard: Kit, led: number, cause: () => Promise<void>, darkAt?: Mark): Promise<void> {
    const unknown = [...this.#labels.keys()].filter((n) => !this.#shows.has(n));
    const from = keyboard.mark();
    await cause();
    this.#tried.add(led);
    for (const n of unknown) {
      const levels = keyboard.led(n).levels();
      if (!levels.some(({ seq }) => seq >= from.seq)) continue;
      // The advertising LED may be lit at any time after the banner, and until then its pin is not driven.
      const floated = led === 1 && !darkAt;
      const atRest = levels.findLast(({ seq }) => seq < (floated ? keyboard.lastBoot : (darkAt ?? from)).seq);
      this.#shows.set(n, { led, inverted: atRest?.lit === true, floated });
    }
  }

  judge(findings: CheckResults): void {
    for (const [n, label] of this.#labels) {
      const subject = `${this.#kit}: LED ${n}`;
      const shown = this.#shows.get(n);
      if (shown && shown.led !== n) {
        findings.fail(
          subject,
          `swapped: ${label} shows LED ${shown.led} (${NAMES[shown.led - 1]})`,
          `Put it in place ${shown.led} of "leds", or swap the wires.`,
        );
      } else if (shown?.inverted && shown.floated) {
        findings.warn(
          subject,
          `may be inverted: ${label} reads lit before the firmware drives the pin`,
          `Watch it in \`hilwright console\`. If it reads lit when the LED is dark: ${invertAdvice(label)}.`,
        );
      } else if (shown?.inverted) {
        findings.fail(
          subject,
          `inverted: ${label} reads lit when the LED is dark`,
          `${invertAdvice(label)}. LEDs are active low on nRF52 and nRF53, and active high on nRF54.`,
        );
      } else if (shown) {
        findings.ok(subject, `${label} follows the ${NAMES[n - 1]} LED`);
      } else if (this.#tried.has(n)) {
        findings.fail(
          subject,
          `${label} did not follow the ${NAMES[n - 1]} LED`,
          "Check the channel's number, its wire, and that the input suits the kit's voltage.",
        );
      } else if (n <= NAMES.length) {
        findings.warn(subject, `${label} is not proved`, 'That takes two kits whose buttons are right.');
      }
    }
  }
}
