import { expect, test } from 'vitest';
import { project, spec, virtualBoards } from '../support/project.js';

const LONG = 900_000;

const UNPAIRED = spec(`test('a negation proves nothing before a pairing', async ({ linuxHost }) => {
  const negation = async () => expect(linuxHost).not.toReceiveKeys('h');
  await expect(negation()).rejects.toThrow('until it has paired');
});`);

function linuxSuite(station) {
  const user = project({ 'boards.json': virtualBoards(station), 'tests/unpaired.spec.ts': UNPAIRED });
  user.addSuite('linux');
  return user;
}

test('Linux types from the keyboard, and BlueZ fails caps lock as expected', { timeout: LONG }, async () => {
  const { output, status } = await linuxSuite().test('--slow', '--strict');
  expect(output).toContain('4 passed');
  expect(output).toMatch(/Expected failure.*BlueZ/);
  expect(status).toBe(0);
});

test('with report ids caps lock works, and a key that comes twice fails', { timeout: LONG }, async () => {
  const { output, status } = await linuxSuite({ sdk: '2.4', inject: ['repeated-key'] }).test(
    '--slow',
    '-g',
    'caps|reset',
  );
  expect(output).toMatch(/1 failed\s+.*after its reset.*\s+1 passed/);
  expect(output).toContain('"hh"');
  expect(output).not.toContain('Expected failure');
  expect(status).toBe(1);
});

test('without its guest a test is skipped, with the remedy', async () => {
  const user = project({ 'tests/a.spec.ts': spec(`test('a', ({ linuxHost }) => {});`) });
  const { output, status } = await user.run(['test', '--no-report'], { env: { XDG_CACHE_HOME: user.folder } });
  expect(output).toContain('Skipped: linuxHost needs the Linux guest: run `npx hilwright guest` once');
  expect(status).not.toBe(1);
});
