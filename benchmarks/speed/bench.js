import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startVirtualRack } from '../../dist/lib/backends/virtual/launch.js';
import { KITS } from '../../dist/lib/backends/virtual/layout.js';
import { findBoard } from '../../dist/lib/kit/boards.js';
import { inScratchFolder } from '../harness.js';

/** Runs a job with a virtual rack that its inventory describes as a hardware station with reset lines. */
export async function onBench(job) {
  const rack = await startVirtualRack({
    sdk: '3.1',
    board: findBoard('nrf52840dk'),
    nfc: true,
    timing: 'quick',
    inject: [],
  });
  return inScratchFolder(async (folder) => {
    const [nrfutil, calls] = [join(folder, 'nrfutil'), join(folder, 'calls')];
    writeFileSync(nrfutil, `#!/bin/sh\necho "$*" >> ${calls}\nexec ${rack.nrfutil} "$@"\n`, { mode: 0o755 });
    const line = (channel) => `relay:${channel}`;
    const kits = Object.fromEntries(
      KITS.map(({ name, serial, buttons, leds, reset }) => [
        name,
        { board: 'nrf52840dk', serial, buttons: buttons.map(line), leds: leds.map(line), reset: line(reset) },
      ]),
    );
    const inventory = {
      firmware: rack.builds,
      stations: {
        bench: { flasher: { command: nrfutil }, io: { relay: { driver: 'modbus', port: rack.relay } }, kits },
      },
    };
    const callsOf = (task) => (existsSync(calls) ? readFileSync(calls, 'utf8').split(`device ${task}`).length - 1 : 0);
    return job({ inventory, folder, callsOf });
  }).finally(() => rack.stop());
}
