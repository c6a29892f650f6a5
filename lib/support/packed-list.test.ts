import { expect, test } from 'vitest';
import { PackedList } from './packed-list.js';

const ITEMS = Array.from({ length: 7000 }, (_, n) => ({ n, text: `é${n}`, large: n === 3000 ? Infinity : 1 }));

test('a list of several pages reads as the array does', () => {
  const list = new PackedList();
  for (const item of ITEMS) list.push(item);
  expect([...list]).toStrictEqual(ITEMS);
  for (const index of [0, 6999, 2047, 2048, -1, 7000, -7001]) expect(list.at(index)).toEqual(ITEMS.at(index));
  expect([list.slice(2040, 2050), list.slice(6990, 7010)]).toEqual([ITEMS.slice(2040, 2050), ITEMS.slice(6990)]);
});

test('an item that may change is not packed until it may not', () => {
  const open = { n: -1 };
  let mayChange = true;
  const list = new PackedList((item) => mayChange && item === open);
  for (const item of [open, ...ITEMS]) list.push(item);
  [open.n, mayChange] = [-2, false];
  for (const item of ITEMS) list.push(item);
  open.n = -3;
  expect(list.at(0)).toEqual({ n: -2 });
});
