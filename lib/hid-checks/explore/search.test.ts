import { expect, test } from 'vitest';
import { RackError, UndecidedError } from '../../support/errors.js';
import { Search } from './search.js';

const subject = { peers: ['central', 'host'] };

/** A lane with no firmware: an episode fails where `breaks` says of its steps so far. */
const laneOf = (breaks, played = [], turns = 0) => ({
  async play(steps) {
    played.push(JSON.stringify(steps));
    for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
    const at = steps.findIndex((_, index) => breaks(steps.slice(0, index + 1).map(([verb]) => verb)));
    const done = steps.slice(0, at < 0 ? undefined : at);
    const moves = done.map((step, index) => [`${steps[index - 1]?.[0]} ${step[0]}`, index + 1]);
    const episode = { steps: at < 0 ? steps.length : at + 1, durationMs: 1, lines: [], moves };
    return at < 0 ? episode : { ...episode, failure: { symptom: 'it breaks', problem: 'it broke', isCrash: false } };
  },
});

async function searched(lanes, seed = '1') {
  const search = new Search({
    seed,
    subject,
    goesOn: (episode) => episode < 60,
    wants: () => true,
    onShown: async () => {},
    onSettled() {},
  });
  await Promise.all(lanes.map((lane) => search.run(lane)));
  return search;
}

test('a finding is confirmed, counted once, and shrunk to the steps that it needs', async () => {
  const leaks = (verbs) => verbs.at(-1) === 'press' && verbs.filter((verb) => verb === 'leave').length >= 2;
  const [finding, ...others] = (await searched([laneOf(leaks)])).findings.values();

  expect(finding.steps.map(([verb]) => verb)).toEqual(['leave', 'leave', 'press']);
  expect(finding).toMatchObject({ replays: 3, reproduced: 3 });
  expect(finding.seen).toBeGreaterThan(1);
  expect(others).toEqual([]);
});

test('what does not come again is kept, as not reproduced', async () => {
  let calls = 0;
  const { findings } = await searched([laneOf(() => calls++ === 0)]);
  expect([...findings.values()]).toMatchObject([{ replays: 3, reproduced: 0 }]);
});

test('a seed gives the same episodes with any number of lanes, however fast each is', async () => {
  const episodes = async (speeds, seed) => {
    const played = [];
    await searched(
      speeds.map((turns) => laneOf(() => false, played, turns)),
      seed,
    );
    return played.toSorted((a, b) => a.localeCompare(b));
  };
  expect(await episodes([0, 7, 90])).toEqual(await episodes([0]));
  expect(await episodes([0], '2')).not.toEqual(await episodes([0]));
});

test('what the rack spoils is played again, and three faults in a row end the search', async () => {
  const played = [];
  const healthy = laneOf(() => false, played);
  const lossy = {
    play: (steps, { retry }) => (retry ? healthy.play(steps) : Promise.reject(new RackError('unplugged'))),
  };
  expect((await searched([lossy])).findings.size).toBe(0);
  expect(played).toHaveLength(60);
  await expect(searched([{ play: () => Promise.reject(new RackError('unplugged')) }])).rejects.toThrow('unplugged');
});

test('what is undecided is not played again', async () => {
  const [healthy, retries] = [laneOf(() => false), []];
  const play = (steps, { retry }) =>
    retries.push(retry) === 5 ? Promise.reject(new UndecidedError('silent')) : healthy.play(steps);
  await searched([{ play }]);
  expect(retries).toEqual(Array(60).fill(0));
});

test('a crash during the replay of another finding is a finding too', async () => {
  const lane = laneOf((verbs) => verbs.at(-1) === 'press');
  let replays = 0;
  async function play(steps, { kind }) {
    const episode = await lane.play(steps);
    const crashes = kind === 'replay' && replays++ === 0;
    return crashes ? { ...episode, failure: { symptom: 'it crashed', problem: 'SIGSEGV', isCrash: true } } : episode;
  }
  const { findings } = await searched([{ play }]);
  expect([...findings.values()]).toMatchObject([
    { symptom: 'it breaks' },
    { symptom: 'it crashed', isCrash: true, seen: 1 },
  ]);
});
