import type { Bench } from '../kit/ports.js';
import { allFinished, runEvery } from '../support/async.js';
import { realClock } from '../timeline/clock.js';
import { postGuardian } from './guardian.js';
import { hardwareDevice } from './hardware-device.js';
import { type FirmwareMap, type HardwareStation, outputsOf } from './inventory/types.js';
import type { Lease } from './leases/store.js';
import { Wiring } from './wiring.js';

/** Long enough for a fault dump to start at 115200 baud after the last thing that a test did. */
const CRASH_WATCH_MS = 500;

export interface BenchContext {
  lease: Lease;
  /** For faults that come while nobody is calling a driver. */
  onFault: (error: unknown) => void;
}

export async function openHardwareBench(
  station: HardwareStation,
  firmware: FirmwareMap,
  { lease, onFault }: BenchContext,
): Promise<Bench> {
  const outputs = station.kits.flatMap(outputsOf);
  const dismissGuardian = await postGuardian(outputs, lease.fds);
  const wiring = new Wiring({ onFault });
  const tools = new AbortController();

  // Once the lease is lost the station may be another run's, so we let go without switching anything.
  const abandon = () => {
    tools.abort(lease.signal.reason);
    void Promise.all([wiring.close(), dismissGuardian()]);
  };
  lease.signal.addEventListener('abort', abandon);
  const close = () =>
    runEvery([
      () => lease.signal.aborted || wiring.release(),
      () => tools.abort(),
      () => wiring.close(),
      dismissGuardian,
    ]);

  try {
    lease.signal.throwIfAborted();
    await wiring.release(outputs);
    const context = { wiring, firmware, signal: tools.signal };
    const devices = await allFinished(station.kits.map((kit) => hardwareDevice(station, kit, context)));
    return { clock: realClock, devices, crashWatchMs: CRASH_WATCH_MS, close };
  } catch (error) {
    await runEvery([() => wiring.close(), dismissGuardian]);
    throw error;
  }
}
