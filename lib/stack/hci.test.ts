import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { simulatedAir } from '../../e2e/support/simulated-air.js';
import { parseAcl } from '../ble/acl.js';
import { buildAnswer } from '../ble/hci-answers.js';
import { Commands } from '../ble/hci-commands.js';
import { Events } from '../ble/hci-events.js';
import { Hci } from './hci.js';

/** The test is the controller. */
function scripted() {
  const { clock, sleep } = simulatedAir();
  const [written, failures] = [[], []];
  const transport = Object.assign(new EventEmitter(), { write: (packet) => written.push(packet) });
  const hci = new Hci(transport, { clock, fail: (error) => failures.push(error.message) });
  const tell = (event) => (transport.emit('data', event.name ? Events.build(event) : event), sleep(1));
  return { hci, written, failures, tell, sleep };
}

const complete = (opcode, credits) => ({ name: 'CommandComplete', opcode, credits, result: Buffer.alloc(opcode && 1) });
const completed = (handle, packets) => ({ name: 'NumberOfCompletedPackets', links: [{ handle, packets }] });

test('a command waits for the answer to the last, and for a credit', async () => {
  const { hci, written, tell } = scripted();
  const [reset, cancel] = [hci.send({ name: 'Reset' }), hci.send({ name: 'LeCreateConnectionCancel' }).catch((e) => e)];
  const counts = [];
  for (const event of [complete(0, 5), complete(Commands.codeOf('Reset'), 0), complete(0, 1)])
    counts.push((await tell(event), written.length));
  await tell(buildAnswer('LeCreateConnectionCancel', 0x0c));

  expect(counts).toEqual([1, 1, 2]);
  expect([await reset, await cancel]).toMatchObject([{}, { status: 0x0c }]);
});

test("data keeps within the controller's buffers, which the end of a link frees", async () => {
  const { hci, written, tell } = scripted();
  const done = [];
  hci.useBuffers({ aclSize: 27, aclBuffers: 2 });
  for (const handle of [1, 2, 3])
    hci.sendFrame(handle, { channel: 4, payload: Buffer.alloc(60) }, () => done.push(handle));
  const counts = [written.length];
  const ended = { name: 'DisconnectionComplete', status: 0, handle: 2, reason: 8 };
  for (const event of [completed(9, 5), completed(1, 1), completed(1, 100), ended])
    counts.push((await tell(event), written.length));

  expect(counts).toEqual([2, 2, 3, 5, 7]);
  expect(done).toEqual([1]);
  expect(
    written.map(parseAcl).map(({ handle, continues, data }) => `${handle}${continues ? '+' : ':'}${data.length}`),
  ).toEqual(['1:27', '1+27', '1+10', '2:27', '2+27', '3:27', '3+27']);
});

test.for([
  ['it did not answer LE Read Buffer Size within 5 s', complete(0, 1)],
  ['its answer to LE Read Buffer Size is malformed', complete(Commands.codeOf('LeReadBufferSize'), 1)],
  ['it reported hardware error 0x07', { name: 'HardwareError', code: 7 }],
  ['it dropped data for lack of buffers', { name: 'DataBufferOverflow', linkType: 1 }],
  ['it sent a malformed Disconnection Complete event', Buffer.from('04050100', 'hex')],
])('a controller is broken if %s', async ([problem, event]) => {
  const { hci, failures, tell, sleep } = scripted();
  void hci.send({ name: 'LeReadBufferSize' });
  await tell(event);
  await sleep(5000);
  expect(failures[0]).toBe(problem);
});
