import { is64Bit, NEEDS_64_BITS, NEEDS_TERMINALS } from '../support/platform.js';
import type { CheckResults } from './findings.js';
import { isOlder } from './versions.js';

const LEAST_NODE = '20';

/** What this computer can and cannot run. */
export function checkPlatform(
  findings: CheckResults,
  { platform, arch, version }: Pick<NodeJS.Process, 'platform' | 'arch' | 'version'> = process,
): void {
  const system = `${platform} ${arch}`;
  if (!is64Bit(arch)) {
    findings.fail('platform', `${system} has no build of the libraries for leases and terminals`, NEEDS_64_BITS);
  } else if (platform === 'win32') {
    const works = 'decode, the reports, and hardware stations with serial or network consoles and serial relay boards';
    findings.warn('platform', `on ${system} these should work, but are untried: ${works}`, NEEDS_TERMINALS);
  } else {
    findings.ok('platform', `${system}, with Node ${version}`);
  }
  if (isOlder(version, LEAST_NODE))
    findings.fail('Node', `${version} is too old`, `Install Node ${LEAST_NODE} or later.`);
}
