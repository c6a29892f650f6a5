import type { Command } from 'commander';
import type { StationOffer } from '../backends/backend.js';
import { type InventoryChoice, loadInventory } from '../rack/inventory/load.js';
import { Rack } from '../rack/rack.js';
import { healthOf } from '../rack/station-record.js';
import { withRackOptions } from './rack-options.js';

async function statusOf(rack: Rack, offer: StationOffer) {
  const record = await rack.record(offer);
  return {
    station: offer.name,
    backend: offer.backend,
    health: offer.recordKey ? healthOf(record) : 'untracked',
    holder: (await rack.store.holderOf(offer.leaseKeys.at(-1) ?? '')) ?? null,
    faults: record.faults,
    kits: offer.startsBlank ? [] : offer.kits.map(({ name }) => ({ name, firmware: record.holds[name] ?? null })),
  };
}

export function addCommand(program: Command): void {
  withRackOptions(program.command('status'))
    .description('show who holds each station, and its health')
    .option('--json', 'print the result as JSON')
    .action(async (options: InventoryChoice & { json?: boolean }) => {
      const inventory = loadInventory('.', options, { checkFiles: false });
      const named = options.station || process.env.HILWRIGHT_STATION;
      const rack = new Rack({ ...inventory, selected: named ? inventory.selected : inventory.stations });
      const stations = await Promise.all(rack.offers.map((offer) => statusOf(rack, offer)));
      if (options.json) return console.log(JSON.stringify({ stations }, null, 2));
      for (const { station, backend, health, holder, faults, kits } of stations) {
        console.log(`${station} (${backend}): ${health}, ${holder ? `held by ${holder}` : 'free'}`);
        for (const { name, firmware } of kits) if (firmware) console.log(`  ${name} was last given ${firmware}`);
        for (const { at, problem } of faults) console.log(`  rack fault at ${at}: ${problem}`);
        if (health === 'quarantined') console.log('  No test uses it until `hilwright doctor` passes.');
        if (health === 'unchecked') console.log('  Run `hilwright doctor` to check it.');
      }
    });
}
