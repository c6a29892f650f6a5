import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { hex, parseJsonLine } from '../../support/text.js';
import { MemoryMap } from '../../support/hex-file.js';
import { DEFECTS, DEFECTS_BY_MODEL } from './defects/catalogue.js';
import { SETTINGS_PARTITION } from './layout.js';
import { SDK_VERSION, type VirtualOptions } from './options.js';

export const MODEL_NAMES = [
  'central_hids',
  'peripheral_hids_keyboard',
  'peripheral_hids_mouse',
  'central_uart',
  'peripheral_uart',
] as const;

const imageSchema = z.object({
  model: z.enum(MODEL_NAMES),
  sdk: z.string().regex(SDK_VERSION),
  nfc: z.boolean(),
  defects: z.array(z.enum(DEFECTS)),
  /** Its bootloader verifies it with a key in the KMU. */
  kmu: z.boolean().optional(),
});

/** The content of a virtual kit's flash: which model to run, and its build options. */
export type ModelImage = z.infer<typeof imageSchema>;

export const isModelName = (name: string): name is ModelImage['model'] => MODEL_NAMES.some((model) => model === name);

/** The model as a station's options have it built. */
export const builtInImage = (model: ModelImage['model'], { sdk, nfc, inject }: VirtualOptions): ModelImage => ({
  model,
  sdk,
  nfc,
  defects: DEFECTS.filter((defect) => inject.includes(defect) && defect in DEFECTS_BY_MODEL[model]),
});

const MAGIC = 'hilwright model\n';
const LARGEST_IMAGE = 4096;
const HEX_IN_BUILD = join('zephyr', 'zephyr.hex');

export const encodeImage = (image: ModelImage): MemoryMap =>
  new MemoryMap([[0, new TextEncoder().encode(`${MAGIC}${JSON.stringify(image)}\n`)]]);

/** Undefined for blank flash, and for real firmware. */
export function decodeImage(memory: MemoryMap): ModelImage | undefined {
  const text = new TextDecoder().decode(memory.slicePad(0, LARGEST_IMAGE));
  return text.startsWith(MAGIC) ? imageSchema.safeParse(parseJsonLine(text.split('\n')[1] ?? '')).data : undefined;
}

/** The flash of a hex file or a build folder. Undefined unless it names a model. */
export function readModelImage(source: string): MemoryMap | undefined {
  try {
    const path = statSync(source).isDirectory() ? join(source, HEX_IN_BUILD) : source;
    const memory = statSync(path).size < 3 * LARGEST_IMAGE && MemoryMap.fromHex(readFileSync(path, 'utf8'));
    return memory && decodeImage(memory) ? memory : undefined;
  } catch {
    return undefined;
  }
}

export const isModelImage = (source: string): boolean => readModelImage(source) !== undefined;

/** Writes the files of a single-image build that a flasher needs. */
export function writeModelBuild(folder: string, image: ModelImage): void {
  const { start, end } = SETTINGS_PARTITION;
  mkdirSync(join(folder, 'zephyr'), { recursive: true });
  writeFileSync(join(folder, HEX_IN_BUILD), `${encodeImage(image).asHexString()}\n`);
  writeFileSync(join(folder, 'zephyr', 'runners.yaml'), 'config:\n  hex_file: zephyr.hex\n');
  writeFileSync(
    join(folder, 'partitions.yml'),
    `settings_storage:\n  address: ${hex(start)}\n  size: ${hex(end - start)}\n`,
  );
}
