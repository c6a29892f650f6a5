import { existsSync } from 'node:fs';
import { hashOfFirmware } from '../../drivers/flash/firmware-files.js';
import type { IoConfig } from '../../drivers/io/drivers.js';
import type { OfferParts, RackView } from '../backend.js';
import { firmwareSource } from '../firmware-map.js';
import type { HardwareStation } from '../hardware/config.js';
import { openHardwareStation } from '../hardware/station.js';
import { isModelImage, isModelName, MODEL_NAMES } from './image.js';
import { openInProcess } from './in-process/station.js';
import { virtualRack } from './launch.js';
import { KITS, type RackAddresses } from './layout.js';
import type { VirtualStation } from './options.js';

const QUICK_CRASH_WATCH_MS = 100;

/** Describes the virtual rack as a hardware station of two fully wired kits. */
function asHardware({ name, shielded, options }: VirtualStation, rack: RackAddresses): HardwareStation {
  const device: IoConfig = { driver: 'modbus', port: rack.relay, baudRate: 9600, unit: 1 };
  const wire = (channel: number) => ({ label: `relay:${channel}`, device, channel, inverted: false });
  return {
    name,
    backend: 'hardware',
    shielded,
    hosts: [rack.hci, rack.secondHci].map((port) => ({ driver: 'hci', port, baudRate: 1_000_000, flowControl: true })),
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

export function virtualOffer(view: RackView, station: VirtualStation, key: string): OfferParts {
  // A real image cannot run here, so the built-in model of that name runs instead, and every result says so.
  const ownImage = (name: string) => {
    const source = firmwareSource(view.firmware, name, station.options.board);
    return source && existsSync(source) && isModelImage(source) ? source : undefined;
  };
  const modelled = (name: string) => isModelName(name) || ownImage(name);

  return {
    leaseKeys: station.parallel ? [] : [...(station.shielded ? [] : [`virtual air${view.scope.file}`]), key],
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
    boards: [station.options.board],
    hashOf: (source) => (isModelImage(source) ? hashOfFirmware(source) : undefined),
    async open(context) {
      if (station.options.timing === 'simulated') return openInProcess(station.options, ownImage);
      const rack = await virtualRack(key, station.options);
      const names = [...MODEL_NAMES, ...view.firmware.keys()];
      const firmware = new Map(
        names.flatMap((name) => {
          const source = ownImage(name) ?? rack.builds[name];
          return source ? [[name, source] as const] : [];
        }),
      );
      const opened = await openHardwareStation(asHardware(station, rack), firmware, context);
      return station.options.timing === 'quick' ? { ...opened, crashWatchMs: QUICK_CRASH_WATCH_MS } : opened;
    },
  };
}
