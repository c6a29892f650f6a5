import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { messageOf, RackError } from '../support/errors.js';
import { packageFile } from '../support/package-files.js';
import { QEMU } from './guest-image.js';
import { connect } from './remote.js';

// The timer and stall checks misfire on a slow emulator. The other arguments only save time.
const KERNEL_ARGUMENTS =
  'console=ttyS0 quiet panic=-1 no_timer_check nowatchdog rcupdate.rcu_cpu_stall_suppress=1 ' +
  'mitigations=off cryptomgr.notests random.trust_cpu=on';
const BOOT_MS = 300_000;
const LOG_KEPT = 8000;

export interface Guest {
  /** Gives the exports of a module of this package, whose functions then run in the guest. */
  load: <Exports>(path: string) => Promise<Exports>;
  /** The far end of its /dev/ttyS2. */
  serial: Socket;
  /** The end of its console's output. */
  log: () => string;
  ended: Promise<RackError>;
  stop: () => Promise<unknown>;
}

const quoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;

function writeInitramfs(folder: string, shares: string[], settings: Record<string, string> & { guest: string }) {
  const root = join(folder, 'root');
  cpSync(join(settings.guest, 'initramfs'), root, { recursive: true });
  cpSync(packageFile('guest/init.sh'), join(root, 'init'));
  chmodSync(join(root, 'init'), 0o755);
  writeFileSync(join(root, 'boot/shares'), `${shares.join('\n')}\n`);
  const assignments = Object.entries(settings).map(([name, value]) => `${name}=${quoted(value)}\n`);
  writeFileSync(join(root, 'boot/settings'), assignments.join(''));
  const archive = 'find . | "$0" cpio -o -H newc >../initramfs';
  execFileSync('sh', ['-c', archive, join(settings.guest, 'initramfs/boot/busybox')], { cwd: root, stdio: 'pipe' });
  return join(folder, 'initramfs');
}

/** Boots the kernel in the folder `guest` with no network, and this machine's programs and this package read-only. */
export async function bootGuest(guest: string): Promise<Guest> {
  const folder = mkdtempSync(join(tmpdir(), 'hilwright-guest-'));
  const [hilwright, node] = [realpathSync(packageFile('.')), process.execPath];
  const wanted = ['/usr', '/etc', guest, hilwright, dirname(node)];
  const shares = wanted.filter((one) => !wanted.some((other) => one.startsWith(`${other}/`)));
  const sockets = ['calls', 'serial'].map((name) => join(folder, name));
  const ports = sockets.map((path) => createServer().listen(path));
  const value = (path: string) => path.replaceAll(',', ',,');
  try {
    await Promise.all(ports.map((port) => once(port, 'listening')));
    const args = [
      ['-accel', 'tcg', '-cpu', 'Nehalem,+rdrand', '-m', '1024'],
      ['-nic', 'none', '-nodefaults', '-display', 'none', '-no-reboot'],
      ['-kernel', join(guest, 'vmlinuz'), '-append', KERNEL_ARGUMENTS],
      ['-initrd', writeInitramfs(folder, shares, { guest, hilwright, node })],
      ['-serial', 'stdio', ...sockets.flatMap((path) => ['-serial', `unix:${value(path)}`])],
      ...shares.map((path, tag) => [
        '-virtfs',
        `local,path=${value(path)},mount_tag=share${tag},security_model=none,readonly=on,multidevs=remap`,
      ]),
    ].flat();
    // QEMU is killed when this process dies, for any reason.
    const qemu = spawn('setpriv', ['--pdeathsig', 'KILL', QEMU, ...args], { stdio: ['ignore', 'pipe', 'pipe'] });
    let log = '';
    for (const stream of [qemu.stdout, qemu.stderr])
      stream.on('data', (text) => (log = `${log}${text}`.slice(-LOG_KEPT)));
    const ended = once(qemu, 'close')
      .catch((error: unknown) => (log = messageOf(error)))
      .then(
        () => new RackError('the Linux guest has ended', { code: 'linux-guest', evidence: `Its console:\n${log}` }),
      );
    const stop = () => (qemu.kill('SIGKILL'), ended);
    const unlessEnded = <T>(work: Promise<T>) => Promise.race([work, ended.then((error) => Promise.reject(error))]);
    const deadline = setTimeout(() => {
      log += `\nIt had not booted after ${BOOT_MS / 1000} s.`;
      void stop();
    }, BOOT_MS).unref();

    const connections = await unlessEnded(Promise.all(ports.map((port) => once(port, 'connection'))));
    const [calls, serial] = connections.map(([socket]) => (socket as Socket).on('error', () => {})) as [Socket, Socket];
    const { main, fail } = await unlessEnded(
      new Promise<ReturnType<typeof connect>>((resolve) => {
        const agent = connect(calls, calls, () => resolve(agent));
      }),
    );
    clearTimeout(deadline);
    void ended.then(fail);
    return {
      load: <T>(path: string) => main(join(hilwright, path)) as Promise<T>,
      serial,
      log: () => log,
      ended,
      stop,
    };
  } finally {
    for (const port of ports) port.close();
    rmSync(folder, { recursive: true, force: true });
  }
}
