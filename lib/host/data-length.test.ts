import { expect, test } from 'vitest';
import { quickKit } from '../../e2e/support/scripted-kits.js';
import { doubtOverDataLength } from './data-length.js';

const features = (first) => `040e0c01032000${first}00000000000000`;
const CONNECTED = '043e1301000000000169983c6473c828000000900100';
const REFUSED = '[00:00:00.469,543] <wrn> bt_hci_core: opcode 0x2022 status 0x1a \r\n';
const LACK = 'no-data-length-extension';

test.each([
  ['a kit that logs the refusal', [features('01'), CONNECTED], { line: REFUSED }, LACK],
  ['a silent kit whose image asks', [features('01'), CONNECTED], { setsDataLength: true }, LACK],
  ['a kit that does not ask', [features('01'), CONNECTED], {}, undefined],
  ['a radio that has the extension', [features('21'), CONNECTED], { line: REFUSED }, undefined],
  ['a radio that made no link', [features('01')], { line: REFUSED }, undefined],
])("whether a failure is laid to the host's radio, with %s", async (_, packets, { line, setsDataLength }, code) => {
  const { live, context, print } = await quickKit();
  live.firmware.image.setsDataLength = setsDataLength;
  for (const packet of packets)
    context.timeline.record('host', { type: 'hci', direction: 'received', data: Buffer.from(packet, 'hex') });
  if (line) print(line);
  expect(doubtOverDataLength(context)?.details.code).toBe(code);
});
