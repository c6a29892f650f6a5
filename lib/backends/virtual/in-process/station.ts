import { createHash } from 'node:crypto';
import { hashOfFirmware } from '../../../drivers/flash/firmware-files.js';
import type { ConsolePort, OpenStation, Radio } from '../../../kit/ports.js';
import { allFinished } from '../../../support/async.js';
import { ConfigError } from '../../../support/errors.js';
import { seededBytes } from '../../../support/random.js';
import { builtInImage, encodeImage, isModelName, readModelImage } from '../image.js';
import { lossesFor, seededRandom } from '../jitter.js';
import { KITS } from '../layout.js';
import type { VirtualOptions } from '../options.js';
import type { Air } from '../radio/link-layer.js';
import { virtualPort } from '../radio/port.js';
import { SkippingClock } from './clock.js';
import { InProcessKit, type World } from './kit.js';

const CRASH_WATCH_MS = 500;

/** A virtual station for one test, in the test's own process and on a simulated clock. One seed gives one run. */
export function openInProcess(
  options: VirtualOptions,
  ownImage: (firmware: string) => string | undefined,
): OpenStation {
  const [clock, seed] = [new SkippingClock(), `virtual ${options.jitter ?? 0}`];
  const chance = options.jitter ? seededRandom(options.jitter) : undefined;
  const air: Air = {
    controllers: new Set(),
    speed: 1,
    clock: clock.inBackground,
    random: seededBytes(seed),
    loses: lossesFor(chance),
  };

  const imageOf: World['imageOf'] = (firmware, source = ownImage(firmware)) => {
    const own = source && readModelImage(source);
    if (source && own) return { source, memory: own, sha256: hashOfFirmware(source) };
    if (source || !isModelName(firmware))
      throw new ConfigError(`${source ?? firmware} is no model, so a virtual kit cannot run it`, {
        code: 'bad-inventory',
      });
    const memory = encodeImage(builtInImage(firmware, options));
    // The same hash as the rack's hex file, or a run on both kinds of station would seem to test two images.
    const sha256 = createHash('sha256').update(`${memory.asHexString()}\n`).digest('hex');
    return { source: `the built-in model of ${firmware}`, memory, sha256 };
  };
  const kits = KITS.map((wiring) => new InProcessKit(wiring, { air, clock, board: options.board, chance, imageOf }));
  const ports: ConsolePort[] = [];
  const radio = (number: number): Radio => ({
    driver: 'hci',
    port: (ports[number - 1] ??= virtualPort(air)),
    seed: `${seed} host ${number}`,
    keepRealTime: () => clock.keepRealTime(),
  });
  async function close(): Promise<void> {
    await allFinished([...kits.map((kit) => kit.hold()), ...ports.map((port) => port.close())] as Promise<unknown>[]);
    // Pending waits would otherwise never end.
    clock.keepRealTime();
  }
  return { clock, kits, radio, outsideTime: (work) => clock.during(work), crashWatchMs: CRASH_WATCH_MS, close };
}
