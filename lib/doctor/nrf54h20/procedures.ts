import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { plainSerial } from '../../drivers/flash/nrfutil.js';
import { ignoreFailure } from '../../drivers/flash/nrfutil-output.js';
import { runEvery } from '../../support/async.js';
import { ConfigError, RackError } from '../../support/errors.js';
import { readHexFile } from '../../support/hex-file.js';
import { readKeyFile } from './key-file.js';
import type { SecureDomain } from './secure-domain.js';
import { readUpdate, requireIronSide, SLOTS, UPDATE_APPLICATION } from './soc-binaries.js';

/** Nordic's own script waits this long after the boot, for the update to be requested. */
const REQUEST_MS = 200;
const NO_ERASE = ['--options', 'chip_erase_mode=ERASE_NONE'];

interface SecureStatus {
  serial: string;
  lifecycle: string | undefined;
  ironside: string | undefined;
  recovery: string | undefined;
}

export async function readStatus(kit: SecureDomain): Promise<SecureStatus> {
  const lifecycle = await kit.lifecycle();
  const versions = [];
  if (lifecycle !== 'EMPTY') for (const slot of SLOTS) versions.push(await kit.version(slot));
  return { serial: kit.serial, lifecycle, ironside: versions[0], recovery: versions[1] };
}

async function requireLifecycle(kit: SecureDomain, wanted: string[], job: string, remedy: string): Promise<void> {
  const state = await kit.lifecycle();
  if (state && !wanted.includes(state))
    throw new RackError(`kit ${kit.serial} is in lifecycle ${state}, and ${job} needs ${wanted[0]}`, {
      code: 'bring-up',
      remedy,
    });
}

const requireBroughtUp = (kit: SecureDomain, job: string) =>
  requireLifecycle(kit, ['ROT', 'DEPLOYED'], job, 'A new kit needs `hilwright provision bring-up` first.');

async function inPrivateFolder(job: (folder: string) => Promise<void>): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'hilwright-provision-'));
  await job(folder).finally(() => rmSync(folder, { recursive: true, force: true }));
}

export async function bringUp(
  kit: SecureDomain,
  { bicr, zip, confirm }: { bicr: string; zip: string; confirm?: string },
): Promise<void> {
  readHexFile(bicr);
  requireIronSide(zip);
  if (confirm === undefined ? !kit.dryRun : plainSerial(confirm) !== kit.serial) {
    throw new ConfigError(
      `bring-up takes kit ${kit.serial} from lifecycle EMPTY to RoT, which can never be undone; nothing was done`,
      {
        code: 'bring-up',
        remedy:
          "See the commands with --dry-run, check that the BICR is this board's, then give the kit's serial number with --confirm.",
      },
    );
  }
  await requireLifecycle(
    kit,
    ['EMPTY'],
    'bring-up',
    'It has been brought up already. For newer firmware use `hilwright provision update`.',
  );
  await kit.run('program', ...NO_ERASE, '--firmware', bicr, '--core', 'Application');
  await kit.run('x-provision-nrf54h', '--firmware', zip);
  await kit.run('x-adac-lcs-change', '--life-cycle', 'rot');
  await kit.run('reset', '--reset-kind', 'RESET_PIN');
  await requireLifecycle(
    kit,
    ['ROT'],
    'a finished bring-up',
    'Do not simply try again: have a person look at the kit.',
  );
}

export async function updateIronSide(kit: SecureDomain, zip: string): Promise<void> {
  const { files, versions } = readUpdate(zip);
  await requireBroughtUp(kit, 'an update');
  const due: typeof SLOTS = [];
  for (const slot of SLOTS) if ((await kit.version(slot)) !== versions.get(slot)) due.push(slot);
  if (due.length === 0) return;

  await inPrivateFolder(async (folder) => {
    const file = (name: string) => (kit.dryRun ? `update/${name}` : join(folder, name));
    for (const [name, bytes] of files) writeFileSync(join(folder, name), bytes);
    const install = async () => {
      await kit.run('recover');
      await kit.run('program', '--firmware', file(UPDATE_APPLICATION));
      for (const slot of due) {
        await kit.run('program', ...NO_ERASE, '--firmware', file(slot.file));
        await kit.run('reset');
        await kit.awaitBoot();
        await delay(REQUEST_MS);
        // nrfutil can report this reset as failed when it has worked. The version decides.
        await kit.run('reset', '--reset-kind', 'RESET_VIA_SECDOM').catch(ignoreFailure);
        await kit.awaitBoot();
        const version = await kit.version(slot);
        if (version && version !== versions.get(slot)) {
          throw new RackError(
            `${slot.name} is still ${version}, not ${versions.get(slot)}: ${await kit.updateStatus()}`,
            { code: 'bring-up' },
          );
        }
      }
    };
    // The update application must not stay on the kit, even after a failure.
    await runEvery([install, () => kit.run('erase', '--all')]);
  });
}

export async function provisionKeys(kit: SecureDomain, path: string, say: (line: string) => void): Promise<void> {
  const keys = readKeyFile(path);
  keys.summaries.forEach(say);
  await requireBroughtUp(kit, 'provisioning keys');
  await inPrivateFolder(async (folder) => {
    const plain = join(folder, 'keys.json');
    if (!kit.dryRun) writeFileSync(plain, keys.json, { mode: 0o600 });
    await kit.run('x-provision-keys', '--key-file', kit.dryRun ? path : plain).catch((error: unknown) => {
      if (!(error instanceof RackError)) throw error;
      throw new RackError(keys.redact(error.problem), { code: 'flash-failed', remedy: error.details.remedy });
    });
  });
}
