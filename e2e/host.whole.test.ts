import { expect, test } from 'vitest';
import { localBench } from './support/local-rack.js';
import { project } from './support/project.js';
import { WITH_AND_WITHOUT_HOST } from './support/specs.js';

// noble never lets go of an adapter, so it cannot be started in a process that other tests share.
test("a station whose host is noble's, on no adapter, still runs the other tests", async () => {
  const { boards, station } = await localBench();
  station.host = { driver: 'noble', adapter: 9999 };
  const user = project({ 'boards.json': boards, 'tests/a.spec.ts': WITH_AND_WITHOUT_HOST });
  const { output, status } = await user.test('--retries=0');
  expect(output).toMatch(/radio did not start: .*adapter[^]*Remedy: [^]*3 failed[^]*1 passed/);
  expect(status).toBe(3);
});
