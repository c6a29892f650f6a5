import { execFileSync } from 'node:child_process';
import { chmodSync, closeSync, constants, existsSync, openSync, writeSync } from 'node:fs';
import { lastLines, Tool, type ToolResult } from '../../drivers/tool.js';
import { within } from '../../support/async.js';
import { codeOf, ConfigError, RackError } from '../../support/errors.js';
import { AES_LIBRARY, AES_REMEDY } from './encryption.js';
import { LiveFile } from './live-file.js';
import { keepOnOneCore } from './one-core.js';
import { isEnding, processorMs } from './process-state.js';
import { type Participant, STEP_US } from './simulation.js';

/** How far an executable may run ahead of the phy. */
const LEAD_US = STEP_US / 2;
const UART_POLL_US = 5000;
/** How long a pending signal may take to end an executable before we kill it. */
const DYING_MS = 5000;
const LIBRARIES_HINT =
  'Executables for nrf52_bsim are 32-bit. Install the 32-bit C libraries: on Debian, libc6-i386 or gcc-multilib.';

/** The models write this once all of them are set up. */
const UART_HEADING = 'time(microsecond),byte';
/** "time,0x41" for a byte of the UART, and "time,port,pin,level" for an edge. */
const OUTPUT = /(\d+),(?:0x(\w\w)|(\d+,\d+),([01]))\r?$/gm;
/** The board cannot reset itself, and ends with one of these instead. */
const SOFTWARE_RESET = /(?:sys_arch_reboot|NVIC_SystemReset) called.*Exiting/;

export interface Launch {
  command: string[];
  cwd: string;
  /** The common prefix of the paths of its FIFOs. */
  stem: string;
  /** The phy removes this file as soon as the executable has left the simulation. */
  slotFile: string;
  atUs: number;
  /** "port,pin,level" for each button. The model has no pull-ups, so released buttons must be driven too. */
  levels: string[];
  /** "port,pin" of a pin that nothing uses. */
  idlePin: string;
}

export interface ProcessEvents {
  /** Called when the hardware models are set up. No firmware runs until this returns. */
  beforeBoot(pid: number): void;
  uart(bytes: Buffer): void;
  errorLine(line: string): void;
  pin(id: string, high: boolean, phyUs: number): void;
  /** The process has exited, so the phy must not wait for it. The cause is reported at the end of the step. */
  gone(): void;
  /** The process exited by itself after it had joined the simulation. */
  died(how: string, output: string): void;
  /** Its firmware asked for a reset. */
  reset(output: string): void;
  /** The executable cannot serve as a kit. */
  unfit(error: Error): void;
}

/** One boot of one kit: an nrf52_bsim executable, its UART and its pins. */
export class KitProcess implements Participant {
  readonly #launch: Launch;
  readonly #events: ProcessEvents;
  readonly #tool: Tool;
  readonly #pinsIn: number;
  /**
   * The UART's output is read from its log. The UART's terminal drops unread data when the executable exits, and any
   * program that opens it steals the output.
   */
  readonly #output = new LiveFile();
  readonly #gatePath: string;
  readonly #ended: Promise<void>;
  #uart: { path: string; fd: number } | undefined;
  #gate: number | undefined;
  #tellEnd: (() => void) | undefined;
  #allowedUs = 0;
  #steps = 0;
  #closed = false;

