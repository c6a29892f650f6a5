import { setTimeout as delay } from 'node:timers/promises';
import { hciSerialPort, silenceController } from '../drivers/hci-serial.js';
import type { Bench, Report } from '../kit/ports.js';
import { POWER_OFF_MS } from '../kit/session.js';
import { allFinished, runEvery } from '../support/async.js';
import { realClock } from '../timeline/clock.js';
import { postGuardian } from './guardian.js';
import { consoleFor, flasherFor, hardwareDevice } from './hardware-device.js';
import { type FirmwareMap, type HardwareStation, outputsOf } from './inventory/types.js';
import type { Lease } from './leases/store.js';
import { type Neighbour, silence, silencerOf } from './neighbours.js';
import { Wiring } from './wiring.js';

/** Long enough for a fault dump to start at 115200 baud after the last thing that a test did. */
const CRASH_WATCH_MS = 500;

export interface BenchContext {
  lease: Lease;
  /** For faults that come while nobody is calling a driver. */
  onFault: (error: unknown) => void;
  report: Report;
  /** The station's last use ended in a rack fault. */
  recovering: boolean;
}

export async function openHardwareBench(
  station: HardwareStation,
  firmware: FirmwareMap,
  context: BenchContext,
  neighbours: Neighbour[] = [],
): Promise<Bench> {
  const { lease, onFault, report } = context;
  const outputs = station.kits.flatMap(outputsOf);
  const borrowed = neighbours.flatMap(({ kit }) => silencerOf(kit) ?? []);
  const dismissGuardian = await postGuardian({ outputs: [...outputs, ...borrowed] }, lease.fds);
  const wiring = new Wiring({ onFault }, () => lease.check());
  const tools = new AbortController();

  // Once the lease is lost the station may be another run's, so we let go without switching anything.
  lease.signal.addEventListener('abort', () => {
    tools.abort(lease.signal.reason);
    void Promise.all([wiring.close(), dismissGuardian()]);
  });
  const close = () =>
    runEvery([
      () => lease.signal.aborted || wiring.release(wiring.active(outputs)),
      // A neighbour's trouble is not this station's fault, and its own next user will meet it.
      () => wiring.release(wiring.active(borrowed)).catch(() => {}),
      () => tools.abort(),
      () => wiring.close(),
      dismissGuardian,
    ]);

  try {
    lease.check();
    await wiring.release(outputs);
    if (context.recovering) await cyclePower(station, wiring, report);
    await allFinished(neighbours.map((neighbour) => silence(neighbour, wiring, tools.signal, report)));
    const devices = await allFinished(
      station.kits.map((kit) => hardwareDevice(station, kit, { wiring, firmware, signal: tools.signal })),
    );
    const { host } = station;
    if (host?.driver === 'hci') await silenceController(host);
    const radio = host?.driver === 'hci' ? { driver: host.driver, port: hciSerialPort(host) } : host;
    return { clock: realClock, devices, radio, crashWatchMs: CRASH_WATCH_MS, close };
  } catch (error) {
    await close().catch(() => {});
    throw error;
  }
}

/** Ports are opened and kits are reset for every test anyway, so this is the one step that recovery adds. */
async function cyclePower(station: HardwareStation, wiring: Wiring, report: Report): Promise<void> {
  await allFinished(
    station.kits.map(async (kit) => {
      if (!kit.power) return;
      report(`${station.name}, ${kit.name}: power-cycling after a rack fault`);
      const powerOff = await wiring.output(kit.power);
      await powerOff.set(true);
      await delay(POWER_OFF_MS);
      await powerOff.set(false);
      // The kit is back when its console is.
      const port = consoleFor(kit, flasherFor(station, kit).nrfutil);
      await port.open({ onData: () => {}, onLost: () => {} });
      await port.close();
    }),
  );
}
