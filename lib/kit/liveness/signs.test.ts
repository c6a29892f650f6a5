import { expect, test } from 'vitest';
import { scriptedBench } from '../../../e2e/support/scripted-bench.js';
import { BANNER } from '../../../e2e/support/scripted-kits.js';
import { expect as kitExpect } from '../../../fixtures/matchers.js';

const LEFT = ['app on left'];
const identified = (address) => `${BANNER}I: Identity: ${address} (random)\r\n`;
const OURS = 'C0:11:22:33:44:55';
const air = (address) => Buffer.from(address.replaceAll(':', ''), 'hex').reverse();
const connected = (address) => Buffer.of(4, 0x3e, 19, 1, 0, 7, 0, 0, 1, ...air(address), 40, 0, 0, 0, 42, 0, 0);
const att = (opcode) => Buffer.of(2, 7, 0x20, 7, 0, 3, 0, 4, 0, opcode, 1, 0);
const advertisement = (address) => Buffer.of(4, 0x3e, 12, 2, 1, 0, 1, ...air(address), 0, 0xc0);
const packet = (timeline, direction, data) => timeline.record('host', { type: 'hci', direction, data });

test('the first boot is an action, which its banner alone does not answer', async () => {
  expect(await (await scriptedBench([{ boot: BANNER }])).conclude()).toEqual(LEFT);
  expect(await (await scriptedBench()).conclude()).toEqual([]);
});

test.each([
  ['nothing', () => {}, LEFT],
  ['a line', (script) => script.say('pressed'), []],
  ['bytes that are no text', (script) => script.print('\x01\x02'), []],
  ['an LED', (script) => script.light(1, true), []],
])('a press that is answered with %s as it begins', async (_, answer, silent) => {
  const { scripts, conclude } = await scriptedBench();
  scripts[0].onButton = (_, pressed) => pressed && answer(scripts[0]);
  await scripts[0].kit.button(1).press();
  expect(await conclude()).toEqual(silent);
});

test('a reset is answered by its boot, and a write by nothing that came before it', async () => {
  const reset = await scriptedBench([{ boot: BANNER }, {}]);
  await reset.scripts[0].kit.reset();
  await reset.scripts[1].kit.console.write('x');
  expect(await reset.conclude()).toEqual(['app on right']);
});

test.each([
  ['its own address', OURS, 'hardware', []],
  ["a stranger's address", 'C0:99:99:99:99:99', 'hardware', LEFT],
  ['a private address, among strangers', '40:99:99:99:99:99', 'hardware', LEFT],
  ['a private address, in a simulation', '40:99:99:99:99:99', 'babblesim', []],
])('a notification or an advertisement from %s', async (_, address, backend, silent) => {
  for (const sign of [att(0x1b), advertisement(address)]) {
    const { scripts, timeline, conclude } = await scriptedBench([{ boot: identified(OURS) }], { backend });
    packet(timeline, 'received', connected(address));
    await scripts[0].kit.button(1).press();
    packet(timeline, 'received', sign);
    expect(await conclude()).toEqual(silent);
  }
});

test("a host's write is an action on the kit", async () => {
  const { timeline, conclude } = await scriptedBench([{ boot: identified(OURS) }]);
  packet(timeline, 'received', connected(OURS));
  packet(timeline, 'sent', att(0x52));
  expect(await conclude()).toEqual(LEFT);
});

test.each([
  ['Notification, id: 0, size: 8, data: 0x0', []],
  ['Scanning successfully started', LEFT],
])("a central's line %j", async (line, silent) => {
  const central = { firmware: 'central_hids', boot: `${BANNER}Scanning successfully started\r\n` };
  const { scripts, conclude } = await scriptedBench([{ boot: identified(OURS) }, central]);
  scripts[1].say(`Connected: ${OURS} (random)`);
  await scripts[0].kit.button(1).press();
  scripts[1].say(line);
  expect(await conclude()).toEqual(silent);
});

test('a bridge lives if what it was given comes out of another kit', async () => {
  const { scripts, conclude } = await scriptedBench([{}, {}]);
  await scripts[0].kit.console.write('hello\n');
  scripts[1].say('hello');
  expect(await conclude()).toEqual([]);
});

test('a boot vouches for no absence that was asserted before it', async () => {
  const { scripts, conclude } = await scriptedBench();
  await scripts[0].kit.button(1).press();
  await kitExpect(scripts[0].kit).not.toLog('<err>');
  await scripts[0].kit.reset();
  expect(await conclude()).toEqual(LEFT);
});
