// The virtual rack's process. It prints its addresses on one line, and runs until its input ends.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { VirtualOptions } from '../options.js';
import { buildRack } from './parts.js';

const options = JSON.parse(process.argv[2] ?? '') as VirtualOptions;
const folder = mkdtempSync(join(tmpdir(), 'hilwright-virtual-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
process.on('SIGTERM', () => process.exit());
process.stdin.on('end', () => process.exit()).resume();

console.log(JSON.stringify(buildRack(options, folder).addresses));
