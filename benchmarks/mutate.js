// Plants each defect in its model, alone, and runs the suites until a test fails: mutate.js [DEFECT...]
import { availableParallelism } from 'node:os';
import { DEFECTS_BY_MODEL } from '../dist/lib/backends/virtual/defects/catalogue.js';
import { printTable, runTests, severalAtATime, virtualStations } from './harness.js';

const SUITES = {
  peripheral_hids_keyboard: ['tests/hids', 'tests/host'],
  central_hids: ['tests/hids', 'tests/scanning'],
  peripheral_hids_mouse: ['tests/mouse'],
  peripheral_uart: ['tests/uart'],
  central_uart: ['tests/uart'],
};

const run = (suites, inject, args = []) =>
  runTests({ stations: virtualStations(1, () => ({ inject, timing: 'simulated' })) }, [
    ...suites,
    '--workers=1',
    ...args,
  ]);

const chosen = process.argv.slice(2);
const defects = Object.entries(DEFECTS_BY_MODEL)
  .flatMap(([model, plants]) => Object.keys(plants).map((name) => ({ model, name })))
  .filter(({ name }) => chosen.length === 0 || chosen.includes(name));
if (defects.length === 0) throw new Error(`No defect is called ${chosen.join(' or ')}`);

// If the control failed, a failure would prove nothing.
const control = { suites: [...new Set(defects.flatMap(({ model }) => SUITES[model]))] };
const [controlRun, ...runs] = await severalAtATime(
  availableParallelism(),
  [control, ...defects],
  ({ suites, model, name }) => (suites ? run(suites, []) : run(SUITES[model], [name], ['--max-failures=1'])),
);
if (controlRun.status !== 0) {
  throw new Error(
    `The suites fail without any defect: ${JSON.stringify(controlRun.attempts.find(({ unexpected }) => unexpected))}`,
  );
}

const catches = runs.map(({ status, attempts }) =>
  status === 1 ? attempts.find(({ unexpected }) => unexpected) : undefined,
);
printTable(
  ['Defect', 'Caught by', 'With'],
  defects.map(({ name }, index) => [
    name,
    catches[index]?.title ?? `**survived** (status ${runs[index].status})`,
    catches[index]?.error.split('\n')[0].slice(0, 130) ?? '',
  ]),
);
console.log(`${catches.filter(Boolean).length} of ${defects.length} defects were caught, on the virtual backend.`);
process.exitCode = catches.every(Boolean) ? 0 : 1;
