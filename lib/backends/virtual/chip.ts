import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { MemoryMap, overlaps, type Range } from '../../support/hex-file.js';
import { PLANT } from './defects/catalogue.js';
import { decodeImage, type ModelImage } from './image.js';
import { SETTINGS_PARTITION } from './layout.js';
import { runCentralHids } from './models/central-hids.js';
import { Dialect } from './models/dialect.js';
import { runHidsKeyboard } from './models/hids-keyboard.js';
import { runHidsMouse } from './models/hids-mouse.js';
import { erasedSettings, type Mcu } from './models/mcu.js';
import { runCentralUart, runPeripheralUart } from './models/uart-samples.js';
import { Controller } from './radio/controller.js';
import type { Air } from './radio/link-layer.js';
import { clockOf } from './radio/medium.js';

const MODELS: Record<ModelImage['model'], (mcu: Mcu, dialect: Dialect, nfc: boolean) => Promise<void>> = {
  central_hids: runCentralHids,
  peripheral_hids_keyboard: runHidsKeyboard,
  peripheral_hids_mouse: runHidsMouse,
  central_uart: runCentralUart,
  peripheral_uart: runPeripheralUart,
};

const NO_KEY = 'I: Starting bootloader\nE: Image in the primary slot is not valid!\nE: Unable to find bootable image\n';

/** A virtual kit's chip. It runs the model that its flash names. The text of `uart` has one character a byte. */
export class Chip extends EventEmitter<{ uart: [text: string]; led: [led: number, lit: boolean]; boot: [] }> {
  memory = new MemoryMap();
  readonly keySlots = new Set<string>();
  readonly #air: Air;
  readonly #identity: Pick<Mcu, 'address' | 'firstLabel'>;
  readonly #litLeds = new Set<number>();
  readonly #heldButtons = new Set<number>();
  #settings = erasedSettings();
  #life:
    | {
        controller: Controller;
        timers: Set<() => void>;
        onButton?: (button: number, pressed: boolean) => void;
        onUart?: (bytes: Buffer) => void;
      }
    | undefined;

  constructor(air: Air, identity: Pick<Mcu, 'address' | 'firstLabel'>) {
    super();
    this.#air = air;
    this.#identity = identity;
  }

  isLit(led: number): boolean {
    return this.#litLeds.has(led);
  }

  setButton(button: number, pressed: boolean): void {
    if (pressed === this.#heldButtons.has(button)) return;
    if (pressed) this.#heldButtons.add(button);
    else this.#heldButtons.delete(button);
    this.#life?.onButton?.(button, pressed);
  }

  receive(bytes: Buffer): void {
    this.#life?.onUart?.(bytes);
  }

  erase(range: Range): void {
    const kept = [...this.memory.slice(0, range.start), ...this.memory.slice(range.end)];
    this.memory = new MemoryMap(kept);
    // A running model keeps the bonds that it has in RAM, as the firmware would.
    if (overlaps(range, SETTINGS_PARTITION)) this.#settings = erasedSettings();
  }

  write(image: MemoryMap): void {
    const layers = MemoryMap.overlapMemoryMaps([
      ['old', this.memory],
      ['new', image],
    ]);
    this.memory = MemoryMap.flattenOverlaps(layers).join();
  }

  halt(): void {
    const life = this.#life;
    this.#life = undefined;
    life?.timers.forEach((cancel) => cancel());
    life?.controller.powerOff();
    for (const led of this.#litLeds) this.#setLed(led, false);
  }

  boot(): void {
    this.halt();
    const image = decodeImage(this.memory);
    if (!image) return;
    this.emit('boot');
    const mcu = this.#newLife();
    if (image.kmu && this.keySlots.size === 0) return mcu.print(NO_KEY);
    const dialect = new Dialect(image.sdk);
    for (const defect of image.defects) PLANT[defect](mcu);
    void MODELS[image.model](mcu, dialect, image.nfc);
  }

  #newLife(): Mcu {
    const life = (this.#life = { controller: new Controller(this.#air), timers: new Set<() => void>() });
    const clock = clockOf(this.#air);
    const alive = () => this.#life === life;
    const sleep = (ms: number) =>
      new Promise<void>((resolve) => {
        if (!alive()) return;
        const cancel = clock.after(ms, () => life.timers.delete(cancel) && resolve());
        life.timers.add(cancel);
      });
    return {
      ...this.#identity,
      hci: life.controller,
      settings: this.#settings,
      clock,
      random: this.#air.random ?? randomBytes,
      print: (text) => alive() && this.emit('uart', text.replaceAll('\n', '\r\n')),
      write: (bytes) => alive() && this.emit('uart', bytes.toString('latin1')),
      onUart: (onUart) => void Object.assign(life, { onUart }),
      setLed: (led, lit) => alive() && this.#setLed(led, lit),
      onButton: (onButton) => void Object.assign(life, { onButton }),
      busy: (recordedMs) => sleep(recordedMs / this.#air.speed),
      sleep,
      reboot: () => alive() && this.boot(),
    };
  }

  #setLed(led: number, lit: boolean): void {
    if (lit === this.isLit(led)) return;
    if (lit) this.#litLeds.add(led);
    else this.#litLeds.delete(led);
    this.emit('led', led, lit);
  }
}
