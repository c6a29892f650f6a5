import type { Runner } from '../../kit/ports.js';
import { ROLES } from '../../samples/roles.js';
import type { KitOffer } from '../allocation.js';
import type { Claim, Rack } from '../rack.js';
import { isQuarantined } from '../station-record.js';
import { Tenancy } from '../tenancy.js';
import { checkEquipment } from './equipment.js';
import { type Finding, Findings } from './findings.js';
import { type Patient, proveWiring } from './wiring-proof.js';

/** Examines a station that the caller has leased, and lifts its quarantine if nothing fails. */
export async function examine(
  rack: Rack,
  claim: Claim,
  runner: Runner,
  onFinding: (finding: Finding) => void,
): Promise<Finding[]> {
  const { site } = claim;
  const { inventory } = rack;
  const findings = new Findings(site.name, onFinding);
  const station = inventory.stations.find(({ name }) => name === site.name);
  const hardware = station?.backend === 'hardware' ? station : undefined;
  const configOf = (kit: string) => hardware?.kits.find(({ name }) => name === kit);
  const kits = site.kits.filter((kit, index) => !kit.interchangeable || index < 2);
  const patient: Patient = {
    kits,
    labels: (kit, kind) =>
      new Map(
        kit[kind].flatMap((wired, index) =>
          wired ? [[index + 1, configOf(kit.name)?.[kind][index]?.label ?? 'its line'] as const] : [],
        ),
      ),
    hasPower: (kit) => configOf(kit)?.power !== undefined,
    visit: (job) => Tenancy.during(rack, claim, runner, job),
  };
  const canRun = (kit: KitOffer, firmware: string) =>
    (site.backend === 'virtual' || inventory.firmware.has(firmware)) && !kit.lacks(firmware);

  if (hardware) {
    // After a fault, a kit may need its power cycled before it can be found at all.
    if ((await rack.record(site)).faults.length > 0) await patient.visit(async () => {}).catch(() => {});
    await checkEquipment(inventory, hardware, findings);
  }
  if (findings.failed) return findings.all;

  await findings.check('firmware at work', async () => {
    if (kits.every((kit) => canRun(kit, ROLES.central.firmware) && canRun(kit, ROLES.keyboard.firmware)))
      return proveWiring(patient, findings);
    findings.warn(
      'wiring',
      'buttons and LEDs are not proved',
      `List ${ROLES.central.firmware} and ${ROLES.keyboard.firmware} under "firmware" for every kit's board.`,
    );
    for (const kit of kits) {
      const firmware = [...inventory.firmware.keys()].find((name) => canRun(kit, name));
      if (!firmware) findings.fail(kit.name, 'no firmware is listed for its board', 'Add one under "firmware".', true);
      else
        await patient.visit((tenancy) =>
          tenancy
            .provision([{ firmware, kit: kit.name }])
            .then(() => findings.ok(`${kit.name}: boot`, `${firmware} boots`)),
        );
    }
  });
  if (findings.failed) return findings.all;

  if (isQuarantined(await rack.record(site))) findings.ok('health', 'the quarantine is lifted');
  await rack.update(site, (record) => (record.faults = []));
  return findings.all;
}
