import { expect, test } from 'vitest';
import { assign, whatIsMissing } from './allocation.js';

const ALL = [true, true, true, true];
const kit = (name, parts = {}) => ({ name, buttons: ALL, leds: ALL, lacks: () => undefined, ...parts });
const CENTRAL = { firmware: 'central', buttons: [1, 2, 3], leds: [] };
const KEYBOARD = { firmware: 'keyboard', buttons: [1, 2, 4], leds: [3] };
const chosen = (...args) => assign(...args)?.kits.map(({ name }) => name);

test('wiring decides before what the kits hold', () => {
  expect(chosen([kit('a'), kit('b', { leds: [] })], [CENTRAL, KEYBOARD], { a: 'central', b: 'keyboard' })).toEqual([
    'b',
    'a',
  ]);
});

test('between kits wired alike, each keeps its image', () => {
  expect(chosen([kit('a'), kit('b')], [CENTRAL, KEYBOARD], { a: 'keyboard', b: 'central' })).toEqual(['b', 'a']);
});

test('a role alone leaves the better wired kit free', () => {
  expect(chosen([kit('a'), kit('b', { leds: [] })], [CENTRAL])).toEqual(['b']);
});

test('what is missing is named', () => {
  const odd = kit('a', {
    lacks: (firmware) => (firmware === 'keyboard' ? 'an image of keyboard for gadget' : undefined),
  });
  expect(chosen([odd], [KEYBOARD])).toBeUndefined();
  expect(whatIsMissing([odd], [KEYBOARD])).toBe('an image of keyboard for gadget');
  expect(whatIsMissing([kit('a')], [CENTRAL, KEYBOARD])).toBe('a free kit for each of central, keyboard');
});
