import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { modbus } from '../../e2e/support/fake-io.js';
import { scratch } from '../../e2e/support/scratch.js';
import { readFirmwareFiles } from '../drivers/flash/firmware-files.js';
import { judge } from '../drivers/flash/nrfutil-output.js';
import { openIo } from '../drivers/io/drivers.js';
import { SerialLine } from '../drivers/serial-line.js';
import { runTool } from '../drivers/tool.js';
import { findBoard } from '../kit/boards.js';
import { hasCode, located } from '../support/errors.js';
import { loadInventory } from './inventory/load.js';
import { readRecord } from './station-record.js';

const nrfutilSays = (message) =>
  judge('program', {
    exitCode: 1,
    stdout: JSON.stringify({ type: 'task_end', data: { result: 'fail', message } }),
    stderr: '',
  });

test.for(
  Object.entries({
    'bad-inventory': () => loadInventory(scratch({ 'boards.json': { version: 1, stations: {} } })),
    'bad-image': () => readFirmwareFiles(join(scratch({ 'a.hex': 'text' }), 'a.hex'), findBoard('nrf52840dk')),
    'bad-record': () => readRecord({ read: async () => '{' }, 'a'),
    'tool-missing': () => runTool([join(scratch(), 'nothing')], { timeoutMs: 60_000 }),
    'tool-hung': () => runTool(['sleep', '600'], { timeoutMs: 1 }),
    'flash-failed': () => nrfutilSays('Verification failed'),
    'kit-protected': () => nrfutilSays('The application core access port is protected'),
    'port-unavailable': () => SerialLine.open(() => join(scratch(), 'port'), { baudRate: 9600, patienceMs: 0 }, {}),
    async 'relay-silent'() {
      const relay = await openIo({ ...modbus().config, unit: 2 }, {});
      onTestFinished(() => relay.close());
      await relay.output(0, false).set(true);
    },
  }),
)('$0 is told by its code, also once it has been given its place', async ([code, fail]) => {
  await expect(async () => fail()).rejects.toSatisfy((error) => hasCode(located(error, { station: 'bench' }), code));
});
