import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { z } from 'zod';
import { ConfigError } from '../../support/errors.js';
import { findSettingsPartition, type SettingsPartition } from './settings-partition.js';
import { readYaml } from './yaml-file.js';

/** What a west build folder says about flashing it. */
export interface Build {
  /** In the order of flashing. */
  hexFiles: string[];
  settings: SettingsPartition;
  /** The board target, where the build records it. */
  board?: string;
  /** nrfutil's description of the board's external flash. It is part of the SDK, so this machine may not have it. */
  externalMemoryConfig?: string;
}

const domainsSchema = z.looseObject({
  default: z.string(),
  build_dir: z.string(),
  domains: z.array(z.looseObject({ name: z.string(), build_dir: z.string() })),
  flash_order: z.array(z.string()).min(1).optional(),
});

const runnersSchema = z.looseObject({
  config: z.looseObject({ hex_file: z.string().optional() }),
  args: z
    .looseObject({ nrfutil: z.array(z.string()) })
    .optional()
    .catch(undefined),
});

const buildInfoSchema = z.looseObject({
  cmake: z
    .looseObject({
      board: z.looseObject({ name: z.string().optional(), qualifiers: z.string().optional() }).optional(),
    })
    .optional(),
});

const portable = (path: string) => posix.normalize(path.replaceAll('\\', '/')).replace(/\/$/, '');
const isAbsolute = (path: string) => /^([a-z]:)?\//i.test(path);

/** Absolute paths in a build are the build machine's, which may run Windows. */
function rebase(recorded: string, recordedRoot: string | undefined, root: string): string {
  const path = portable(recorded);
  const prefix = recordedRoot && `${portable(recordedRoot)}/`.toLowerCase();
  if (prefix && `${path}/`.toLowerCase().startsWith(prefix)) return join(root, path.slice(prefix.length));
  // A single image records no root, so take the longest tail of the path that exists in this folder.
  const parts = path.split('/');
  const tails = parts.map((_, index) => join(root, ...parts.slice(index)));
  return tails.find((tail) => existsSync(tail)) ?? path;
}

/** The folders of a build's images: the application's, and all in the order of flashing. */
export function readDomains(folder: string): { app: string; flashOrder: string[]; recordedRoot?: string } {
  const path = join(folder, 'domains.yaml');
  if (!existsSync(path)) return { app: folder, flashOrder: [folder] };
  const file = readYaml(path, domainsSchema);
  const folderOf = (name: string) => {
    const domain = file.domains.find((candidate) => candidate.name === name);
    if (!domain)
      throw new ConfigError(`${path} names the domain "${name}" but does not list it`, { code: 'bad-image' });
    return rebase(domain.build_dir, file.build_dir, folder);
  };
  const order = file.flash_order ?? file.domains.map((domain) => domain.name);
  return { app: folderOf(file.default), flashOrder: order.map(folderOf), recordedRoot: file.build_dir };
}

export function readBuildFolder(folder: string): Build {
  const { app, flashOrder, recordedRoot } = readDomains(folder);
  const runnerArgs: string[] = [];
  const hexFiles = flashOrder.map((domain) => {
    const path = join(domain, 'zephyr', 'runners.yaml');
    if (!existsSync(path)) {
      throw new ConfigError(`${folder} is not a whole build folder: ${path} is missing`, {
        code: 'bad-image',
        remedy:
          'Keep domains.yaml, each zephyr/runners.yaml and the hex files when copying a build, or name a hex file.',
      });
    }
    const { config, args } = readYaml(path, runnersSchema);
    const hexFile = config.hex_file;
    runnerArgs.push(...(args?.nrfutil ?? []));
    if (!hexFile)
      throw new ConfigError(`${path} names no hex_file`, {
        code: 'bad-image',
        remedy: 'Build with CONFIG_BUILD_OUTPUT_HEX=y.',
      });
    return isAbsolute(portable(hexFile))
      ? rebase(hexFile, recordedRoot, folder)
      : join(domain, 'zephyr', portable(hexFile));
  });
  return {
    hexFiles: [...new Set(hexFiles)],
    settings: findSettingsPartition(folder, app),
    board: recordedBoard(folder),
    externalMemoryConfig: runnerArgs
      .map((arg) => /^--ext-mem-config-file=(.+)/.exec(arg)?.[1])
      .find((file) => file && existsSync(file)),
  };
}

function recordedBoard(folder: string): string | undefined {
  const path = join(folder, 'build_info.yml');
  const board = existsSync(path) ? readYaml(path, buildInfoSchema).cmake?.board : undefined;
  return board?.name && [board.name, board.qualifiers].filter(Boolean).join('/');
}
