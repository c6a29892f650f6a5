import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lives } from '../../e2e/support/generated-lives.js';
import { APPLICATION, exercise, lead, STAGES } from '../../e2e/support/lives.js';
import { scriptedAttempt } from '../../e2e/support/scripted-kits.js';
import { expect as kitExpect } from '../../fixtures/matchers.js';
import { RackError } from '../support/errors.js';

const RUNS = Number(process.env.LIVES ?? 1500);

async function play(life) {
  let showed = false;
  const wrappers = (fail) => ({
    catch: (part) => part().catch(() => {}),
    toPass: (part) => part().catch(part).catch(part),
    soft: (part) => part().catch(fail),
  });
  const verdict = await scriptedAttempt(
    (script, clock) => lead(life, script, clock, { RackError, onDefect: () => (showed = true) }),
    (station, fail) => exercise(life, station, kitExpect, wrappers(fail)[life.wrapper]),
    { expectedToFail: life.wrapper === 'test.fail' && life.defect !== undefined },
  );
  return { ...verdict, showed };
}

test('no life with a crash or a hang is green, and no healthy one is laid to the firmware', async () => {
  const seen = new Set();
  const property = fc.asyncProperty(lives, async (life) => {
    const { outcome, showed, stands } = await play(life);
    // Under test.fail, a defect that never shows is an unexpected pass.
    if (outcome !== 'broken' || life.wrapper !== 'test.fail') seen.add(outcome);
    if (!life.defect) expect(outcome).toBe(life.rackFault ? 'rack' : 'passed');
    // Once the rack has failed, a silence has an explanation.
    const hidden =
      life.rackFault === 'reboot' && life.defect?.at === 'reboot' && ['silence', 'stall'].includes(life.defect.kind);
    if (showed)
      expect({ outcome, stands }).toEqual(
        hidden
          ? { outcome: 'rack', stands: false }
          : { outcome: expect.stringMatching(/^(failed|undecided)$/), stands: true },
      );
  });
  await fc.assert(property, { seed: 10, numRuns: RUNS });
  expect(seen).toEqual(new Set(['failed', 'passed', 'rack', 'undecided']));
});

const chains = Object.keys(STAGES.b0).flatMap((b0) =>
  Object.keys(STAGES.mcuboot).flatMap((mcuboot) => Object.keys(STAGES.tfm).map((tfm) => ({ b0, mcuboot, tfm }))),
);

test.each(chains)('healthy behind the immutable bootloader $b0, MCUboot $mcuboot and TF-M $tfm', async (chain) => {
  for (const ready of [false, true])
    for (const resetMs of [0, 5000])
      expect(await play({ ...chain, ready, resetMs, stageMs: 400, chunk: 64 })).toMatchObject({ outcome: 'passed' });

  // The application's own banner may be missing too, where a bootloader has spoken.
  const stages = [STAGES.b0[chain.b0], STAGES.mcuboot[chain.mcuboot], STAGES.tfm[chain.tfm]].flat();
  const { outcome } = await scriptedAttempt(
    (script) => (script.onReset = () => script.say(...stages, ...APPLICATION.slice(2))),
    async (station) => kitExpect(await station.kit({ firmware: 'app', ready: /^ready/ })).toLog('ready'),
  );
  expect(outcome).toBe(stages.length > 0 ? 'passed' : 'undecided');
});
