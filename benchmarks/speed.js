// speed.js [--boards FILE] [--beside CHECKOUT] [--only COMMAND]... [commands|loop|console|decode-memory|second-run|stations|babblesim]
import { parseArgs } from 'node:util';
import { benchmarkBabblesim } from './speed/babblesim.js';
import { benchmarkCommands } from './speed/commands.js';
import { benchmarkConsole } from './speed/console.js';
import { benchmarkDecodeMemory } from './speed/decode-memory.js';
import { benchmarkLoop } from './speed/loop.js';
import { benchmarkSecondRun, benchmarkStations } from './speed/suite.js';

const { values, positionals } = parseArgs({
  options: { boards: { type: 'string' }, beside: { type: 'string' }, only: { type: 'string', multiple: true } },
  allowPositionals: true,
});
const PARTS = {
  commands: () => benchmarkCommands(values.only),
  loop: () => benchmarkLoop(values.beside),
  console: benchmarkConsole,
  'decode-memory': () => benchmarkDecodeMemory({ beside: values.beside }),
  'second-run': benchmarkSecondRun,
  stations: benchmarkStations,
  ...(values.boards && { babblesim: () => benchmarkBabblesim(values.boards, values.beside) }),
};
const unknown = positionals.find((name) => !PARTS[name]);
if (unknown)
  throw new Error(`"${unknown}" is not one of: ${Object.keys(PARTS).join(', ')}. For babblesim, give --boards.`);
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) await PARTS[name]();
