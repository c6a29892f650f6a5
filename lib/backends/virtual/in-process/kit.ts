import type { Board } from '../../../kit/boards.js';
import type { ConsoleListener, ConsolePort, Image, Input, KitControls, Output } from '../../../kit/ports.js';
import type { MemoryMap } from '../../../support/hex-file.js';
import { type Clock, sleepOn } from '../../../timeline/clock.js';
import { Chip } from '../chip.js';
import { unevenly } from '../jitter.js';
import { type KITS, SETTINGS_PARTITION } from '../layout.js';
import type { Air } from '../radio/link-layer.js';
import { clockOf } from '../radio/medium.js';

const RESET_PULSE_MS = 50;
/** What a chip prints within this time reaches the test in one read, and never from inside the test's own call. */
const UART_DELAY_MS = 1;

export interface World {
  air: Air;
  /** The test's clock. The radio medium's clock runs in the background. */
  clock: Clock;
  board: Board;
  /** With jitter: numbers from 0 up to 1. */
  chance?: () => number;
  imageOf(firmware: string, source?: string): Pick<Image, 'source' | 'sha256'> & { memory: MemoryMap };
}

/** A virtual chip straight behind a kit's ports, with no driver between them. */
export class InProcessKit implements KitControls {
  readonly name: string;
  readonly serial: string;
  readonly board: Board;
  readonly buttons: Output[];
  readonly leds: Input[];
  readonly powerOff: Output = { set: async (off) => (off ? this.#chip.halt() : this.#chip.boot()) };
  readonly console: ConsolePort = {
    name: 'virtual UART',
    open: async (listener) => void (this.#listener = listener),
    write: async (bytes) => this.#chip.receive(Buffer.from(bytes)),
    close: async () => void (this.#listener = undefined),
  };

  readonly #world: World;
  readonly #chip: Chip;
  #listener: ConsoleListener | undefined;

  constructor({ name, serial, address, buttons, leds }: (typeof KITS)[number], world: World) {
    [this.name, this.serial, this.board, this.#world] = [name, serial, world.board, world];
    const chip = (this.#chip = new Chip(world.air, { address, firstLabel: world.board.firstLabel }));
    // No flasher runs here that could provision a key.
    chip.keySlots.add('any');
    this.buttons = buttons.map((_, index) => ({ set: async (pressed) => chip.setButton(index + 1, pressed) }));
    this.leds = leds.map((_, index) => ({
      async watch(onLevel) {
        onLevel(chip.isLit(index + 1));
        chip.on('led', (led, lit) => led === index + 1 && onLevel(lit));
      },
    }));
    this.#wireUart();
  }

  image(firmware: string, given?: string): Image {
    const { memory, source, sha256 } = this.#world.imageOf(firmware, given);
    const upgrade = async () => {
      this.#chip.halt();
      this.#chip.memory = memory;
    };
    const install = () => {
      this.#chip.erase(SETTINGS_PARTITION);
      return upgrade();
    };
    return { source, sha256, install, upgrade };
  }

  async hold(): Promise<true> {
    this.#chip.halt();
    return true;
  }

  /** A kit that has not been started is not on the air. */
  async park(): Promise<'held'> {
    return 'held';
  }

  async unpark(): Promise<void> {}

  async start(): Promise<void> {
    this.#chip.halt();
    await sleepOn(this.#world.clock, RESET_PULSE_MS);
    // The test may have ended meanwhile.
    if (this.#listener) this.#chip.boot();
  }

  #wireUart(): void {
    const [clock, { chance }] = [clockOf(this.#world.air), this.#world];
    const deliver = (bytes: Buffer) => this.#listener?.onData(bytes);
    const write = chance ? unevenly(chance, deliver, clock) : deliver;
    let unsent = '';
    const flush = () => {
      const bytes = Buffer.from(unsent, 'latin1');
      unsent = '';
      write(bytes);
    };
    this.#chip.on('uart', (text) => {
      if (!unsent) clock.after(UART_DELAY_MS, flush);
      unsent += text;
    });
  }
}
