// Tests that several files run.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { EXAMPLE, spec } from './project.js';
import { ROOT } from './scratch.js';

/** The body of a test. */
export const HOST_TYPES = `async ({ host, keyboard }) => {
  await keyboard.advertise();
  const link = await host.connect({ address: keyboard.address });
  await link.pairWith(keyboard);
  await link.hid();
  await keyboard.button(1).press();
  await expect(link).toReceiveKeys('h');
}`;

export const WITH_AND_WITHOUT_HOST = spec(`
  for (const n of [1, 2, 3]) test('with the host ' + n, ${HOST_TYPES});
  test('without', ({ central }) => expect(central).toLog('Scanning'));`);

export const TYPES_H = spec(`test('types', async ({ central, keyboard }) => {
  await central.pairWith(keyboard);
  await keyboard.button(1).press();
  await expect(central).toReceiveKeys('h', { timeout: 2000 });
});`);

/** With `PAIRINGS_GREP`, three tests that pair in different ways. */
export const pairingsIn = (folder) => ({
  [`${folder}/a.spec.ts`]: EXAMPLE,
  [`${folder}/b.spec.ts`]: spec(`test('pairs at the second prompt', async ({ central, keyboard }) => {
    await central.connectTo(keyboard);
    await central.rejectPasskey();
    await central.pairWith(keyboard);
    await keyboard.button(1).press();
    await expect(central).toReceiveKeys('h');
  });`),
  [`${folder}/bonds.spec.ts`]: readFileSync(join(ROOT, 'tests/hids/bonds.spec.ts'), 'utf8'),
});
export const PAIRINGS_GREP = '--grep=sets caps lock|second prompt|bonded keyboard';
