// speed.js [console|second-run|stations]
import { benchmarkConsole } from './speed/console.js';
import { benchmarkSecondRun, benchmarkStations } from './speed/suite.js';

const PARTS = { console: benchmarkConsole, 'second-run': benchmarkSecondRun, stations: benchmarkStations };
const chosen = process.argv.slice(2);
const unknown = chosen.find((name) => !PARTS[name]);
if (unknown) throw new Error(`"${unknown}" is not one of: ${Object.keys(PARTS).join(', ')}`);
for (const name of chosen.length > 0 ? chosen : Object.keys(PARTS)) await PARTS[name]();
