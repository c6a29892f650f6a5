import type { Command } from 'commander';
import { examine } from '../rack/doctor/doctor.js';
import type { Finding } from '../rack/doctor/findings.js';
import { type InventoryChoice, loadInventory } from '../rack/inventory/load.js';
import { Rack } from '../rack/rack.js';
import { Exit } from './exit-status.js';
import { withRackOptions } from './rack-options.js';
import { forCommand, terminalRunner } from './terminal-runner.js';

const MARKS = { ok: 'ok     ', warning: 'warning', failed: 'FAILED ' };
const DEBUGGER_TIP = 'Tip: if a kit garbles long console writes, run MSDDisable in JLinkExe and power-cycle it.';

function print({ status, subject, message, remedy }: Finding): void {
  console.log(`  ${MARKS[status]}  ${subject}: ${message}${remedy ? `\n           Remedy: ${remedy}` : ''}`);
}

export function addDoctorCommand(program: Command): void {
  withRackOptions(program.command('doctor'))
    .description('check tools, ports, relays and firmware files, and prove the wiring; this programs the kits')
    .option('--json', 'print data')
    .action(async (options: InventoryChoice & { json?: boolean }) => {
      const rack = new Rack(loadInventory('.', options));
      const findings: Finding[] = [];
      for (const site of rack.sites) {
        if (!options.json) console.log(`${site.name} (${site.backend})`);
        const claim = await rack.claim(site, forCommand('doctor'));
        findings.push(
          ...(await examine(rack, claim, terminalRunner, options.json ? () => {} : print).finally(() =>
            claim.lease.release(),
          )),
        );
      }
      const failures = findings.filter(({ status }) => status === 'failed');
      const verdict = failures.length > 0 ? `Checks that failed: ${failures.length}.` : 'Nothing failed.';
      if (options.json) console.log(JSON.stringify({ passed: failures.length === 0, findings }, null, 2));
      else console.log(`\n${rack.backend === 'hardware' ? `${DEBUGGER_TIP}\n` : ''}${verdict}`);
      process.exitCode =
        failures.length === 0 ? Exit.Good : failures.some((finding) => finding.configuration) ? Exit.Usage : Exit.Rack;
    });
}
