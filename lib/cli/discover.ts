import { existsSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { applyEdits, modify } from 'jsonc-parser';
import { Nrfutil } from '../drivers/flash/nrfutil.js';
import { fromAttached, intoStations } from '../doctor/discovery.js';
import { fromTwisterMap } from '../doctor/twister-map.js';
import { boardsPath, loadInventory } from '../rack/inventory/load.js';
import { ConfigError, messageOf, RackError } from '../support/errors.js';
import { readText } from '../support/text.js';

const LIST_TIMEOUT_MS = 60_000;
const NEW_FILE = { $schema: 'node_modules/hilwright/boards.schema.json', version: 1, firmware: {}, stations: {} };

interface DiscoverOptions {
  boards?: string;
  fromTwister?: string;
  json?: boolean;
}

export function addCommand(program: Command): void {
  program
    .command('discover')
    .description('add the attached kits to boards.json; existing entries are kept')
    .option('--boards <file>', 'the boards file to write (default: HILWRIGHT_BOARDS, or boards.json)')
    .option('--from-twister <map>', 'take the kits from a Twister hardware map')
    .option('--json', 'print the kits found as JSON, and write no file')
    .action(discover);
}

async function discover(options: DiscoverOptions): Promise<void> {
  const path = boardsPath('.', options);
  const listed = existsSync(path) ? loadInventory('.', options, { checkFiles: false }).stations : [];
  const hardware = listed.filter((station) => station.backend === 'hardware');
  const nrfutil = new Nrfutil({ command: hardware[0]?.flasher.nrfutil ?? ['nrfutil'], timeoutMs: LIST_TIMEOUT_MS });
  const { kits, remarks } = options.fromTwister
    ? fromTwisterMap(options.fromTwister)
    : fromAttached(await nrfutil.list());
  for (const remark of remarks) console.error(remark);
  if (kits.length === 0) {
    if (options.fromTwister) throw new ConfigError(`${options.fromTwister} lists no connected Nordic development kit`);
    throw new RackError('no development kit is attached', {
      remedy: "Check the cables, the power switches, the udev rules and SEGGER's J-Link software.",
    });
  }
  if (options.json) return console.log(JSON.stringify({ ...NEW_FILE, stations: intoStations(kits, []) }, null, 2));

  const fresh = kits.filter(
    ({ serial }) => !hardware.some((station) => station.kits.some((kit) => kit.serial === serial)),
  );
  if (fresh.length === 0) return console.log(`${path} already lists every kit found.`);
  const stations = intoStations(
    fresh,
    listed.map(({ name }) => name),
  );
  // Edited as text, to keep its comments and layout.
  let text = existsSync(path) ? readText(path) : `${JSON.stringify(NEW_FILE, null, 2)}\n`;
  for (const [name, station] of Object.entries(stations)) {
    text = applyEdits(
      text,
      modify(text, ['stations', name], station, { formattingOptions: { insertSpaces: true, tabSize: 2 } }),
    );
  }
  try {
    writeFileSync(path, text);
  } catch (error) {
    throw new ConfigError(`cannot write ${path}: ${messageOf(error)}`);
  }
  for (const { board, serial } of fresh) console.log(`found ${board} ${serial}`);
  console.log(`Added ${Object.keys(stations).join(', ')} to ${path}.`);
  console.log('Next: fill in "firmware", "io", "buttons" and "leds", then run `hilwright doctor`.');
}
