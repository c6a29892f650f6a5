import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from '@playwright/test';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { buildAcl, buildFrame, Channel } from '../lib/ble/acl.js';
import { Att } from '../lib/ble/att.js';
import { elfOf } from '../lib/drivers/addr2line.js';
import { MOST_ROWS } from '../lib/reports/timeline/rows.js';
import { readTimeline } from '../lib/timeline/stored.js';
import { writeTimeline } from '../lib/reports/timeline/write.js';
import { STOCK_PACKETS } from './support/captures.js';
import { needProgram } from './support/programs.js';
import { project } from './support/project.js';
import { scratch } from './support/scratch.js';

const HOSTILE = '</script><img src=x onerror="document.title=1"><!-- & </pre>';
const HEADER = {
  test: HOSTILE,
  backend: 'virtual',
  station: HOSTILE,
  kits: [{ name: 'left', board: 'board', serial: '1', firmware: HOSTILE, sha256: '' }],
};

function* lines(count) {
  for (let seq = 0; seq < count; seq++) yield { seq, time: seq, kit: 'left', type: 'line', text: `line ${seq}.` };
}

async function open(context, folder) {
  const executablePath = needProgram(context, 'chromium', 'chromium-browser');
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const [requests, errors] = [[], []];
  page.on('request', (request) => requests.push(request.url())).on('pageerror', (error) => errors.push(error));
  await page.goto(pathToFileURL(join(folder, 'timeline.html')).href);
  return { page, requests, errors };
}

test('the page shows 100,000 events as text, with the failure, search and zoom', async (context) => {
  const folder = scratch();
  const events = [
    ...lines(100_000),
    { time: 100_001, kit: 'left', type: 'line', text: HOSTILE },
    {
      time: 100_002,
      kit: 'left',
      type: 'line',
      text: 'Notification, id: 0, size: 8, data: 0x2 0x0 0xb 0x0 0x0 0x0 0x0 0x0',
    },
    { time: 100_003, kit: 'sniffer', type: 'from-a-later-release', data: Uint8Array.of(1, 2) },
  ];
  await writeTimeline(folder, { ...HEADER, failure: { time: 100_004, message: `it failed ${HOSTILE}` } }, events);
  expect(readTimeline(join(folder, 'timeline.jsonl')).events.at(-1)).toMatchObject({ data: { base64: 'AQI=' } });

  const { page, requests, errors } = await open(context, folder);
  expect(await page.locator('.chosen').textContent()).toContain(`FAILED: it failed ${HOSTILE}`);
  const shown = await page.locator('#rows').textContent();
  for (const text of [`s${HOSTILE}`, '[LeftShift + h]', 'from-a-later-release']) expect(shown).toContain(text);
  expect(await page.locator('#heads').textContent()).toContain('sniffer');
  expect(await page.locator('#rows > *').count()).toBeLessThan(100);
  expect(await page.getByLabel('Show chatter').count()).toBe(0);

  await page.getByLabel('Search').fill('LINE 4242');
  await page.getByLabel('Search').press('Enter');
  expect(await page.locator('#found').textContent()).toBe('2 of 11');
  expect(await page.locator('.chosen').textContent()).toContain('line 42420.');
  await page.getByText('Zoom in').click();
  expect(await page.locator('#span').textContent()).toBe('21.210 s to 71.712 s');

  expect([await page.title(), await page.locator('img').count(), requests.length, errors]).toEqual([HOSTILE, 0, 1, []]);
});

