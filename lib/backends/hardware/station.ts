import { setTimeout as delay } from 'node:timers/promises';
import type { KitHistory } from '../../drivers/flash/flasher.js';
import { hciSerialPort, silenceController } from '../../drivers/hci-serial.js';
import { POWER_OFF_MS } from '../../kit/booting.js';
import type { OpenStation, Radio, Report } from '../../kit/ports.js';
import { allFinished } from '../../support/async.js';
import { realClock } from '../../timeline/clock.js';
import type { StationContext } from '../backend.js';
import type { FirmwareMap } from '../firmware-map.js';
import { startGuardian } from '../guardian.js';
import {
  describeOutput,
  type HardwareStation,
  type HostConfig,
  type KitConfig,
  outputsOf,
  type Wire,
} from './config.js';
import { reach } from './console.js';
import { flasherFor, hardwareKit } from './kit.js';
import { type Neighbour, silence, silencerOf } from './neighbours.js';
import { leftOnError, releaseAndClose } from './releasing.js';
import { Wiring } from './wiring.js';

/** Long enough for a fault dump to start at 115200 baud after the last thing that a test did. */
const CRASH_WATCH_MS = 500;

export const radioOf = (host: HostConfig): Radio =>
  host.driver === 'hci' ? { driver: host.driver, port: hciSerialPort(host) } : host;

export async function openHardwareStation(
  station: HardwareStation,
  firmware: FirmwareMap,
  context: StationContext,
  { neighbours = [], historyOf }: { neighbours?: Neighbour[]; historyOf?: (kit: KitConfig) => KitHistory } = {},
): Promise<OpenStation> {
  const { lease, onFault, report } = context;
  const outputs = station.kits.flatMap(outputsOf);
  const borrowed = neighbours.flatMap(({ kit }) => silencerOf(kit) ?? []);
  const dismissGuardian = await startGuardian({ outputs: [...outputs, ...borrowed] }, lease.fds);
  const wiring = new Wiring({ onFault }, () => lease.check());
  const tools = new AbortController();

  const nameOf = (wire: Wire) => describeOutput([...station.kits, ...neighbours.map(({ kit }) => kit)], wire);
  const giveBack = async () => {
    const leftOn = [...(await releaseAndClose(wiring, () => lease.msLeft()))];
    tools.abort();
    await dismissGuardian();
    if (leftOn.length === 0) return;
    const error = leftOnError(leftOn, nameOf);
    // Also shown as a warning, since an earlier failure will head the report.
    report(error.problem, 'warning');
    // A neighbour's fault is not this station's. The neighbour's next user will run into it.
    if (leftOn.some(([wire]) => outputs.includes(wire))) throw error;
  };
  let givenBack: Promise<void> | undefined;
  const close = () => (givenBack ??= giveBack());
  // A lease is given up shortly before it expires, so the outputs must be released now and not at the test's end.
  lease.signal.addEventListener('abort', () => {
    tools.abort(lease.signal.reason);
    // The caller's own `close` throws this again.
    close().catch(() => {});
  });

  try {
    lease.check();
    await wiring.release(outputs);
    if (context.recovering) await cyclePower(station, wiring, report);
    await allFinished(neighbours.map((neighbour) => silence(neighbour, wiring, tools.signal, report)));
    const kits = await allFinished(
      station.kits.map((kit) =>
        hardwareKit(station, kit, { wiring, firmware, signal: tools.signal, history: historyOf?.(kit) }),
      ),
    );
    for (const host of station.hosts) if (host.driver === 'hci') await silenceController(host);
    const radios = station.hosts.map(radioOf);
    return { clock: realClock, kits, radio: (number) => radios[number - 1], crashWatchMs: CRASH_WATCH_MS, close };
  } catch (error) {
    await close().catch(() => {});
    throw error;
  }
}

/** The only extra step of recovery, since ports are opened and kits are reset for every test anyway. */
async function cyclePower(station: HardwareStation, wiring: Wiring, report: Report): Promise<void> {
  await allFinished(
    station.kits.map(async (kit) => {
      if (!kit.power) return;
      report(`${station.name}, ${kit.name}: power-cycling after a rack fault`);
      const powerOff = await wiring.output(kit.power);
      await powerOff.set(true);
      await delay(POWER_OFF_MS);
      await powerOff.set(false);
      await reach(kit, flasherFor(station, kit).nrfutil);
    }),
  );
}
