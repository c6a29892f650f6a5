import { join } from 'node:path';
import { execa } from 'execa';
import { onTestFinished, vi } from 'vitest';
import { Wiring } from '../../lib/backends/hardware/wiring.js';
import { KITS } from '../../lib/backends/virtual/layout.js';
import { loadInventory } from '../../lib/rack/inventory/load.js';
import { LeasedStation } from '../../lib/rack/leased-station.js';
import { Rack } from '../../lib/rack/rack.js';
import { HidsCentral } from '../../lib/samples/hids-central.js';
import { HidsKeyboard } from '../../lib/samples/hids-keyboard.js';
import { localBench } from './local-rack.js';
import { scratch, writeFiles } from './scratch.js';
import { testContext } from './scripted-kits.js';

export const KEYBOARD = 'peripheral_hids_keyboard';
export const PAIR = [{ firmware: 'central_hids' }, { firmware: KEYBOARD }];

/** A virtual rack as a hardware station with these of its `reset` and `power` lines. Each `use` is a run of its own. */
export async function nightBench({ board, lines = [] }) {
  const { rack, station, boards, calls } = await localBench({ board });
  const folder = scratch();
  vi.stubEnv('HILWRIGHT_STATE_DIR', join(folder, 'state'));
  onTestFinished(() => vi.unstubAllEnvs());
  for (const kit of KITS) {
    station.kits[kit.name].console = rack.consoles[kit.name];
    for (const line of lines) station.kits[kit.name][line] = `relay:${kit[line]}`;
  }

  const logged = station.flasher.command;
  station.flasher.command = './nrfutil';
  /** Puts these branches of a shell's `case`, on the arguments, in front of nrfutil. */
  const intercept = (branches) =>
    writeFiles(folder, {
      nrfutil: `#!/bin/sh\nnrfutil=${logged}\ncase "$*" in ${branches} esac\nexec $nrfutil "$@"\n`,
    });
  intercept('');

  async function leasing(job) {
    writeFiles(folder, { 'boards.json': boards });
    const opened = new Rack(loadInventory(folder));
    const held = await opened.lease(opened.offers[0], { purpose: 'a test', onWait: () => {} });
    return job(opened, held).finally(() => held.lease.release());
  }
  const nrfutil = (kit, command) =>
    execa(rack.nrfutil, ['--json', 'device', ...command.trim().split(' '), '--serial-number', kit.serial]);

  return {
    rack,
    station,
    boards,
    folder,
    intercept,
    nrfutil,
    calls: (kit) => calls().filter((call) => call.includes(kit.serial)),
    isProtected: async (kit) => (await nrfutil(kit, 'protection-get')).stdout.includes('STATUS_ALL'),
    leasing,
    record: () => leasing((opened, { offer }) => opened.record(offer)),
    update: (change) => leasing((opened, { offer }) => opened.update(offer, change)),
    use: (requests, job, options) =>
      leasing((opened, held) =>
        LeasedStation.during(opened, held, testContext().runner, async (leased) => {
          const kits = await leased.provision(requests, options);
          return job?.(kits, leased);
        }),
      ),

    /** Gives the passkey that the keyboard showed. */
    async pair([central, keyboard]) {
      await new HidsCentral(central).pairWith(new HidsKeyboard(keyboard));
      return keyboard.console.lines().flatMap(({ text }) => /Passkey for .*: (\d+)/.exec(text)?.[1] ?? [])[0];
    },

    /** As the mains do, whether or not boards.json knows of a power line. */
    async cutPower() {
      const device = { driver: 'modbus', port: rack.relay, baudRate: 9600, unit: 1 };
      const wiring = new Wiring({ onFault: () => {} });
      for (const { power } of KITS) {
        const output = await wiring.output({ label: 'mains', device, channel: power, inverted: false });
        await output.set(true);
        await output.set(false);
      }
      await wiring.close();
    },
  };
}
