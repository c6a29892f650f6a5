import type { Family } from '../../../kit/boards.js';
import { MemoryMap, type Range } from '../../../support/hex-file.js';
import type { Chip } from '../chip.js';

export type Core = 'application' | 'network';

const INTERNAL_MEMORY: Range = { start: 0, end: 0x1000_0000 };
export const EXTERNAL_MEMORY: Range = { start: 0x1000_0000, end: 0x2000_0000 };

/** What `recover` leaves behind: a program that does nothing but open the access port. */
const recoveryStub = () => new MemoryMap([[0, Uint8Array.of(0xfe, 0xe7)]]);

/**
 * What decides whether a chip runs and whether a debugger may reach it: its power, its reset pin, its UICR and its
 * access ports. Except on nRF54H, every reset closes a core's port, and only a program on that core opens it again.
 */
export class Silicon {
  readonly chip: Chip;
  readonly family: Family;
  /** The nRF5340's second core. It holds an image, but runs no model. */
  networkMemory = recoveryStub();
  powered = true;
  #pinHeld = false;
  /** UICR.PSELRESET. Only on nRF52 is the reset pin a GPIO without it. */
  #pinSelected = false;
  readonly #closed = new Set<Core>();

  constructor(chip: Chip, family: Family) {
    this.chip = chip;
    this.family = family;
    chip.write(recoveryStub());
    // The DKs' stock firmware selects the pin as it starts.
    chip.on('boot', () => (this.#pinSelected = true));
  }

  get inReset(): boolean {
    return this.#pinHeld && this.#hasResetPin;
  }

  isProtected(core: Core): boolean {
    return this.#closed.has(core);
  }

  setPower(on: boolean): void {
    this.powered = on;
    this.reset();
  }

  setResetPin(held: boolean): void {
    this.#pinHeld = held;
    this.pinReset();
  }

  pinReset(): void {
    if (this.#hasResetPin) this.reset();
  }

  selectResetPin(): void {
    this.#pinSelected = true;
    this.reset();
  }

  reset(): void {
    this.chip.halt();
    if (!this.powered || this.inReset) return;
    this.#closed.clear();
    if (this.family !== 'nrf54h' && !this.chip.memory.has(0)) this.#closed.add('application');
    if (this.family === 'nrf53' && this.networkMemory.size === 0) this.#closed.add('network');
    this.chip.boot();
  }

  /** Also erases that core's UICR and keys. The port stays as it is until the next reset. */
  eraseAll(core: Core): void {
    if (core === 'network') return void (this.networkMemory = new MemoryMap());
    this.chip.halt();
    this.chip.erase(INTERNAL_MEMORY);
    this.#pinSelected = false;
    this.chip.keySlots.clear();
  }

  /** Recovering the network core erases both cores, and leaves the application core without a recovery stub. */
  recover(core: Core): void {
    this.eraseAll('application');
    this.#closed.delete('application');
    this.#closed.delete(core);
    if (core === 'network') this.networkMemory = recoveryStub();
    else if (this.family !== 'nrf54h') this.chip.write(recoveryStub());
  }

  get #hasResetPin(): boolean {
    return this.family !== 'nrf52' || this.#pinSelected;
  }
}
