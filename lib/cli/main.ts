#!/usr/bin/env node
import { main } from './program.js';

// After a hang-up the terminal is gone, but the report is still to be written.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

await main(process.argv.slice(2));
