import { emitKeypressEvents, type Key } from 'node:readline';
import type { Command } from 'commander';
import type { Kit } from '../kit/kit.js';
import { type InventoryChoice, loadInventory } from '../rack/inventory/load.js';
import { Rack } from '../rack/rack.js';
import { LeasedStation } from '../rack/leased-station.js';
import { ROLES } from '../samples/roles.js';
import { Queue } from '../support/async.js';
import { ConfigError, problemOf } from '../support/errors.js';
import { quoted } from '../support/text.js';
import { formatEvents } from '../timeline/format.js';
import { START } from '../timeline/timeline.js';
import { withRackOptions } from './rack-options.js';
import { forCommand, terminalRunner } from './terminal-runner.js';

const KEYS = '1-4: press a button   r: reset   Tab: next kit   q: quit';

export function addCommand(program: Command): void {
  withRackOptions(program.command('console'))
    .description("show a station's kits live, and press their buttons")
    .option(
      '--firmware <names...>',
      'first program the kits with these firmwares (default: leave the kits as they are)',
    )
    .action(async (options: InventoryChoice & { firmware?: string[] }) => {
      const rack = new Rack(loadInventory('.', options, { checkFiles: Boolean(options.firmware) }));
      const [offer, another] = rack.offers;
      if (!offer || another)
        throw new ConfigError(`choose a station with --station: ${quoted(rack.offers.map(({ name }) => name))}`);
      if (offer.backend === 'native' && !options.firmware)
        throw new ConfigError(`station ${offer.name} runs nothing by itself: name a firmware with --firmware`);
      const requests = options.firmware?.map((firmware) => ({ firmware }));
      const held = await rack.lease(offer, forCommand('console'));
      await LeasedStation.during(rack, held, terminalRunner, async (leased) => {
        const wanted = requests ?? (offer.startsBlank ? [ROLES.central, ROLES.keyboard] : undefined);
        await interact(leased, await (wanted ? leased.provision(wanted) : leased.attach()));
      }).finally(() => held.lease.release());
    });
}

async function interact({ context: { timeline }, offer }: LeasedStation, kits: Kit[]): Promise<void> {
  const actions = new Queue();
  let selected = 0;
  let quit = () => {};
  const quitting = new Promise<void>((resolve) => (quit = resolve));
  const announce = () =>
    console.log(`-- ${offer.name} (${offer.backend}). Keys go to ${String(kits[selected])}.   ${KEYS}`);

  async function act({ name = '', ctrl }: Key): Promise<void> {
    const kit = kits[selected] as Kit;
    if (name === 'q' || (ctrl && name === 'c')) quit();
    else if (name === 'r') await kit.reset();
    else if (/^[1-4]$/.test(name)) await kit.button(Number(name)).press();
    else if (name === 'tab') {
      selected = (selected + 1) % kits.length;
      announce();
    }
  }

  let shown = START;
  const showNewEvents = () => {
    // Someone who is watching wants to see what follows a crash.
    for (const kit of kits) kit.expectCrash();
    const events = [...timeline.all(shown)];
    shown = timeline.mark();
    const text = formatEvents(events, { kitWidth: Math.max(...kits.map(({ name }) => name.length)), plain: true });
    if (text) console.log(text);
    return undefined;
  };

  announce();
  emitKeypressEvents(process.stdin);
  if (process.stdin.isTTY) process.stdin.setRawMode(true);
  process.stdin.on(
    'keypress',
    (_, key: Key) => void actions.run(() => act(key)).catch((error: unknown) => console.log(`-- ${problemOf(error)}`)),
  );
  process.stdin.on('end', () => void actions.run(async () => quit()));
  try {
    await Promise.race([quitting, timeline.wait(showNewEvents, Infinity)]);
  } finally {
    if (process.stdin.isTTY) process.stdin.setRawMode(false);
    process.stdin.destroy();
  }
}
