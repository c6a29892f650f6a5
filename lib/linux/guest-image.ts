import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { execa } from 'execa';
import { ConfigError, RackError } from '../support/errors.js';
import { packageFile } from '../support/package-files.js';

export const QEMU = 'qemu-system-x86_64';
const RECIPE = packageFile('guest/make.sh');
const DEBIAN_VERSION = '/etc/debian_version';

/** The folder is named after the guest's recipe, so that another version of hilwright builds its own. */
export function guestFolder(): string {
  const recipe = createHash('sha256').update(readFileSync(RECIPE)).digest('hex').slice(0, 12);
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'hilwright', `linux-guest-${recipe}`);
}

function lackOfTools(): string | undefined {
  if (process.arch !== 'x64' || !existsSync(DEBIAN_VERSION) || !readFileSync(DEBIAN_VERSION, 'utf8').startsWith('12.'))
    return 'Debian 12 on amd64, whose programs the Linux guest shares: run it in a container of that';
  const hasQemu = (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, QEMU)));
  if (hasQemu && existsSync('/sbin/modprobe')) return undefined;
  return 'QEMU and kmod: run `sudo apt-get install qemu-system-x86 kmod`, and then `npx hilwright guest`';
}

/** What is missing for a boot, with the remedy. */
export const missingGuestReason = (): string | undefined =>
  lackOfTools() ?? (existsSync(guestFolder()) ? undefined : 'the Linux guest: run `npx hilwright guest` once');

export async function makeGuest(onStart: () => void): Promise<string> {
  const [lack, folder] = [lackOfTools(), guestFolder()];
  if (lack) throw new ConfigError(`hilwright guest needs ${lack}`, { code: 'linux-guest' });
  if (existsSync(folder)) return folder;
  onStart();
  const { failed, all } = await execa('bash', [RECIPE, folder], { all: true, reject: false });
  if (!failed) return folder;
  throw new RackError(`the Linux guest could not be made in ${folder}`, {
    code: 'linux-guest',
    remedy: 'If a package was not found, run `sudo apt-get update`, and try again.',
    evidence: all,
  });
}
