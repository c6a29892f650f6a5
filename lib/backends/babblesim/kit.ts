import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { ConsoleListener, KitControls, Image, Input, Output } from '../../kit/ports.js';
import { ConfigError, hasCode } from '../../support/errors.js';
import { type Executable, readExecutable } from '../executable.js';
import { Chip } from './chip.js';
import { type BabblesimOptions, type Pin, SIMULATED_BOARD } from './options.js';
import type { Installation, Slot } from './phy.js';
import { KitProcess } from './process.js';
import { type Launcher, type Simulation, STEP_US } from './simulation.js';
import { lacksButtons, symbolsOf } from './symbols.js';

export interface World {
  id: string;
  /** For flash files and FIFOs. */
  folder: string;
  installation: Installation;
  simulation: Simulation;
  options: BabblesimOptions;
  sourceOf(firmware: string): string;
}

/** A kit whose every boot is a new process on the same flash file. */
export class SimulatedKit implements KitControls {
  readonly name: string;
  /** The seed that determines the kit's address and the random numbers of all its boots. */
  readonly serial: string;
  readonly board = SIMULATED_BOARD;
  readonly buttons: (Output | undefined)[];
  readonly leds: (Input | undefined)[];
  readonly powerOff: Output = { set: (off) => (off ? this.stop() : this.start()) };
  readonly console: KitControls['console'] = {
    name: 'UART 0',
    open: async (listener) => {
      this.#listener = listener;
    },
    write: (bytes) => this.#write(bytes),
    close: async () => {},
  };

  readonly #world: World;
  readonly #chip: Chip;
  readonly #pressed = new Set<Pin>();
  readonly #watchers = new Map<string, (high: boolean | undefined, clockTime?: number) => void>();
  #listener: ConsoleListener | undefined;
  #executable: Executable | undefined;
  #process: KitProcess | undefined;
  readonly #launcher: Launcher = (slot) => (this.#process = this.#launch(slot));

  constructor(name: string, seed: number, world: World) {
    this.name = name;
    this.serial = String(seed);
    this.#world = world;
    this.#chip = new Chip(seed);
    this.buttons = world.options.buttons.map((pin) => pin && { set: async (pressed) => this.#press(pin, pressed) });
    this.leds = world.options.leds.map((pin) => pin && { watch: async (onLevel) => this.#watch(pin, onLevel) });
  }

  image(firmware: string): Image {
    const executable = readExecutable(this.#world.sourceOf(firmware), this.board);
    const upgrade = async () => {
      await this.stop();
      this.#executable = executable;
    };
    const install: Image['install'] = async (report) => {
      await upgrade();
      rmSync(this.#file('flash'), { force: true });
      report('erased', 'note');
    };
    const { path, sha256, elf } = executable;
    return {
      source: path,
      sha256,
      install,
      upgrade,
      // Computed lazily: reading the symbols is slow, and only a failed test asks.
      get setsDataLength() {
        return elf && symbolsOf(elf).has('bt_conn_le_data_len_update');
      },
    };
  }

  async hold(): Promise<true> {
    await this.stop();
    return true;
  }

  async stop(): Promise<void> {
    this.#world.simulation.withdraw(this.#launcher);
    const process = this.#process;
    if (!process) return;
    this.#process = undefined;
    this.#world.simulation.participants.delete(process);
    for (const watcher of this.#watchers.values()) watcher(undefined);
    await this.#world.simulation.during(process.stop());
  }

  /** A kit that has not been started is not on the air. */
  async park(): Promise<'held'> {
    return 'held';
  }

  async unpark(): Promise<void> {}

  async start(): Promise<void> {
    await this.stop();
    await this.#world.simulation.join(this.#launcher);
  }

  #launch(slot: Slot): KitProcess {
    const { id, installation, options } = this.#world;
    const command = [
      this.#executable?.path ?? '',
      `-s=${id}`,
      `-d=${slot.number}`,
      `-rs=${this.#chip.seedOfNextBoot()}`,
      `-flash=${this.#file('flash')}`,
    ];
    if (installation.hasCrypto) command.push('-RealEncryption=1');
    const used = [...options.buttons, ...options.leds].map((pin) => pin?.id);
    const idlePin =
      Array.from({ length: 32 }, (_, index) => `0,${31 - index}`).find((pin) => !used.includes(pin)) ?? '';
    const levels = options.buttons.flatMap((pin) => (pin ? [this.#level(pin)] : []));
    const stem = join(this.#world.folder, this.name);
    const isCurrent = () => this.#process === process;
    const end = () => void (isCurrent() && this.stop());
    const died = (how: string, output: string) => {
      // An executable ends when its phy does, and that is no crash.
      if (!this.#world.simulation.hasEnded) this.#listener?.onDied?.(how, output, { foundAtStop: !isCurrent() });
      end();
    };
    const process: KitProcess = new KitProcess(
      { command, cwd: installation.bin, stem, slotFile: slot.file, atUs: slot.until, levels, idlePin },
      {
        beforeBoot: (pid) => this.#chip.imprint(pid),
        uart: (bytes) => this.#listener?.onData(bytes),
        errorLine: (line) => this.#listener?.onErrorLine?.(line),
        pin: (pin, high, phyUs) => isCurrent() && this.#watchers.get(pin)?.(high, phyUs / 1000),
        gone: () => slot.close(),
        died,
        reset: (output) => {
          if (!this.#listener?.onSelfReset || !isCurrent()) return died('asked for a reset', output);
          this.#listener.onSelfReset(output);
          this.#bootAgain();
        },
        unfit: (error) => {
          this.#listener?.onLost(error);
          end();
        },
      },
    );
    return process;
  }

  /** Simulated time stands still until the old process has exited. A `stop` from now on cancels the new boot. */
  #bootAgain(): void {
    void this.stop();
    this.#world.simulation.join(this.#launcher).catch((error: unknown) => {
      // Any other failure has ended the simulation, and is known already.
      if (hasCode(error, 'out-of-boots')) this.#listener?.onLost(error as Error);
    });
  }

  #press(pin: Pin, pressed: boolean): void {
    const { path, elf } = this.#executable ?? {};
    if (elf && lacksButtons(elf)) {
      throw new ConfigError(`${path} has no buttons`, {
        code: 'unfit-executable',
        remedy:
          'The nrf52_bsim board has none. Add them with a devicetree overlay, at the pins that docs/babblesim.md lists.',
      });
    }
    if (pressed) this.#pressed.add(pin);
    else this.#pressed.delete(pin);
    this.#process?.drive(this.#level(pin));
  }

  #level(pin: Pin): string {
    return `${pin.id},${Number(this.#pressed.has(pin) !== pin.activeLow)}`;
  }

  #watch(pin: Pin, onLevel: Parameters<Input['watch']>[0]): void {
    let lit = false;
    onLevel(lit);
    this.#watchers.set(pin.id, (high, clockTime) => {
      if (lit !== (high !== undefined && high !== pin.activeLow)) onLevel((lit = !lit), clockTime);
    });
  }

  async #write(bytes: Uint8Array): Promise<void> {
    let rest = bytes;
    while (this.#process && (rest = rest.subarray(this.#process.send(rest))).length > 0) {
      await new Promise<void>((resolve) => this.#world.simulation.clock.after(STEP_US / 1000, resolve));
    }
  }

  #file(extension: string): string {
    return join(this.#world.folder, `${this.name}.${extension}`);
  }
}
