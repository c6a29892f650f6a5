import type { Family } from '../kit/boards.js';
import { RackError } from '../support/errors.js';

export interface Requirement {
  tool: string;
  least: string;
  remedy: string;
}

const versionIn = (text: string) => /\d+(\.\d+)+/.exec(text)?.[0];

export const isOlder = (version: string, least: string): boolean =>
  (versionIn(version) ?? version).localeCompare(least, 'en', { numeric: true }) < 0;

/** Returns the version in a tool's `--version` output, if there is one. Throws if it is too old. */
export function requireVersion({ tool, least, remedy }: Requirement, answer: string): string | undefined {
  const version = versionIn(answer);
  if (version && isOlder(version, least))
    throw new RackError(`${tool} is ${version}, and ${least} or later is needed`, { code: 'tool-missing', remedy });
  return version;
}

/** SDK 3.0, the first to flash with nrfutil by default, requires 2.8.8. IronSide SE on the nRF54H20 needs 2.14.0. */
export const nrfutilFor = (families: Family[]): Requirement => ({
  tool: 'nrfutil device',
  least: families.includes('nrf54h') ? '2.14.0' : '2.8.8',
  remedy: 'Run `nrfutil upgrade device`.',
});

/** The minimum that Zephyr requires. */
export const WEST: Requirement = { tool: 'west', least: '0.14.0', remedy: 'Run `pip install --upgrade west`.' };

/** The first version whose tools take a bias and a drive. */
export const LIBGPIOD: Requirement = { tool: 'libgpiod', least: '1.5', remedy: 'Install a later gpiod package.' };
