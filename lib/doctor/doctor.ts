import type { KitOffer } from '../backends/backend.js';
import type { HardwareStation } from '../backends/hardware/config.js';
import type { Runner } from '../kit/ports.js';
import { LeasedStation } from '../rack/leased-station.js';
import type { Rack, StationLease } from '../rack/rack.js';
import { isQuarantined } from '../rack/station-record.js';
import { ROLES } from '../samples/roles.js';
import { checkEquipment } from './equipment.js';
import { type CheckResult, CheckResults } from './findings.js';
import { checkHostRadio } from './host-radio.js';
import { type StationUnderTest, proveWiring } from './wiring-proof.js';

/** Examines a station that the caller has leased, and lifts its quarantine if its kits pass. */
export async function examine(
  rack: Rack,
  held: StationLease,
  runner: Runner,
  onFinding: (finding: CheckResult) => void,
): Promise<CheckResult[]> {
  const { offer } = held;
  const findings = new CheckResults(offer.name, onFinding);
  const station = rack.inventory.stations.find(({ name }) => name === offer.name);
  const hardware = station?.backend === 'hardware' ? station : undefined;
  await examineKits(rack, held, runner, hardware, findings);
  if (!findings.failed) {
    if (isQuarantined(await rack.record(offer))) findings.ok('health', 'the quarantine is lifted');
    await rack.update(offer, (record) => (record.faults = []));
  }
  await rack.update(offer, (record) => (record.checked = !findings.failed));
  // Last, since a station without its radio still serves every other test.
  if (hardware) await checkHostRadio(hardware, runner, findings);
  return findings.all;
}

async function examineKits(
  rack: Rack,
  held: StationLease,
  runner: Runner,
  hardware: HardwareStation | undefined,
  findings: CheckResults,
): Promise<void> {
  const { offer } = held;
  const { inventory } = rack;
  const configOf = (kit: string) => hardware?.kits.find(({ name }) => name === kit);
  const kits = offer.kits.filter((kit, index) => !kit.interchangeable || index < 2);
  const target: StationUnderTest = {
    kits,
    labels: (kit, kind) =>
      new Map(
        kit[kind].flatMap((wired, index) =>
          wired ? [[index + 1, configOf(kit.name)?.[kind][index]?.label ?? 'its line'] as const] : [],
        ),
      ),
    hasPower: (kit) => configOf(kit)?.power !== undefined,
    visit: (job) => LeasedStation.during(rack, held, runner, job),
  };
  const canRun = (kit: KitOffer, firmware: string) =>
    (offer.backend === 'virtual' || inventory.firmware.has(firmware)) && !kit.lacks(firmware);

  if (hardware) {
    // After a fault, a kit may need its power cycled before it can be found at all.
    if ((await rack.record(offer)).faults.length > 0) await target.visit(async () => {}).catch(() => {});
    await checkEquipment(inventory, hardware, findings);
  }
  if (findings.failed) return;

  await findings.check('firmware at work', async () => {
    if (kits.every((kit) => canRun(kit, ROLES.central.firmware) && canRun(kit, ROLES.keyboard.firmware)))
      return proveWiring(target, findings);
    const isNative = offer.backend === 'native';
    if (!isNative)
      findings.warn(
        'wiring',
        'buttons and LEDs are not proved',
        `List ${ROLES.central.firmware} and ${ROLES.keyboard.firmware} under "firmware" for every kit's board.`,
      );
    for (const kit of kits) {
      const listed = [...inventory.firmware.keys()].filter((name) => canRun(kit, name));
      if (listed.length === 0)
        findings.fail(kit.name, 'no firmware is listed for its board', 'Add one under "firmware".', true);
      // A process starts in a moment, and only that shows whether it runs here.
      for (const firmware of isNative ? listed : listed.slice(0, 1))
        await target.visit((leased) =>
          leased
            .provision([{ firmware, kit: kit.name }])
            .then(() => findings.ok(`${kit.name}: boot`, `${firmware} boots`)),
        );
    }
  });
}
