import { expect, test } from 'vitest';
import { bareRadios } from '../../../../e2e/support/bare-radios.js';
import { Outlet } from './outlet.js';

const BUFFERS = 16;

async function tampered(...changes) {
  const bench = bareRadios();
  const prepare = (hci) => changes.forEach((change) => Outlet.of(hci).add(change));
  return { ...bench, ...(await bench.linked({}, { prepare })) };
}

const twice = (packet, send) => [packet, packet].forEach(send);
const late = (packet, send) => setTimeout(() => send(packet), 100);

test.each([
  ['dropped', [() => {}], 0],
  ['repeated', [twice], 2],
  ['delayed', [late], 1],
  ['delayed and repeated', [late, twice], 2],
])('packets that are %s complete once each, and overflow nothing', async (_, changes, copies) => {
  const { central, peripheral, pass } = await tampered(...changes);
  const numbers = [...Array(BUFFERS).keys()];
  for (const number of numbers) peripheral.sendData(Buffer.of(number));
  await pass(200);
  expect(central.take().map(({ data }) => data[0])).toEqual(numbers.flatMap((number) => Array(copies).fill(number)));
  const completed = { name: 'NumberOfCompletedPackets', links: [{ handle: 0, packets: 1 }] };
  expect(peripheral.take()).toEqual(Array(BUFFERS).fill(completed));
});

test('a delayed packet does not reach a later link with the same handle', async () => {
  const { central, peripheral, connect, events, pass } = await tampered(late);
  peripheral.sendData(Buffer.of(1));
  await central.send('Disconnect', { reason: 0x13 });
  await events(1);
  await connect(central, peripheral);
  await pass(200);
  expect(central.take()).toEqual([]);
});
