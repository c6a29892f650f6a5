import { expect, test } from 'hilwright';

const digits = (length: number) => '0123456789'.repeat(length).slice(0, length);

test('a line crosses in each direction, and is not echoed', async ({ uartCentral, uartPeripheral }) => {
  await uartCentral.connectTo(uartPeripheral);

  await uartCentral.send('from the central\r\n');
  await uartPeripheral.send('from the peripheral\r\n');

  expect(await uartPeripheral.received(18)).toBe('from the central\r\n');
  expect(await uartCentral.received(21)).toBe('from the peripheral\r\n');
  await expect(uartPeripheral.connectionLed).toBeLit();
});

test('lines around the chunk sizes of 20 and 40 bytes arrive whole', async ({ uartCentral, uartPeripheral }) => {
  await uartCentral.connectTo(uartPeripheral);

  for (const [from, to] of [
    [uartCentral, uartPeripheral],
    [uartPeripheral, uartCentral],
  ]) {
    for (const length of [19, 20, 21, 39, 40, 41, 100]) {
      const [since, line] = [to.mark(), `${digits(length - 1)}\n`];
      await from.send(line);
      expect(await to.received(length, { since })).toBe(line);
    }
  }
});

test('a CR at the end gains an LF, and an LF stays as it is', async ({ uartCentral, uartPeripheral }) => {
  await uartCentral.connectTo(uartPeripheral);

  await uartCentral.send('cr\r');
  await uartPeripheral.send('lf\n');

  expect(await uartPeripheral.received(4)).toBe('cr\r\n');
  expect(await uartCentral.received(3)).toBe('lf\n');
});

test('text without a line ending waits for one', async ({ uartCentral, uartPeripheral }) => {
  await uartCentral.connectTo(uartPeripheral);

  await uartCentral.send('held back');
  await expect(uartPeripheral).not.toLog('held', { timeout: 500 });

  await uartCentral.send('\n');
  expect(await uartPeripheral.received(10)).toBe('held back\n');
});

test('data flows again after a reset of either kit', async ({ uartCentral, uartPeripheral }) => {
  await uartCentral.connectTo(uartPeripheral);

  for (const kit of [uartPeripheral, uartCentral]) {
    await kit.reset();
    await uartCentral.connectTo(uartPeripheral);
    await uartCentral.send('again\n');
    expect(await uartPeripheral.received(6)).toBe('again\n');
  }
});

test('the host talks to the peripheral, in more than one packet', async ({ host, uartPeripheral }) => {
  const link = await host.connect({ name: 'Nordic_UART_Service' });
  const uart = await link.uart();
  const line = `${digits(link.mtu + 10)}\n`;

  await uart.send(line);
  await uartPeripheral.send('to the host\n');

  expect(await uartPeripheral.received(line.length)).toBe(line);
  expect(await uart.received(12)).toBe('to the host\n');
});
