import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { CommandConsole } from '../../drivers/console/command.js';
import type { Board } from '../../kit/boards.js';
import type { ConsoleListener, ConsolePort, Image, KitControls, Output } from '../../kit/ports.js';
import { ConfigError, UndecidedError } from '../../support/errors.js';
import { readBuilt, readExecutable } from '../executable.js';
import { type FirmwareMap, firmwareSource } from '../firmware-map.js';
import { DoubledLog } from './doubled-log.js';
import type { NativeStation } from './options.js';
import { type Program, programFor } from './program.js';

const BAUD_RATE = 115_200;
const MOST_BOOTS = 100_000;
/** Without CONFIG_NATIVE_SIM_REBOOT, sys_reboot() says this and ends the process. */
const SOFTWARE_RESET = 'sys_arch_reboot called';

interface KitEnvironment {
  station: NativeStation;
  firmware: FirmwareMap;
  /** For flash files and sockets. */
  folder: string;
}

/** A kit whose every boot is a new process on the same flash file and the same controller. */
export class NativeKit implements KitControls {
  readonly name: string;
  readonly serial: string;
  readonly board: Board;
  readonly buttons = [];
  readonly leds = [];
  readonly clockMayStall = true;
  readonly controller: KitControls['controller'];
  readonly powerOff: Output = { set: (off) => (off ? this.#stop() : this.start()) };
  readonly console: ConsolePort = {
    name: 'standard output',
    open: async (listener) => void (this.#listener = listener),
    write: (bytes) => this.#write(bytes),
    confirm: async () => this.#process?.confirm(),
    close: async () => {},
  };

  readonly #around: KitEnvironment;
  readonly #files: { hci: string; flash: string };
  #seed: number;
  #listener: ConsoleListener | undefined;
  #program: Program | undefined;
  #process: CommandConsole | undefined;
  #log: DoubledLog | undefined;
  /** The process exited by itself, and stays off until it is started again. */
  #isDead = false;

  constructor(name: string, number: number, port: ConsolePort, around: KitEnvironment) {
    this.name = name;
    this.serial = String(number);
    this.board = around.station.board;
    this.#around = around;
    this.#files = { hci: join(around.folder, `${name}.hci`), flash: join(around.folder, `${name}.flash`) };
    this.#seed = number * MOST_BOOTS;
    this.controller = { port, socket: this.#files.hci };
  }

  image(name: string): Image {
    const { station, firmware, folder } = this.#around;
    const source = firmwareSource(firmware, name, this.board) ?? '';
    const { path, sha256 } = station.emulator ? readBuilt(source, 'zephyr.elf') : readExecutable(source, this.board);
    const upgrade = async () => {
      await this.#stop();
      this.#program = await programFor(path, station, folder);
    };
    const install = async () => {
      await upgrade();
      rmSync(this.#files.flash, { force: true });
    };
    return { source: path, sha256, install, upgrade };
  }

  async hold(): Promise<true> {
    await this.#stop();
    return true;
  }

  /** A kit that has not been started is not on the air. */
  async park(): Promise<'held'> {
    return 'held';
  }

  async unpark(): Promise<void> {}

  async start(): Promise<void> {
    await this.#stop();
    this.#isDead = false;
    const [listener, program] = [this.#listener, this.#program];
    if (!listener || !program) return;
    const command = program.command({ ...this.#files, seed: ++this.#seed });
    const onData = (bytes: Uint8Array) => listener.onData(bytes);
    const log = (this.#log = program.hasUart ? new DoubledLog(onData) : undefined);
    const process = (this.#process = new CommandConsole({
      name: command[0] ?? '',
      command: () => command,
      cwd: program.cwd,
      baudRate: BAUD_RATE,
      isFirmware: true,
    }));
    let spoke = false;
    await process.open({
      onData(bytes) {
        spoke = true;
        if (log) log.push(bytes);
        else onData(bytes);
      },
      onErrorLine: (line) => listener.onErrorLine?.(line),
      onLost: (error) => listener.onLost(error),
      onDied: (how, output) => {
        log?.flush();
        const foundAtStop = this.#process !== process;
        if (!foundAtStop) this.#process = undefined;
        if (!spoke && this.#around.station.emulator) {
          const remedy = 'Run the station\'s "command" from boards.json by hand.';
          const details = { code: 'tool-failed', remedy, evidence: output } as const;
          return listener.onLost(new ConfigError(`${command[0]} ${how} with nothing on its console`, details));
        }
        const restarts = output.includes(SOFTWARE_RESET);
        this.#isDead = !restarts;
        listener.onDied?.(restarts ? 'asked for a reset' : how, output, { foundAtStop });
        if (restarts && !foundAtStop) this.start().catch((error: Error) => listener.onLost(error));
      },
    });
  }

  async #write(bytes: Uint8Array): Promise<void> {
    await this.#process?.confirm();
    if (this.#isDead)
      throw new UndecidedError('its executable has ended, and takes no input until it is reset', { code: 'dead-kit' });
    await this.#process?.write(bytes);
  }

  async #stop(): Promise<void> {
    const process = this.#process;
    this.#process = undefined;
    await process?.close();
    this.#log?.flush();
  }
}
