// Runs in the guest: one test's bluetoothd, on the controller at /dev/ttyS2.
import { type ChildProcess, spawn, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readdirSync, readFileSync, watch, writeFileSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { drainSerialPort, sh, until } from './system.js';

const BUS = '/run/dbus/system_bus_socket';
const BUS_CONFIGURATION = `<busconfig><type>system</type><listen>unix:path=${BUS}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`;
const BLUETOOTH_BUS_TYPE = '0005';
const POWER_MS = 30_000;

// The ECDH self-test fails unless a random number generator is there first. No key may stop or reboot the guest.
await sh(`modprobe -a jitterentropy_rng sha512_generic ctr drbg hci_uart uhid hid-generic evdev algif_hash algif_skcipher cmac ecb
  mkdir -p /run/dbus /dev/input /var/lib/bluetooth
  echo 0 >/proc/sys/kernel/sysrq
  echo 0 >/proc/sys/kernel/ctrl-alt-del`);
writeFileSync('/run/bus.conf', BUS_CONFIGURATION);
spawn('dbus-daemon', ['--config-file=/run/bus.conf'], { stdio: 'inherit' });
await until(() => existsSync(BUS));

export interface Listener {
  /** Bytes from an input device. Undefined means that the device has gone. */
  onInput: (device: string, bytes?: Buffer) => void;
  onEnded: (program: string) => void;
  /** bluetoothd will make no input device on this link. */
  onHidProfileFailed: () => void;
}

export interface Session {
  /** Starts bluetoothctl, with an agent of this capability. */
  control: (
    capability: string,
    onOutput: (text: string) => void,
  ) => Promise<{ type: (line: string) => Promise<void>; end: () => Promise<void> }>;
  /** Writes these events to every input device. */
  write: (events: Buffer) => Promise<void>;
  /**
   * Resolves when Linux has processed this many bytes from the controller, and their input events have been reported.
   */
  catchUp: (bytes: number) => Promise<void>;
  stop: () => Promise<void>;
}

const read = (path: string) => readFileSync(path, 'utf8').trim();
const bytesReceived = () => Number(/^2:.* rx:(\d+)/m.exec(read('/proc/tty/driver/serial'))?.[1]);
const isIdle = () => / 1\/\d+ /.test(read('/proc/loadavg'));
const adapters = () => readdirSync('/sys/class/bluetooth');

export async function start({ onInput, onEnded, onHidProfileFailed }: Listener): Promise<Session> {
  const running = new Set<ChildProcess>();
  const inputs = new Map<string, number>();
  await drainSerialPort();
  const bytesBefore = bytesReceived();

  function run(program: string, args: string[], stdio: StdioOptions = 'inherit'): ChildProcess {
    const child = spawn(program, args, { stdio });
    running.add(child);
    return child.on('close', () => running.delete(child));
  }
  async function end(child: ChildProcess): Promise<void> {
    if (running.delete(child) && child.kill('SIGKILL')) await once(child, 'close');
  }
  function serve(program: string, args: string[]): void {
    const child = run(program, args, ['inherit', 'inherit', 'pipe']);
    child.on('exit', () => running.has(child) && onEnded(program));
    createInterface({ input: child.stderr as Readable }).on('line', (line) => {
      console.error(line);
      if (line.includes('input-hog profile accept failed')) onHidProfileFailed();
    });
  }

  function openInput(device: string): void {
    let fd: number;
    try {
      if (inputs.has(device) || read(`/sys/class/input/${device}/device/id/bustype`) !== BLUETOOTH_BUS_TYPE) return;
      fd = openSync(`/dev/input/${device}`, 'r+');
    } catch {
      return; // It has gone again.
    }
    inputs.set(device, fd);
    onInput(device, Buffer.alloc(0));
    // Read through `cat`, as a read in Node would block one of its few threads until a key comes.
    const reader = run('/boot/bin/cat', [], [fd, 'pipe', 'ignore']).on('close', () => {
      closeSync(fd);
      inputs.delete(device);
      onInput(device);
      if (watcher) openInput(device);
    });
    reader.stdout?.on('data', (bytes: Buffer) => onInput(device, bytes));
  }
  let watcher: ReturnType<typeof watch> | undefined = watch('/dev/input', (_, name) => name && openInput(name));

  async function stop(): Promise<void> {
    watcher?.close();
    watcher = undefined;
    await Promise.all([...running].map(end));
    await until(() => adapters().length === 0);
    await sh('rm -rf /var/lib/bluetooth/*');
  }

  try {
    serve('btattach', ['-B', '/dev/ttyS2', '-P', 'h4']);
    serve('bluetoothd', [
      '--nodetach',
      '--configfile',
      '/dev/null',
      '--plugin',
      'hog,gap,deviceinfo,battery,scanparam',
    ]);
    const powerOn = () => sh('timeout 10 bluetoothctl power on || true');
    await until(async () => (await powerOn()).includes('succeeded'), POWER_MS);
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    async control(capability, onOutput) {
      const child = run('bluetoothctl', ['--agent', capability], ['pipe', 'pipe', 'inherit']);
      child.stdout?.setEncoding('utf8').on('data', onOutput);
      child.stdin?.on('error', () => {});
      return { type: async (line) => void child.stdin?.write(`${line}\n`), end: () => end(child) };
    },
    async write(events) {
      for (const fd of inputs.values()) writeSync(fd, events);
    },
    async catchUp(bytes) {
      await until(() => bytesReceived() - bytesBefore >= bytes && isIdle());
      await nextTurn();
      await nextTurn();
    },
    stop,
  };
}
