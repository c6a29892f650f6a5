import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hciSerialPort, silenceController } from '../../drivers/hci-serial.js';
import type { OpenStation, Radio } from '../../kit/ports.js';
import { allFinished, runEvery } from '../../support/async.js';
import { realClock } from '../../timeline/clock.js';
import type { FirmwareMap } from '../firmware-map.js';
import { startGuardian } from '../guardian.js';
import type { Air } from '../virtual/radio/link-layer.js';
import { virtualPort } from '../virtual/radio/port.js';
import { NativeKit } from './kit.js';
import type { NativeStation } from './options.js';

const VIRTUAL_KITS = 16;
const CRASH_WATCH_MS = 500;

export const kitNames = ({ radios }: NativeStation): string[] =>
  Array.from({ length: radios?.kits.length ?? VIRTUAL_KITS }, (_, index) => `kit${index + 1}`);

/** From the range that is kept for documentation. Without an address Zephyr would draw a new one at every boot. */
const publicAddress = (number: number) => Buffer.of(number, 0x53, 0x00, 0x5e, 0x00, 0x00);

export async function openNativeStation(
  station: NativeStation,
  firmware: FirmwareMap,
  leaseFds: number[],
): Promise<OpenStation> {
  const { radios } = station;
  await allFinished([...(radios?.kits ?? []), ...(radios?.hosts ?? [])].map(silenceController));
  const folder = mkdtempSync(join(tmpdir(), 'hilwright-native-'));
  const dismissGuardian = await startGuardian({ outputs: [], folders: [folder] }, leaseFds);
  const air: Air = { controllers: new Set(), speed: 1, timingAsAsked: true };

  const kits = kitNames(station).map((name, index) => {
    const real = radios?.kits[index];
    const port = real ? hciSerialPort(real) : virtualPort(air, publicAddress(index + 1));
    return new NativeKit(name, index + 1, port, { station, firmware, folder });
  });
  const radio = (number: number): Radio | undefined => {
    const real = radios?.hosts[number - 1];
    return radios && !real ? undefined : { driver: 'hci', port: real ? hciSerialPort(real) : virtualPort(air) };
  };
  const close = () =>
    runEvery([
      () => allFinished(kits.map((kit) => kit.hold())),
      () => rmSync(folder, { recursive: true, force: true }),
      dismissGuardian,
    ]);
  return { clock: realClock, kits, radio, crashWatchMs: CRASH_WATCH_MS, close };
}
