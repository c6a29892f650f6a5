import { test } from 'hilwright';
import { rackBeside } from '../../dist/fixtures/rack.js';
import { PAIRINGS } from '../../tests/host/pairing.steps.ts';

/** A station's devices take the seeds that follow its own. */
const SEEDS_APART = 100;

for (let count = 0; count < Number(process.env.PAIRINGS); count++) {
  const { title, run } = PAIRINGS[count % PAIRINGS.length];
  const seed = 1 + count * SEEDS_APART;
  test.describe(`seed ${seed}`, () => {
    // oxlint-disable-next-line no-empty-pattern -- it must come before the station does
    test.beforeEach(({}, { config }) => {
      for (const { options } of rackBeside(config.configFile).inventory.selected) options.seed = seed;
    });
    test(title, ({ host, station }) => {
      test.info().annotations.push({ type: 'address', description: host.address });
      return run(host, station);
    });
  });
}
