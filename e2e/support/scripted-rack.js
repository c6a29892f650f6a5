// For a Playwright test: every station that the built package leases is scripted.
import { createRequire } from 'node:module';
import { scriptedLeases } from './scripted-leases.js';

export { exercise, lead } from './lives.js';
export { BOOT, rack } from './scripted-leases.js';

// What is required goes past Playwright's slow loader, as in scripts/build.js.
const load = process.features.require_module ? createRequire(import.meta.url) : (path) => import(path);
const { firmwareSource } = await load('../../dist/lib/backends/firmware-map.js');
const { findBoard } = await load('../../dist/lib/kit/boards.js');
const { Rack } = await load('../../dist/lib/rack/rack.js');

Rack.prototype.leaseFor = scriptedLeases(Rack.prototype.leaseFor, { firmwareSource, findBoard });