test('the page shows packets in words, with their bytes below, and their chatter only when asked', async (context) => {
  const folder = scratch();
  const onAtt = (direction, pdu) => {
    const data = buildFrame({ channel: Channel.Att, payload: Att.build(pdu) });
    return { direction, timeMs: 2700, data: buildAcl({ handle: 0, continues: false, data }, 'host') };
  };
  const packets = [
    ...STOCK_PACKETS.slice(0, 132),
    onAtt('sent', { name: 'ReadRequest', handle: 0x0b }),
    onAtt('received', { name: 'ReadResponse', value: Buffer.from(`${HOSTILE}\u202e`) }),
  ];
  const events = packets.map(({ direction, data, timeMs }) => ({
    type: 'hci',
    kit: 'host',
    time: timeMs,
    direction,
    data,
  }));
  await writeTimeline(folder, { ...HEADER, failure: { time: 2800, message: 'it failed' } }, events);
  const { page, requests, errors } = await open(context, folder);
  const textOf = (selector) => page.locator(selector).textContent();

  expect(await textOf('.chosen')).toContain('FAILED');
  expect(await textOf('#rows')).toContain(
    `← Read Response, Device Name: ${JSON.stringify(HOSTILE).slice(0, -1)}\\u202e"`,
  );
  expect(await textOf('#rows')).not.toContain('Number Of Completed Packets');
  const subscription = '→ Write Request, CCC of Report 1: notifications on';
  await page.getByText(subscription).click();
  expect(await textOf('#detail')).toContain(`${subscription}\n${packets[126].data.toString('hex')}`);

  await page.getByLabel('Show chatter').check();
  expect(await textOf('.chosen')).toContain(subscription);
  expect(await textOf('.chosen + *')).toContain('← Number Of Completed Packets');
  await page.getByLabel('Search').fill('advertising report');
  expect([await textOf('#found'), await textOf('.chosen')]).toEqual(['1 of 2', expect.stringContaining('-59 dBm')]);
  await page.getByLabel('Show chatter').uncheck();
  expect(await textOf('#found')).toBe('no match, 2 in the chatter');
  expect(await textOf('.chosen')).toContain('→ LE Set Scan Enable: off');

  await page.getByLabel('Search').fill('1221000100');
  expect(await textOf('.chosen')).toContain(subscription);
  await page.getByText('Go to failure').click();
  expect(await textOf('.chosen')).toContain('FAILED');
  expect([await page.title(), await page.locator('img').count(), requests.length, errors]).toEqual([HOSTILE, 0, 1, []]);
});

test('a page that cannot hold every event says so, and the stored timeline holds them all', async () => {
  const folder = scratch();
  await writeTimeline(folder, HEADER, lines(MOST_ROWS + 7));
  const page = readFileSync(join(folder, 'timeline.html'), 'utf8');
  expect(['The 7 events before these', '"line 6."', '"line 7."'].map((text) => page.includes(text))).toEqual([
    true,
    false,
    true,
  ]);
  expect(readTimeline(join(folder, 'timeline.jsonl')).events).toHaveLength(MOST_ROWS + 7);
});

test('a crash is given its function, file and line', async (context) => {
  const [gcc, nm] = ['gcc', 'nm', 'addr2line'].map((name) => needProgram(context, name));
  const { folder, run, read } = project({
    'build/domains.yaml': 'default: app\n',
    'build/app/zephyr/keys.c': '\n\nint send_key(void) { return 1; }\n',
  });
  const cwd = join(folder, 'build/app/zephyr');
  await execa(gcc, ['-g', '-nostdlib', '-e', 'send_key', 'keys.c', '-o', 'zephyr.elf'], { cwd });
  const [address] = /\w+(?= T send_key)/.exec((await execa(nm, ['zephyr.elf'], { cwd })).stdout);
  const text = `E: Faulting instruction address (r15/pc): 0x${address}`;

  const crashes = await writeTimeline(folder, HEADER, [{ time: 1, kit: 'left', type: 'line', text }], () =>
    elfOf(join(folder, 'build')),
  );
  expect(crashes).toEqual([`left: crashed in send_key at ${cwd}/keys.c:3`]);
  expect(read('timeline.html')).toContain(crashes[0]);
  expect((await run(['decode', 'timeline.txt', '--elf', join(cwd, 'zephyr.elf')])).output).toContain('keys.c:3');
});
