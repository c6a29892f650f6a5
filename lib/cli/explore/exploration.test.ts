import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch, writeFiles } from '../../../e2e/support/scratch.js';
import { Search } from '../../hid-checks/explore/search.js';
import { FirmwareError, RackError, UndecidedError } from '../../support/errors.js';
import { AttemptLog } from '../../verdict/attempt-log.js';
import { failureOf } from '../../verdict/failure.js';
import { newRunFolder } from '../../verdict/ledger-file.js';
import { Exploration } from './exploration.js';
import { FindingsFolder } from './findings-folder.js';
import { inWords, resultOf } from './result.js';

const subject = { device: { firmware: 'app' }, peers: ['host'] };
const rack = { offers: [], inventory: { firmware: new Map() } };
const ACCEPTED = "test.fail('a', () => {});";
const [BREAKS, CRASHES] = [new FirmwareError('it breaks'), new FirmwareError('it crashes', { weight: 'fatal' })];

/** Explores for four episodes. `errorOf` says what goes wrong in the play of each number, replays included. */
async function explored(errorOf, specs = {}, worked = true) {
  const folder = scratch();
  writeFiles(folder, specs);
  const findings = new FindingsFolder(folder, subject);
  const exploration = new Exploration(newRunFolder(join(folder, 'runs')), rack, findings);
  let plays = 0;
  async function play(runFolder, { key, retry }, steps) {
    const [log, error] = [new AttemptLog(runFolder, key, retry), errorOf(plays++)];
    log.add({ type: 'request', backend: 'virtual' });
    if (error) log.fail(failureOf(error));
    if (error instanceof RackError) throw error;
    const failure = error && { symptom: error.problem, problem: '', isCrash: error === CRASHES };
    return { steps: Math.min(steps.length, 1), durationMs: 1, worked, lines: [], moves: [], failure };
  }
  const options = { goesOn: (episode) => episode < 4, wants: () => false, onShown: async () => {}, onSettled() {} };
  const search = new Search({ seed: '1', subject, ...options });
  const error = await search.run(exploration.laneOn({ play })).catch((thrown) => thrown);
  const verdict = exploration.close([...search.findings.values()], { cancelled: false, error });
  const result = resultOf(search, verdict, findings, subject, {
    backend: 'virtual',
    cancelled: false,
    run: exploration.folder,
  });
  return { status: verdict.exitStatus, words: inWords(result), ...result };
}

const accepted = { 'app-it-breaks.spec.ts': ACCEPTED };
const only = (number, error, otherwise) => (play) => (play === number ? error : otherwise);

test.for([
  ['no finding', 0, () => undefined],
  ['an accepted finding', 0, () => BREAKS, accepted],
  ['a new one', 1, () => BREAKS],
  ['one that only a comment accepts', 1, () => BREAKS, { 'app-it-breaks.spec.ts': `test('a');\n/*\n${ACCEPTED}\n*/` }],
  ['an accepted crash', 1, () => CRASHES, { 'app-it-crashes.spec.ts': ACCEPTED }],
  ['an accepted one that keeps the device from ever working', 1, () => BREAKS, accepted, false],
  ['a crash while an accepted one is replayed', 1, only(1, CRASHES, BREAKS), accepted],
  ['one that no replay showed', 3, only(0, BREAKS)],
  ['one silent boot', 3, only(1, new UndecidedError('silent'))],
  ['one rack fault', 0, only(1, new RackError('unplugged'))],
  ['a broken rack', 3, () => new RackError('unplugged')],
])('%s exits %i', async ([, status, ...setting]) => {
  expect((await explored(...setting)).status).toBe(status);
});

test('the summary names what is undecided and what the description leaves out, and counts from the ledger', async () => {
  const { words, covered } = await explored(
    (play) => [undefined, new UndecidedError('silent'), new RackError('off')][play],
  );
  expect(words).toMatch(/^undecided: silent\n[\s\S]*Not judged: input \(no inputButtons\), the caps lock LED/);
  expect(covered).toMatchObject({ episodes: 3, lost: 1, worked: 3 });
});
