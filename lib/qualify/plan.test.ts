import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../../e2e/support/scratch.js';
import { loadInventory } from '../rack/inventory/load.js';
import { readPlan } from './plan.js';

const REQUIREMENT = { id: 'R1', title: 'Café', tag: '@r1' };
const PLAN = { version: 1, name: 'plan', boards: [{ app: 'nrf52840dk' }], requirements: [REQUIREMENT] };
const read = (content) => readPlan(join(scratch({ 'plan.json': content }), 'plan.json'));

test('a plan accepts hardware only, unless it says otherwise', () => {
  expect(read(PLAN)).toMatchObject({ backends: ['hardware'], repeats: 1, boards: [{ app: 'nrf52840dk/nrf52840' }] });
});

test.each([
  ['qemu_cortex_m3', 'qemu_cortex_m3'],
  ['mps2/an385', 'mps2/an385'],
  ['native_sim/native/64', 'native_sim'],
  ['nrf52840dk', 'nrf52840dk/nrf52840'],
])("a native station's board %s has the same name in a plan", (board, name) => {
  const stations = { pc: { backend: 'native', board, command: ['emulator', '{image}', '{hci}'] } };
  const [station] = loadInventory(scratch({ 'boards.json': { version: 1, stations } })).stations;
  const plan = read({ ...PLAN, backends: ['native'], boards: [{ app: board }] });
  expect([plan.boards[0].app, station.board.name]).toEqual([name, name]);
});

test.for([
  ['a later version', { ...PLAN, version: 2 }, 'reads plans of version 1'],
  ['no requirement', { ...PLAN, requirements: [] }, 'requirements: Too small'],
  ['no repeat', { ...PLAN, repeats: 0 }, 'repeats: Too small'],
  ['a misspelt field', { ...PLAN, repeat: 5 }, '"repeat"'],
  ['an unknown board', { ...PLAN, boards: [{ app: 'nrf99' }] }, 'unknown board "nrf99"'],
  ['one id twice', { ...PLAN, requirements: [REQUIREMENT, REQUIREMENT] }, 'requirements[1].id: is used twice'],
  ['a code page', Buffer.from(JSON.stringify(PLAN), 'latin1'), 'is not UTF-8'],
])('%s is refused', ([, content, why]) => {
  expect(() => read(content)).toThrow(why);
});

test('a board that boards.json defines is accepted', () => {
  const path = join(scratch({ 'plan.json': { ...PLAN, boards: [{ app: 'my_board' }] } }), 'plan.json');
  expect(readPlan(path, () => ['my_board']).boards).toEqual([{ app: 'my_board' }]);
});
