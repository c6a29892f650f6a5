import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { readText } from '../../support/text.js';
import type { Range } from '../../support/hex-file.js';
import { readYaml } from './yaml-file.js';

/** Where a build keeps its settings, and so its bonds. Undefined when the build does not say for certain. */
export type SettingsPartition = Range | 'external' | undefined;

const partitionsSchema = z.record(
  z.string(),
  z.looseObject({ address: z.string().optional(), size: z.string().optional(), region: z.string().optional() }),
);

export function findSettingsPartition(buildFolder: string, appFolder: string): SettingsPartition {
  const partitionsFile = join(buildFolder, 'partitions.yml');
  if (existsSync(partitionsFile)) return fromPartitionManager(partitionsFile);

  // Partition Manager overrides the devicetree, so that can be trusted only where the configuration shows it is off.
  const [config, devicetree] = ['.config', 'zephyr.dts'].map((name) => join(appFolder, 'zephyr', name));
  if (!config || !devicetree || !existsSync(devicetree)) return undefined;
  if (
    existsSync(config) &&
    /^CONFIG_(PARTITION_MANAGER_ENABLED|SETTINGS_FILE|SETTINGS_CUSTOM)=y/m.test(readText(config))
  ) {
    return undefined;
  }
  return fromDevicetree(readText(devicetree));
}

function fromPartitionManager(path: string): SettingsPartition {
  const partition = readYaml(path, partitionsSchema).settings_storage;
  if (!partition) return undefined;
  if (partition.region?.includes('external')) return 'external';
  return range(partition.address, partition.size);
}

function range(address: string | undefined, size: string | undefined): Range | undefined {
  const [start, length] = [Number(address), Number(size)];
  return start > 0 && length > 0 ? { start, end: start + length } : undefined;
}

function fromDevicetree(source: string): SettingsPartition {
  const text = source.replace(/\/\*[\s\S]*?\*\//g, '');
  const label = /zephyr,settings-partition = &(\w+)/.exec(text)?.[1] ?? 'storage_partition';
  const ancestors: string[] = [];
  for (const token of text.matchAll(/([^{};]*)([{};])/g)) {
    const [, words = '', delimiter] = token;
    if (delimiter === '{') ancestors.push(words.trim());
    else if (delimiter === '}') ancestors.pop();
    else if (ancestors.at(-1)?.split(/:\s*/).slice(0, -1).includes(label)) {
      const reg = /^\s*reg = <\s*(\w+)\s+(\w+)\s*>/.exec(words);
      if (!reg) continue;
      if (ancestors.some((node) => /spi\d*@/.test(node))) return 'external';
      // Offsets are addresses only in a memory that starts at 0.
      const inMemoryAtZero = ancestors.slice(-3, -1).some((node) => /\b(flash|rram)@0$/.test(node));
      return inMemoryAtZero ? range(reg[1], reg[2]) : undefined;
    }
  }
  return undefined;
}
