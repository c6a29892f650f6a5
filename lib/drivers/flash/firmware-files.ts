import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { type Board, findBoard } from '../../kit/boards.js';
import { ConfigError } from '../../support/errors.js';
import { readBytes } from '../../support/text.js';
import { type Build, readBuildFolder } from './build-folder.js';
import { findKeys, type Keys } from './keys.js';
import { MemoryMap, overlaps, type Range, rangesOf, readHexFile } from '../../support/hex-file.js';

export type Core = 'application' | 'network';

interface CoreImage {
  path: string;
  core: Core;
  inExternalMemory: boolean;
  /** If the file holds both cores of an nRF5340: this core's part, as Intel HEX. */
  share?: string;
}

/** A firmware's files, all read and validated. */
export interface FirmwareFiles extends Pick<Build, 'settings' | 'externalMemoryConfig'> {
  source: string;
  isBuildFolder: boolean;
  keys: Keys;
  /** One hash of all the key files. Undefined without any. */
  keysSha256?: string;
  /** In the order of programming. */
  images: CoreImage[];
  /** The file's SHA-256. For several files, that of their bytes one after another. */
  sha256: string;
}

const NRF53_NETWORK_CORE: Range = { start: 0x0100_0000, end: 0x0200_0000 };
/** Where external flash is mapped. */
const executeInPlace = ({ family }: Board): Range => ({
  start: family === 'nrf53' ? 0x1000_0000 : 0x1200_0000,
  end: 0x2000_0000,
});
const PAGE_SIZE = 4096;

/** A cache, as parsing a large hex file for every test is slow. */
const rangesByContent = new Map<string, Range[]>();

const sha256 = (bytes: Uint8Array) => createHash('sha256').update(bytes).digest('hex');

const isFolder = (source: string) => statSync(source, { throwIfNoEntry: false })?.isDirectory() ?? false;
const buildAt = (source: string): Build =>
  isFolder(source) ? readBuildFolder(source) : { hexFiles: [source], settings: undefined };

/** The `sha256` of a firmware's files, without the time that parsing them takes. */
export const hashOfFirmware = (source: string): string =>
  sha256(Buffer.concat(buildAt(source).hexFiles.map((path) => readBytes(path))));

export function readFirmwareFiles(source: string, board: Board): FirmwareFiles {
  const [isBuildFolder, build] = [isFolder(source), buildAt(source)];
  const builtFor = build.board === undefined ? undefined : findBoard(build.board);
  if (builtFor && builtFor.family !== board.family) {
    throw new ConfigError(`${source} was built for ${builtFor.name}, but the kit is a ${board.name}`, {
      code: 'bad-image',
    });
  }

  const files = build.hexFiles.map((path) => {
    const bytes = readBytes(path);
    const ranges = rangesByContent.get(sha256(bytes)) ?? rangesOf(readHexFile(path));
    rangesByContent.set(sha256(bytes), ranges);
    return { path, bytes, ranges };
  });
  const { settings } = build;
  const erasable =
    typeof settings !== 'object' ||
    (settings.start % PAGE_SIZE === 0 &&
      settings.end % PAGE_SIZE === 0 &&
      !files.some(({ ranges }) => ranges.some((range) => overlaps(range, settings))));
  const images = files.flatMap(({ path, ranges }) => imagesOf(path, ranges, board));
  const usesExternalMemory = settings === 'external' || images.some((image) => image.inExternalMemory);
  const keys = findKeys(source, isBuildFolder, board);
  return {
    source,
    isBuildFolder,
    images,
    settings: erasable ? settings : undefined,
    keys,
    keysSha256: keys.files.length > 0 ? sha256(Buffer.concat(keys.files.map((path) => readBytes(path)))) : undefined,
    externalMemoryConfig: usesExternalMemory ? build.externalMemoryConfig : undefined,
    sha256: sha256(Buffer.concat(files.map(({ bytes }) => bytes))),
  };
}

/** On nRF54H20 memory is shared, and every image goes through the application core. */
function imagesOf(path: string, ranges: Range[], board: Board): CoreImage[] {
  const inExternalMemory = ranges.some((range) => overlaps(range, executeInPlace(board)));
  const application = { path, core: 'application', inExternalMemory } as const;
  const network = { path, core: 'network', inExternalMemory: false } as const;
  const inNetworkCore = ranges.filter((range) => overlaps(range, NRF53_NETWORK_CORE)).length;
  if (board.family !== 'nrf53' || inNetworkCore === 0) return [application];
  if (inNetworkCore === ranges.length) return [network];

  // A build with a child image, from before sysbuild, names one file for both cores.
  const { start, end } = NRF53_NETWORK_CORE;
  const memory = readHexFile(path);
  const rest = new MemoryMap([...memory.slice(0, start), ...memory.slice(end)]);
  return [
    { ...network, share: `${memory.slice(start, end - start).asHexString()}\n` },
    { ...application, share: `${rest.asHexString()}\n` },
  ];
}
