import { join } from 'node:path';
import { summaryOf } from '../../lib/reports/summary.js';
import { readLedger } from '../../lib/verdict/ledger-file.js';
import { judge, testsOf } from '../../lib/verdict/run.js';
import { project } from './project.js';

export const simulated = (options) => ({ backend: 'virtual', timing: 'simulated', ...options });
export const simulatedBoards = (options) => ({ version: 1, stations: { virtual: simulated(options) } });

/** A project with a virtual station for each of these options. A test under tests/NAME/ runs on the station NAME. */
export function projectOfStations(stations, files) {
  // On the first line, so that the others keep their numbers.
  const opening = `import '${join(import.meta.dirname, 'station-by-folder.cjs')}'; `;
  return project({
    'boards.json': {
      version: 1,
      stations: Object.fromEntries(Object.entries(stations).map(([name, options]) => [name, simulated(options)])),
    },
    ...Object.fromEntries(
      Object.entries(files).map(([name, text]) => [name, name.endsWith('.spec.ts') ? opening + text : text]),
    ),
  });
}

/** How each test of the project's last run ended. */
export function endings(user) {
  const verdict = judge([readLedger(join(user.folder, user.runs().at(-1)))]);
  if (testsOf(verdict).length === 0) throw new Error(`The run had no test: ${summaryOf(verdict)}`);
  return testsOf(verdict).map(({ file, outcome, decisive, attempts }) => ({
    file,
    outcome,
    station: decisive?.station,
    message: decisive?.message,
    attempts: attempts.length,
  }));
}