  constructor(launch: Launch, events: ProcessEvents) {
    this.#launch = launch;
    this.#events = events;
    const [pinsPath, gatePath] = [`${launch.stem}.pins`, (this.#gatePath = `${launch.stem}.gate`)];
    // Those of the kit's last boot are empty, since nothing has them open any more.
    if (!existsSync(gatePath)) execFileSync('mkfifo', [pinsPath, gatePath], { stdio: 'pipe' });
    this.#pinsIn = openSync(pinsPath, constants.O_RDWR | constants.O_NONBLOCK);
    for (const level of launch.levels) this.drive(level);

    const args = [
      `-start_offset=${launch.atUs}`,
      `-mro=${LEAD_US}`,
      '-disconnect_on_exit=1',
      '-uart0_pty',
      `-uart_pty_pollT=${UART_POLL_US}`,
      `-uart0_log_txfile=${this.#output.path}`,
      `-gpio_out_file=${this.#output.path}`,
      `-gpio_in_file=${pinsPath}`,
      // Nothing is ever logged there. Opening a FIFO holds the executable, just before it boots, until we open it too.
      `-uart1_log_rxfile=${gatePath}`,
    ];
    this.#tool = new Tool([...launch.command, ...args], { cwd: launch.cwd, installHint: LIBRARIES_HINT });
    keepOnOneCore(this.#tool.pid);
    this.#tool.on('line', (line) => this.#readLine(line));
    this.#tool.on('errorLine', (line) => this.#readWarning(line));
    this.#ended = this.#tool.result
      .then(
        (result) => () => this.#tell(result),
        // The file exists, so "not found" refers to its dynamic loader.
        () => () => events.unfit(this.#missingLibraries('the system cannot load it')),
      )
      .then((tell) => {
        this.#tellEnd = tell;
        events.gone();
      });
  }

  /** The executable stops at the last line that it has of its input pins, so they are written ahead of the phy. */
  allow(untilUs: number): void {
    this.#steps++;
    this.#allowedUs = untilUs + 2 * LEAD_US - this.#launch.atUs;
    this.drive(`${this.#launch.idlePin},0`);
  }

  drive(level: string): void {
    if (!this.#closed) writeSync(this.#pinsIn, `${this.#allowedUs},${level}\n`);
  }

  isQuiet(): boolean {
    return !this.#tellEnd && this.#output.peek() === '' && !this.leaving();
  }

  leaving(): Promise<void> | undefined {
    return existsSync(this.#launch.slotFile) ? undefined : this.#ended;
  }

  processorMs(): number {
    return processorMs(this.#tool.pid);
  }

  collect(): void {
    this.#passOnOutput();
    if (!this.#closed) this.#tellEndOnce();
  }

  /** Returns how many of the bytes the UART accepted. */
  send(bytes: Uint8Array): number {
    try {
      return !this.#uart || this.#closed ? 0 : writeSync(this.#uart.fd, bytes);
    } catch (error) {
      if (codeOf(error) === 'EAGAIN' || codeOf(error) === 'EIO') return 0;
      throw error;
    }
  }

  /** If the executable had already exited by itself, that is still reported. */
  async stop(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    const endedFirst =
      isEnding(this.#tool.pid) &&
      (await within(
        DYING_MS,
        this.#ended.then(() => true),
      ));
    await this.#tool.kill();
    await this.#ended;
    const result = await this.#tool.result.catch(() => undefined);
    if (endedFirst || result?.signal !== 'SIGKILL') {
      this.#passOnOutput();
      this.#tellEndOnce();
    }
    this.#output.close();
    for (const fd of [this.#pinsIn, this.#gate, this.#uart?.fd]) if (fd !== undefined) closeSync(fd);
  }

  #passOnOutput(): void {
    let hex = '';
    for (const [, time, byte, pin = '', level] of this.#output.take().matchAll(OUTPUT)) {
      if (byte) hex += byte;
      else this.#events.pin(pin, level === '1', this.#launch.atUs + Number(time));
    }
    if (hex) this.#events.uart(Buffer.from(hex, 'hex'));
  }

  #openGate(): void {
    const { pid } = this.#tool;
    if (!this.#uart || this.#closed || this.#tellEnd || pid === undefined) return;
    if (!this.#output.peek().includes(UART_HEADING)) return void setTimeout(() => this.#openGate(), 1);
    try {
      // Both terminals are now open at both ends, so other programs can be locked out.
      for (const path of [this.#uart.path, this.#output.path]) chmodSync(path, 0);
      this.#events.beforeBoot(pid);
      this.#gate = openSync(this.#gatePath, constants.O_RDONLY | constants.O_NONBLOCK);
    } catch (error) {
      // If the executable has died meanwhile, its death is reported instead.
      if (!isEnding(pid)) this.#events.unfit(error as Error);
    }
  }

  #readLine(line: string): void {
    if (this.#closed) return;
    const path = /UART 0 .*connected to pseudotty: (\/[\w/]+)/.exec(line)?.[1];
    if (path && !this.#uart) this.#openUart(path);
    if (!line.includes('*** Booting')) return;
    this.#events.unfit(
      new ConfigError(`${this.#launch.command[0]} has no UART console: it prints to standard output`, {
        code: 'unfit-executable',
        remedy:
          'Build it with CONFIG_SERIAL=y, CONFIG_UART_CONSOLE=y, CONFIG_POSIX_ARCH_CONSOLE=n and CONFIG_LOG_BACKEND_NATIVE_POSIX=n.',
      }),
    );
  }

  #openUart(path: string): void {
    // The terminal of an executable that has died may be another program's by now.
    if (isEnding(this.#tool.pid)) return;
    try {
      this.#uart = { path, fd: openSync(path, constants.O_WRONLY | constants.O_NOCTTY | constants.O_NONBLOCK) };
      this.#openGate();
    } catch (cause) {
      if (isEnding(this.#tool.pid)) return;
      this.#events.unfit(new RackError(`cannot open ${path}, the simulated UART`, { code: 'simulator', cause }));
    }
  }

  /** An executable that cannot load the library only warns, and goes on without AES. */
  #readWarning(line: string): void {
    if (this.#closed) return;
    if (!line.includes('disabling real encryption')) return this.#events.errorLine(line);
    this.#events.unfit(
      new ConfigError(`${this.#launch.command[0]} cannot load BabbleSim's ${AES_LIBRARY}`, {
        code: 'no-aes',
        remedy: AES_REMEDY,
      }),
    );
  }

  #tellEndOnce(): void {
    const tell = this.#tellEnd;
    this.#tellEnd = undefined;
    tell?.();
  }

  #tell({ exitCode, signal, stdout, stderr }: ToolResult): void {
    const output = lastLines(`${stdout}\n${stderr}`);
    const library = /error while loading shared libraries: (.*)/.exec(stderr)?.[1];
    const refused = /Unknown command line switch|Incorrect option/i.test(output) && this.#steps <= 1;
    if (library) this.#events.unfit(this.#missingLibraries(library));
    else if (refused)
      this.#events.unfit(
        new ConfigError(
          `${this.#launch.command[0]} does not take the arguments of an nrf52_bsim executable with a UART and GPIO`,
          { code: 'unfit-executable', evidence: output },
        ),
      );
    else if (exitCode === null) this.#events.died(`was killed by ${signal}`, output);
    else if (SOFTWARE_RESET.test(stderr)) this.#events.reset(output);
    else this.#events.died(`exited with status ${exitCode}`, output);
  }

  #missingLibraries(reason: string): RackError {
    return new RackError(`${this.#launch.command[0]} cannot start, as 32-bit libraries are missing: ${reason}`, {
      code: 'simulator-missing',
      remedy: LIBRARIES_HINT,
    });
  }
}
