import { reset, NoBootSeenError } from '../kit/booting.js';
import { LiveKit } from '../kit/live-kit.js';
import type { Image } from '../kit/ports.js';
import { ConfigError, FirmwareError, RackError, UndecidedError } from '../support/errors.js';
import type { StationRecord } from './station-record.js';

const IMAGES_REMEMBERED = 4;

/** Records that this image has booted on the kit, so that it can serve as a reference when another image does not. */
export function rememberBoot(record: StationRecord, { controls, firmware, recorder }: LiveKit): void {
  record.checked = true;
  // An image with a custom banner would not be recognised in another test.
  if (!firmware || recorder.life.own.banner) return;
  const { source, sha256 } = firmware.image;
  const others = record.booted?.[controls.name]?.filter((image) => image.source !== source) ?? [];
  const images = [{ firmware: firmware.name, source, sha256 }, ...others].slice(0, IMAGES_REMEMBERED);
  record.booted = { ...record.booted, [controls.name]: images };
}

/**
 * Decides whether silence at a first boot is the rack's or the firmware's, by trying an image that has booted on this
 * kit before.
 */
export async function settleSilence(live: LiveKit, silence: NoBootSeenError, record: StationRecord): Promise<unknown> {
  const { problem } = silence;
  const remedy = [silence.details.remedy, live.firmware?.image.bootRemedy].filter(Boolean).join(' ');
  const details = { ...silence.details, remedy };
  live.checkSoleReader();
  live.context.timeline.throwIfFailed();
  if (live.recorder.life.sawStrayDump) return settleDump(live, silence);
  const witness = knownGoodImageFor(live, record);
  if (!witness) {
    return new UndecidedError(
      `${problem}, and no image that has booted on this kit is at hand to tell the firmware from the rack`,
      { ...details, code: 'silent-boot' },
    );
  }
  live.recorder.life.own = {};
  await live.install(witness);
  try {
    await reset(live);
  } catch (error) {
    if (!live.recorder.life.hasStarted) {
      return error instanceof NoBootSeenError
        ? new RackError(`${problem}, also with ${witness.source}, which has booted here before`, {
            ...details,
            code: 'silent-boot',
          })
        : error;
    }
  }
  const proof =
    witness.sha256 === live.firmware?.image.sha256
      ? 'it booted at the next try'
      : `${witness.source} then booted on this kit`;
  return new FirmwareError(`${problem}, but ${proof}`, { ...details, code: 'hang', weight: 'fatal' });
}

/** A crash dump during the reset may have been the previous image's. A second dump cannot be, and counts as a crash. */
async function settleDump(live: LiveKit, { problem, details }: NoBootSeenError): Promise<unknown> {
  try {
    await reset(live);
  } catch (error) {
    return error instanceof NoBootSeenError
      ? new UndecidedError(`${problem}, after a crash dump that may be its own`, { ...details, code: 'silent-boot' })
      : error;
  }
  return new FirmwareError(`${problem}, but it booted at the next try`, { ...details, code: 'hang', weight: 'fatal' });
}

/** Prefers another image as the reference, since this one may hang intermittently. */
function knownGoodImageFor({ controls, firmware }: LiveKit, { booted }: StationRecord): Image | undefined {
  const unchanged = (booted?.[controls.name] ?? []).flatMap(({ firmware: name, source, sha256 }) => {
    try {
      const image = controls.image(name, source);
      image.checkInstall?.();
      return image.sha256 === sha256 ? [image] : [];
    } catch (error) {
      if (error instanceof ConfigError) return [];
      throw error;
    }
  });
  return unchanged.find(({ sha256 }) => sha256 !== firmware?.image.sha256) ?? unchanged[0];
}
