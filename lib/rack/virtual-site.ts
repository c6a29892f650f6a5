import { existsSync } from 'node:fs';
import { isModelImage, MODEL_NAMES } from '../backends/virtual/image.js';
import { virtualRack } from '../backends/virtual/launch.js';
import { KITS, type RackAddresses } from '../backends/virtual/layout.js';
import type { IoConfig } from '../drivers/io/drivers.js';
import { openHardwareBench } from './hardware-bench.js';
import {
  firmwareSource,
  scopeOf,
  type HardwareStation,
  type Inventory,
  type VirtualStation,
} from './inventory/types.js';
import type { SiteParts } from './sites.js';

const QUICK_CRASH_WATCH_MS = 100;

/** The virtual rack is used exactly as a bench of two fully wired kits is. */
function asHardware({ name, shielded, options }: VirtualStation, rack: RackAddresses): HardwareStation {
  const device: IoConfig = { driver: 'modbus', port: rack.relay, baudRate: 9600, unit: 1 };
  const wire = (channel: number) => ({ label: `relay:${channel}`, device, channel, inverted: false });
  return {
    name,
    backend: 'hardware',
    shielded,
    host: { driver: 'hci', port: rack.hci, baudRate: 1_000_000, flowControl: true },
    flasher: { nrfutil: [rack.nrfutil], timeoutMs: options.inject.includes('flasher-hangs') ? 2000 : 60_000 },
    kits: KITS.map((kit) => ({
      name: kit.name,
      board: options.board,
      serial: kit.serial,
      console: { port: rack.consoles[kit.name], vcom: options.board.vcom, baudRate: 115_200 },
      buttons: kit.buttons.map(wire),
      leds: kit.leds.map(wire),
      reset: wire(kit.reset),
      power: wire(kit.power),
      recover: false,
    })),
  };
}

export function virtualSite(inventory: Inventory, station: VirtualStation, key: string): SiteParts {
  // A real image cannot run here. The built-in model of that name does, and every result says so.
  const ownImage = (name: string) => {
    const source = firmwareSource(inventory.firmware, name, station.options.board);
    return source && existsSync(source) && isModelImage(source) ? source : undefined;
  };
  const modelled = (name: string) => MODEL_NAMES.some((model) => model === name) || ownImage(name);

  return {
    leaseKeys: [...(station.shielded ? [] : [`virtual air${scopeOf(inventory)}`]), key],
    startsBlank: true,
    kits: KITS.map((kit) => ({
      name: kit.name,
      buttons: kit.buttons.map(() => true),
      leds: kit.leds.map(() => true),
      lacks: (name) =>
        modelled(name)
          ? undefined
          : `a model of ${name}: a virtual kit runs only ${MODEL_NAMES.join(', ')}. Run this on hardware or BabbleSim`,
    })),
    async open(context) {
      const rack = await virtualRack(key, station.options);
      const names = [...MODEL_NAMES, ...inventory.firmware.keys()];
      const firmware = new Map(
        names.flatMap((name) => {
          const source = ownImage(name) ?? rack.builds[name];
          return source ? [[name, source] as const] : [];
        }),
      );
      const bench = await openHardwareBench(asHardware(station, rack), firmware, context);
      return station.options.timing === 'quick' ? { ...bench, crashWatchMs: QUICK_CRASH_WATCH_MS } : bench;
    },
  };
}
