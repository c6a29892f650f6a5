import { expect, test } from 'vitest';
import { BANNER, scriptedKit } from '../../e2e/support/scripted-kits.js';
import { RackError } from '../support/errors.js';

test('a port that vanishes with the power is opened again, under its new name, and the boot is seen', async () => {
  const script = await scriptedKit();
  const { device } = script.session;
  const open = device.console.open;
  device.console.open = (listener) => ((device.console.name = '/dev/ttyACM8'), open(listener));
  device.powerOff = { set: async (off) => off && script.hangUp(new RackError('it hung up')) };
  const before = script.kit.mark();
  await script.kit.powerCycle();
  expect(script.kit.place.port).toBe('/dev/ttyACM8');
  expect(script.kit.console.lines({ since: before }).map(({ text }) => text)).toEqual([BANNER.trim()]);
});

test('a power switch that does nothing is a rack fault, not a pass', async () => {
  const { kit, session } = await scriptedKit();
  session.device.powerOff = { set: async () => {} };
  await expect(kit.powerCycle()).rejects.toMatchObject({
    name: 'RackError',
    message: expect.stringContaining('did not restart the kit'),
  });
});
