import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import type { Lease } from '../backends/backend.js';
import { bringUp, provisionKeys, readStatus, updateIronSide } from '../doctor/nrf54h20/procedures.js';
import { SecureDomain } from '../doctor/nrf54h20/secure-domain.js';
import { nrfutilFor, requireVersion } from '../doctor/versions.js';
import { Nrfutil, plainSerial } from '../drivers/flash/nrfutil.js';
import { boardsPath, type InventoryChoice, loadInventory } from '../rack/inventory/load.js';
import { offerOf } from '../rack/inventory/offers.js';
import { FileStore } from '../rack/leases/file-store.js';
import { takeOne } from '../rack/leases/take.js';
import { Rack } from '../rack/rack.js';
import { ConfigError } from '../support/errors.js';
import { withRackOptions } from './rack-options.js';
import { forCommand } from './terminal-runner.js';

const UNLISTED = { nrfutil: ['nrfutil'], timeoutMs: 300_000 };
const WAIT_MS = 600_000;

interface KitOptions extends InventoryChoice {
  serial?: string;
  dryRun?: boolean;
  json?: boolean;
}

export function addCommand(program: Command): void {
  const provision = program
    .command('provision')
    .description("show or change an nRF54H20's secure firmware, lifecycle and keys");
  const action = (name: string, description: string) =>
    withRackOptions(provision.command(name, { isDefault: name === 'status' }))
      .description(description)
      .option('--serial <number>', 'the kit (default: the only nRF54H20 of the stations in use)')
      .option('--dry-run', 'print the commands, and run none');

  action('status', 'show the lifecycle state and the IronSide SE versions; this restarts the kit')
    .option('--json', 'print the result as JSON')
    .action((options: KitOptions) => withKit(options, (kit) => showStatus(kit, options)));

  action('bring-up', 'prepare a new kit, and change its lifecycle from EMPTY to RoT; this cannot be undone')
    .requiredOption('--bicr <file>', "this board's bicr.hex; a wrong one can damage the board")
    .requiredOption('--zip <file>', 'the ZIP file of the SoC binaries')
    .option('--confirm <serial>', "repeat the kit's serial number to confirm the irreversible step")
    .action((options: KitOptions & { bicr: string; zip: string; confirm?: string }) =>
      withKit(options, (kit) => bringUp(kit, options).then(() => showStatus(kit, options, 'after'))),
    );

  action('update', 'update IronSide SE and verify its version; this erases the application and the keys')
    .requiredOption('--zip <file>', 'the ZIP file of the SoC binaries')
    .action((options: KitOptions & { zip: string }) =>
      withKit(options, (kit) => updateIronSide(kit, options.zip).then(() => showStatus(kit, options, 'after'))),
    );

  action('keys', 'check a key file and provision its keys; their values are never shown')
    .requiredOption('--key-file <file>', 'a key file written by generate_psa_key_attributes.py')
    .action((options: KitOptions & { keyFile: string }) =>
      withKit(options, (kit) => provisionKeys(kit, options.keyFile, console.log)),
    );
}

async function showStatus(kit: SecureDomain, { json }: KitOptions, when?: 'after'): Promise<void> {
  if (kit.dryRun && when) return;
  const status = await readStatus(kit);
  if (kit.dryRun) return;
  if (json) return console.log(JSON.stringify(status, null, 2));
  console.log(`Kit ${status.serial}\n  lifecycle             ${status.lifecycle}`);
  if (status.ironside)
    console.log(`  IronSide SE           ${status.ironside}\n  IronSide SE recovery  ${status.recovery}`);
  else console.log('  This kit is new: it runs nothing until `hilwright provision bring-up`.');
}

/** A kit need not be in boards.json yet. One that is, is leased with its station. */
async function withKit(options: KitOptions, job: (kit: SecureDomain) => Promise<void>): Promise<void> {
  const hasInventory = options.boards || options.station || existsSync(boardsPath('.'));
  const inventory = hasInventory ? loadInventory('.', options, { checkFiles: false }) : undefined;
  const listed = ((options.serial ? inventory?.stations : inventory?.selected) ?? []).flatMap((station) =>
    station.backend === 'hardware' ? station.kits.map((kit) => ({ station, kit })) : [],
  );
  const [match, another] = listed.filter(({ kit }) =>
    options.serial ? kit.serial === plainSerial(options.serial) : kit.board.family === 'nrf54h',
  );
  const serial = options.serial ? plainSerial(options.serial) : !another && match?.kit.serial;
  if (!serial || !/^\d+$/.test(serial)) throw new ConfigError('name the kit by its serial number, with --serial');
  if (match && match.kit.board.family !== 'nrf54h')
    throw new ConfigError(`kit ${serial} is a ${match.kit.board.name}; only an nRF54H20 needs provisioning`);

  const { nrfutil: command, timeoutMs } = match?.station.flasher ?? UNLISTED;
  const show = (args: string[]) =>
    console.log(
      [...command, 'device', ...args]
        .map((word) => (/^[\w./=,:@+-]+$/.test(word) ? word : JSON.stringify(word)))
        .join(' '),
    );
  const nrfutil = (lease?: Lease) => new Nrfutil({ command, timeoutMs, signal: lease?.signal });
  const kit = (lease?: Lease) => new SecureDomain(nrfutil(lease), serial, !lease, show);
  if (options.dryRun) return job(kit());
  requireVersion(nrfutilFor(['nrf54h']), await nrfutil().query(['--version']));

  const rack = inventory && new Rack(inventory);
  const alone = {
    ...forCommand('provision'),
    waitMs: WAIT_MS,
    candidates: async () => [{ name: `kit ${serial}`, leaseKeys: [`kit ${serial}`] }],
  };
  const { lease } = await (rack && match
    ? rack.lease(offerOf(rack.inventory, match.station, rack.store), alone)
    : takeOne(rack?.store ?? new FileStore(), alone));
  await job(kit(lease)).finally(() => lease.release());
}
