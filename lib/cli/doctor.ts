import type { Command } from 'commander';
import { examine } from '../doctor/doctor.js';
import { type CheckResult, CheckResults } from '../doctor/findings.js';
import { checkPlatform } from '../doctor/platform.js';
import { type InventoryChoice, loadInventory } from '../rack/inventory/load.js';
import { Rack } from '../rack/rack.js';
import { Exit } from '../verdict/exit.js';
import { withRackOptions } from './rack-options.js';
import { forCommand, terminalRunner } from './terminal-runner.js';

const COMPUTER = 'this computer';
const MARKS = { ok: 'ok     ', warning: 'warning', failed: 'FAILED ' };
const DEBUGGER_TIP = 'Tip: if a kit garbles long console writes, run MSDDisable in JLinkExe and power-cycle it.';

function print({ status, subject, message, remedy }: CheckResult): void {
  console.log(`  ${MARKS[status]}  ${subject}: ${message}${remedy ? `\n           Remedy: ${remedy}` : ''}`);
}

export function addCommand(program: Command): void {
  withRackOptions(program.command('doctor'))
    .description('check tools, ports, relays and firmware files, and test the wiring; this programs the kits')
    .option('--json', 'print the result as JSON')
    .action(async (options: InventoryChoice & { json?: boolean }) => {
      const rack = new Rack(loadInventory('.', options));
      const onFinding = options.json ? () => {} : print;
      if (!options.json) console.log(COMPUTER);
      const computer = new CheckResults(COMPUTER, onFinding);
      checkPlatform(computer);
      const findings = [...computer.all];
      for (const offer of computer.failed ? [] : rack.offers) {
        if (!options.json) console.log(`${offer.name} (${offer.backend})`);
        const held = await rack.lease(offer, forCommand('doctor'));
        findings.push(...(await examine(rack, held, terminalRunner, onFinding).finally(() => held.lease.release())));
      }
      const failures = findings.filter(({ status }) => status === 'failed');
      const verdict = failures.length > 0 ? `Checks that failed: ${failures.length}.` : 'Nothing failed.';
      if (options.json) console.log(JSON.stringify({ passed: failures.length === 0, findings }, null, 2));
      else console.log(`\n${rack.backend === 'hardware' ? `${DEBUGGER_TIP}\n` : ''}${verdict}`);
      process.exitCode =
        failures.length === 0 ? Exit.Good : failures.some((finding) => finding.configuration) ? Exit.Usage : Exit.Rack;
      // noble never lets go of an adapter, and would keep this process alive.
      if (
        rack.inventory.selected.some(
          (station) => 'hosts' in station && station.hosts.some(({ driver }) => driver === 'noble'),
        )
      )
        process.stdout.write('', () => process.exit());
    });
}
