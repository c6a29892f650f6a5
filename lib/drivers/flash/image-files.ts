import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import type { FirmwareFiles } from './firmware-files.js';

/**
 * nrfutil programs one core at a time and reads only files, so each core's part of a file is written to a temporary
 * file.
 */
export async function withImageFiles(
  firmware: FirmwareFiles,
  job: (firmware: FirmwareFiles) => Promise<void>,
): Promise<void> {
  if (!firmware.images.some(({ share }) => share)) return job(firmware);
  const folder = await mkdtemp(join(tmpdir(), 'hilwright-cores-'));
  try {
    const images = [];
    for (const [index, image] of firmware.images.entries()) {
      const path = join(folder, `${index + 1}-${image.core}-${basename(image.path)}`);
      if (image.share) await writeFile(path, image.share);
      images.push(image.share ? { ...image, path } : image);
    }
    await job({ ...firmware, images });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
