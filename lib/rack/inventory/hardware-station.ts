import { dirname, resolve } from 'node:path';
import { parseConsoleUrl } from '../../drivers/console/network.js';
import { plainSerial } from '../../drivers/flash/nrfutil.js';
import { IO_DRIVERS, type IoConfig, ioIdentity } from '../../drivers/io/drivers.js';
import { type Board, BOARDS, findBoard } from '../../kit/boards.js';
import { suggest } from '../../support/text.js';
import type { JsonFile, JsonPath } from './json-file.js';
import { type HardwareEntry, type KitEntry, LINE } from './schema.js';
import type { HardwareStation, KitConfig, Wire } from './types.js';

const CONSOLE_BAUD_RATE = 115_200;

/** Resolves the names in boards.json, and notes the mistakes that no schema can see. */
export class Resolver {
  readonly #file: JsonFile;
  readonly #boards: readonly Board[];
  readonly #claims = new Map<string, JsonPath>();

  constructor(file: JsonFile, ownBoards: Board[]) {
    this.#file = file;
    this.#boards = [...ownBoards, ...BOARDS];
  }

  board(name: string, path: JsonPath): Board {
    const board = findBoard(name, this.#boards);
    if (board) return board;
    const names = this.#boards.map((known) => known.name);
    this.#file.mistake(
      path,
      `unknown board "${name}". ${suggest(name, names)} Describe a board of your own under "boards".`,
    );
    return { name, family: 'nrf52', vcom: 0, firstLabel: 1 };
  }

  file(path: string): string {
    return resolve(dirname(this.#file.path), path.replaceAll('\\', '/'));
  }

  station(name: string, entry: HardwareEntry): HardwareStation {
    const io = new Map(
      Object.entries(entry.io).map(([key, device]): [string, IoConfig] => [
        key,
        'port' in device ? { ...device, port: this.#pathOrName(device.port) } : device,
      ]),
    );
    return {
      name,
      backend: 'hardware',
      shielded: entry.shielded,
      host: this.#host(entry.host, ['stations', name, 'host', 'port']),
      flasher: this.#flasher(entry.flasher),
      kits: Object.entries(entry.kits).map(([key, kit]) => this.#kit(key, kit, io, ['stations', name, 'kits', key])),
    };
  }

  #host(entry: HardwareEntry['host'], path: JsonPath): HardwareStation['host'] {
    if (entry?.driver !== 'hci') return entry;
    const port = this.#pathOrName(entry.port);
    this.#claim(`console ${port}`, `the port ${port}`, path);
    return { ...entry, port };
  }

  #flasher(entry: HardwareEntry['flasher']): HardwareStation['flasher'] {
    const [command, timeoutMs] = [this.#command(entry.command), entry.timeoutMs];
    if (entry.driver !== 'west') return { nrfutil: command, timeoutMs };
    const workspace = entry.workspace && this.file(entry.workspace);
    return { nrfutil: this.#command(entry.nrfutil), timeoutMs, west: { command, workspace, runner: entry.runner } };
  }

  #kit(name: string, entry: KitEntry, io: Map<string, IoConfig>, path: JsonPath): KitConfig {
    const board = this.board(entry.board, [...path, 'board']);
    const serial = plainSerial(entry.serial);
    this.#claim(`kit ${serial}`, `kit ${serial}`, [...path, 'serial']);
    const console = typeof entry.console === 'string' ? { port: entry.console } : { ...entry.console };
    const port = console.port && this.#pathOrName(console.port);
    if (port?.includes('://') && !parseConsoleUrl(port)) {
      this.#file.mistake([...path, 'console'], 'a console on the network is tcp://HOST:PORT or rfc2217://HOST:PORT');
    }
    if (port) this.#claim(`console ${port}`, `the port ${port}`, [...path, 'console']);

    const wire = (text: string | null | undefined, direction: 'input' | 'output', ...key: JsonPath) =>
      text ? this.#wire(text, direction, io, [...path, ...key]) : undefined;
    return {
      name,
      board,
      serial,
      console: { port, vcom: console.vcom ?? board.vcom, baudRate: console.baudRate ?? CONSOLE_BAUD_RATE },
      buttons: entry.buttons.map((text, index) => wire(text, 'output', 'buttons', index)),
      leds: entry.leds.map((text, index) => wire(text, 'input', 'leds', index)),
      reset: wire(entry.reset, 'output', 'reset'),
      power: wire(entry.power, 'output', 'power'),
      recover: entry.recover,
    };
  }

  #wire(label: string, direction: 'input' | 'output', io: Map<string, IoConfig>, path: JsonPath): Wire | undefined {
    const [, bang, deviceName = '', digits] = LINE.exec(label) ?? [];
    const device = io.get(deviceName);
    if (!device) {
      this.#file.mistake(
        path,
        `the station's "io" has no device "${deviceName}". ${suggest(deviceName, [...io.keys()])}`,
      );
      return undefined;
    }
    const channel = Number(digits);
    const {
      channels: [firstChannel, lastChannel],
      inputs,
    } = IO_DRIVERS[device.driver];
    if (channel < firstChannel || channel > lastChannel) {
      this.#file.mistake(path, `${device.driver} channels count from ${firstChannel} to ${lastChannel}`);
    }
    if (device.driver === 'uhubctl' && path.at(-1) !== 'power') {
      this.#file.mistake(path, 'uhubctl switches only power. Use it under "power".');
    } else if (direction === 'input' && inputs === 'none') {
      this.#file.mistake(path, `${device.driver} has no inputs. Wire the LED to another device, or write null.`);
    }
    this.#claim(
      `${ioIdentity(device)} ${inputs === 'same pins' ? '' : direction} ${channel}`,
      `${deviceName}:${channel}`,
      path,
    );
    return { label, device, channel, inverted: bang === '!' };
  }

  #claim(key: string, title: string, path: JsonPath): void {
    const first = this.#claims.get(key);
    if (first)
      this.#file.mistake(path, `${title} is used twice, here and at ${first.join('.')}. Change or remove one.`);
    else this.#claims.set(key, path);
  }

  #command(command: string | string[]): string[] {
    const [program = '', ...args] = [command].flat();
    return [this.#pathOrName(program), ...args];
  }

  /** Relative paths start at boards.json. `COM3`, a program on PATH and a URL are left alone. */
  #pathOrName(text: string): string {
    return text.includes('/') && !text.includes('://') ? this.file(text) : text;
  }
}
