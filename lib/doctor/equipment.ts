import { existsSync, readdirSync } from 'node:fs';
import { firmwareSource } from '../backends/firmware-map.js';
import { type HardwareStation, type KitConfig, outputsOf } from '../backends/hardware/config.js';
import { reach } from '../backends/hardware/console.js';
import { flasherFor } from '../backends/hardware/kit.js';
import { Wiring } from '../backends/hardware/wiring.js';
import { readFirmwareFiles } from '../drivers/flash/firmware-files.js';
import type { AttachedKit } from '../drivers/flash/nrfutil.js';
import { ioIdentity } from '../drivers/io/drivers.js';
import type { Inventory } from '../rack/inventory/types.js';
import { ConfigError } from '../support/errors.js';
import type { CheckResults } from './findings.js';
import { checkTools } from './tools.js';

const DISKS = '/dev/disk/by-id';

/** Checks each tool, device and file by itself, so that one run of the doctor names all that is wrong. */
export async function checkEquipment(
  inventory: Inventory,
  station: HardwareStation,
  findings: CheckResults,
): Promise<void> {
  await checkIoDevices(station, findings);
  const attached = await checkTools(station, findings);
  for (const kit of station.kits) {
    if (attached) checkIdentity(kit, attached, findings);
    await findings.check(`${kit.name}: console`, () => reach(kit, flasherFor(station, kit).nrfutil));
    if (existsSync(DISKS) && readdirSync(DISKS).some((disk) => disk.includes('SEGGER') && disk.includes(kit.serial))) {
      findings.warn(
        `${kit.name}: debugger`,
        'its mass storage is on, which can garble long writes to the console',
        'Run MSDDisable in JLinkExe, then power-cycle the kit.',
      );
    }
    await checkFirmware(inventory, station, kit, findings);
  }
  if (inventory.firmware.size === 0)
    findings.fail('firmware', 'boards.json lists none', 'Add a hex file or build folder under "firmware".', true);
}

async function checkIoDevices(station: HardwareStation, findings: CheckResults): Promise<void> {
  const outputs = station.kits.flatMap(outputsOf);
  const inputs = station.kits.flatMap((kit) => kit.leds.filter((led) => led !== undefined));
  const devices = new Map([...outputs, ...inputs].map((wire) => [ioIdentity(wire.device), wire]));
  for (const [identity, { label, device }] of devices) {
    const wiring = new Wiring({ onFault: () => {} });
    await findings.check(`io ${label.replace(/^!|:.*/g, '')}`, async () => {
      await wiring.release(outputs.filter((wire) => ioIdentity(wire.device) === identity));
      for (const wire of inputs)
        if (ioIdentity(wire.device) === identity) await (await wiring.input(wire)).watch(() => {});
      return device.driver === 'lcus'
        ? 'its port opens; an LCUS board never answers'
        : `${device.driver} answers, and its outputs are released`;
    });
    await wiring.close();
  }
}

function checkIdentity({ name, serial, board }: KitConfig, attached: AttachedKit[], findings: CheckResults): void {
  const found = attached.find((kit) => kit.serial === serial);
  if (!found) {
    const others = attached.map((kit) => kit.serial).join(', ') || 'none';
    findings.fail(
      name,
      `kit ${serial} is not attached; attached: ${others}`,
      "Check its serial number, cable and power switch, the udev rules, and SEGGER's J-Link software.",
    );
  } else if (found.pca && board.pca && found.pca !== board.pca) {
    findings.fail(
      name,
      `kit ${serial} is a ${found.pca}, but ${board.name} is a ${board.pca}`,
      'Correct its "board" in boards.json.',
      true,
    );
  } else {
    findings.ok(name, `${board.name} ${serial} is attached`);
  }
}

async function checkFirmware(
  inventory: Inventory,
  station: HardwareStation,
  kit: KitConfig,
  findings: CheckResults,
): Promise<void> {
  for (const name of inventory.firmware.keys()) {
    const source = firmwareSource(inventory.firmware, name, kit.board);
    const subject = `${kit.name}: ${name}`;
    if (!source) continue;
    await findings.check(subject, () => {
      const files = readFirmwareFiles(source, kit.board);
      const { flasher } = flasherFor(station, kit);
      flasher.check(files);
      try {
        flasher.checkInstall(files);
      } catch (error) {
        if (!(error instanceof ConfigError)) throw error;
        findings.warn(subject, `serves only for an upgrade: ${error.problem}`, error.details.remedy ?? '');
      }
      if (kit.board.family === 'nrf53' && !files.images.some(({ core }) => core === 'network')) {
        findings.warn(
          subject,
          'has no image for the network core, which Bluetooth needs',
          'Name the whole build folder, not merged.hex alone.',
        );
      }
      return typeof files.settings === 'object'
        ? 'is sound'
        : 'is sound; it does not say where bonds are kept, so every test programs it';
    });
  }
}
