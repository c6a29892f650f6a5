// timeline-page.js write FOLDER EVENTS, or timeline-page.js open FOLDER BROWSER
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const [job, folder, given] = process.argv.slice(2);

function* lines(count) {
  for (let seq = 0; seq < count; seq++) {
    const text = `Notification, id: 0, size: 8, data: 0x0 0x0 0x${(4 + (seq % 26)).toString(16)} 0x0 0x0 0x0 0x0 0x0`;
    yield { seq, time: seq, kit: seq % 2 ? 'left' : 'right', type: 'line', text };
  }
}

if (job === 'write') {
  const { writeTimeline } = await import('../../dist/lib/reports/timeline/write.js');
  await writeTimeline(folder, { test: 'speed', backend: 'virtual', station: 'one', kits: [] }, lines(Number(given)));
} else {
  const { chromium } = await import('@playwright/test');
  const browser = await chromium.launch({ executablePath: given, args: ['--disable-gpu', '--disable-quic'] });
  try {
    const page = await browser.newPage();
    await page.goto(pathToFileURL(join(folder, 'timeline.html')).href);
    await page.locator('#rows > *').first().waitFor();
  } finally {
    await browser.close();
  }
}
