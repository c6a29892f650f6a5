import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { drainSerialPort, sh, until } from './system.js';

// The ECDH self-test fails unless a random number generator is there first.
await sh('modprobe -a jitterentropy_rng sha512_generic ctr drbg hci_uart');

const adapters = () => readdirSync('/sys/class/bluetooth').filter((name) => /^hci\d+$/.test(name));

/** Makes a kernel adapter of the controller on the guest's serial port, and switches it on. */
export async function attach() {
  await drainSerialPort();
  const btattach = spawn('btattach', ['-B', '/dev/ttyS2', '-P', 'h4'], { stdio: 'ignore' });
  const gone = once(btattach, 'exit');
  const name = await until(() => adapters()[0]);
  // The kernel gives the controller 2 s for each command, which a busy machine can miss.
  const up = `hciconfig ${name} up`;
  async function unplug() {
    btattach.kill('SIGKILL');
    await gone;
    await until(() => adapters().length === 0);
  }
  // The next file needs the port.
  await sh(`${up} || ${up} || ${up}`).catch((error) => unplug().then(() => Promise.reject(error)));
  return { number: Number(name.slice(3)), unplug };
}
