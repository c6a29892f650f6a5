import { codeAddressIn } from '../../zephyr/crash-lines.js';
import type { LogLine } from '../../zephyr/log-format.js';

/** How many lines of other threads may come between two lines of a crash dump. */
const WIDEST_GAP = 6;
const MOST_TOLD = 24;
const REGISTERS = /^(?:[\w/[\] ]{1,12}[:=] *(?:0x)?[0-9a-f]{8,16}\s*)+$|^#CD:/i;
const FAULT_MODULES = ['os', 'fatal_error', 'coredump', undefined];
const TELLS = /FAULT|FATAL|Current thread|(?:Halting|Resetting) system/;
const LAST_WORDS = /(?:Halting|Resetting) system|Exiting due to fatal error/;

/** The informative lines of one crash. Registers are dropped, except the two that point to the code. */
export class Dump {
  readonly firstLine: number;
  readonly lines: string[] = [];
  #lastLine: number;
  #wantsMessage = false;
  #ended = false;

  constructor(firstLine: number) {
    this.firstLine = this.#lastLine = firstLine;
  }

  /** Returns false for a line that is not part of the dump. */
  takes(text: string, { message, level, module }: LogLine, line: number, isFault: boolean): boolean {
    if (this.#ended || line > this.#lastLine + WIDEST_GAP) return false;
    const leadsToCode = codeAddressIn(message) !== undefined;
    const isRegisters = REGISTERS.test(message);
    const isMessage = this.#wantsMessage && level === undefined;
    const isHandlers = level === 'error' && FAULT_MODULES.includes(module);
    if (!(isFault || leadsToCode || isRegisters || isMessage || isHandlers || TELLS.test(message))) return false;
    if (message && (leadsToCode || !isRegisters) && this.lines.length < MOST_TOLD) this.lines.push(text.trim());
    this.#lastLine = line;
    this.#wantsMessage = message.includes('ASSERTION FAIL') || (isMessage && !message);
    this.#ended = LAST_WORDS.test(message);
    return true;
  }
}
