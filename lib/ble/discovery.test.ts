import { expect, test } from 'vitest';
import { SeenDevices } from './discovery.js';

const ADDRESS = 'C0:11:22:33:44:55';

function linkTo(devices, address, ...found) {
  const { peer } = devices.serversOn(address);
  peer.learn(found);
  return peer;
}

test("a later link to a device has its earlier links' names, and no other device has them", () => {
  const devices = new SeenDevices();
  linkTo(devices, '40:00:00:00:00:01', { handle: 5, uuid: '2a19' }).knowAs(ADDRESS);
  expect(linkTo(devices, ADDRESS).table.nameOf(5)?.uuid).toBe('2a19');
  expect(linkTo(devices, 'C0:99:99:99:99:99').table.nameOf(5)).toBeUndefined();
});

test('a device that has changed its attributes keeps the old names on its old links only', () => {
  const devices = new SeenDevices();
  const before = linkTo(devices, ADDRESS, { handle: 5, uuid: '2a19' }, { handle: 7, uuid: '2a00' });
  const links = [before, linkTo(devices, ADDRESS, { handle: 5, uuid: '2a4d' }), linkTo(devices, ADDRESS)];
  expect(links.map(({ table }) => [table.nameOf(5)?.uuid, table.nameOf(7)?.uuid])).toEqual([
    ['2a19', '2a00'],
    ['2a4d', undefined],
    ['2a4d', undefined],
  ]);
});

test('the handle that a refusal names yields to what a discovery tells', () => {
  const [guess, fact] = [
    { handle: 1, uuid: '2a4b', isGuess: true },
    { handle: 1, uuid: '2a00' },
  ];
  for (const order of [
    [guess, fact],
    [fact, guess],
  ])
    expect(linkTo(new SeenDevices(), ADDRESS, ...order).table.nameOf(1)?.uuid).toBe('2a00');
});
