import { beforeEach, inject, onTestFailed } from 'vitest';
import { bootGuest } from '../../lib/linux/guest.js';
import { ROOT } from '../support/scratch.js';

async function boot() {
  const folder = inject('guestFolder');
  const guest = await bootGuest(folder);
  const load = (name) => guest.load(`e2e/kernel/inside/${name}.js`);
  const { sh } = await load('system');
  await sh(
    `/boot/bin/mount --bind '${folder}/bluetooth-hci-socket' '${ROOT}/node_modules/@abandonware/bluetooth-hci-socket'`,
  );
  return { ...guest, load, sh, bare: guest };
}

let booted;

/**
 * The one guest of this run. Call it at the top of a file: a test that fails then shows the guest's console.
 * `load(name)` gives the exports of inside/NAME.js, and `sh(script)` a script's output. `bare` is for lib/linux.
 */
export async function sharedGuest() {
  const guest = await (booted ??= boot());
  beforeEach(() => onTestFailed(() => console.error(`The guest's console:\n${guest.log()}`)));
  return guest;
}
