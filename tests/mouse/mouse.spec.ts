import { expect, type HidsMouse, test } from 'hilwright';

async function moveAround(mouse: HidsMouse) {
  for (const direction of ['left', 'up', 'right', 'down'] as const) await mouse.move(direction);
}

const MOVEMENTS = [
  { x: -5, y: 0 },
  { x: 0, y: -5 },
  { x: 5, y: 0 },
  { x: 0, y: 5 },
];

test('the four directions arrive in report mode', async ({ central, mouse }) => {
  await central.pairWith(mouse);

  await moveAround(mouse);

  await expect(central).toReceiveReport([
    { id: 2, bytes: [0xfb, 0x0f, 0x00] },
    { id: 2, bytes: [0x00, 0xb0, 0xff] },
    { id: 2, bytes: [0x05, 0x00, 0x00] },
    { id: 2, bytes: [0x00, 0x50, 0x00] },
  ]);
});

test('the four directions arrive in boot mode', async ({ central, mouse }) => {
  await central.pairWith(mouse);
  await central.setProtocolMode('boot');

  await moveAround(mouse);

  await expect(central).toReceiveReport(MOVEMENTS.map((movement) => ({ protocol: 'boot', buttons: [], ...movement })));
});

test('a mouse has no caps lock', async ({ central, mouse }) => {
  await central.pairWith(mouse);

  expect(await central.refusalOf(3)).toBe('no output report');

  await expect(mouse).not.toLog('Output report', { timeout: 200 });

  await central.setProtocolMode('boot');
  await expect(mouse).toLog('Boot mode entered');
});

test('a bonded mouse calls its central back by directed advertising', async ({ central, mouse }) => {
  await central.pairWith(mouse);
  // Only once a link is 5 s old is its supervision timeout shorter than the mouse's burst of 1.28 s.
  await expect(central).not.toLog('Disconnected', { timeout: 5500 });

  await mouse.reset();
  await central.reconnectTo(mouse);
  await mouse.move('right');

  await expect(mouse).toLog(/Direct advertising to .* started/);
  await expect(central).toLog(['Direct advertising received from', 'Connected: ']);
  await expect(central).toReceiveReport([{ id: 2, bytes: [0x05, 0x00, 0x00] }]);
});

test("the host reads the same directions through the mouse's report map", async ({ host, mouse }) => {
  const link = await host.connect({ name: 'Nordic_HIDS_mouse' });
  await link.pairWith(mouse);
  await link.hid();

  await moveAround(mouse);

  await expect(link).toReceiveReport(MOVEMENTS);
});
