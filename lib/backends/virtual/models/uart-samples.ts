import { encodeAdvertisingData } from '../../../ble/advertising-data.js';
import { NUS, uartService } from '../../../host/device-services.js';
import { userFor } from '../../../host/pairing.js';
import type { Connection } from '../../../stack/connection.js';
import type { Stack } from '../../../stack/stack.js';
import { hasBooted, startStack } from './boot.js';
import type { Dialect } from './dialect.js';
import { discover, subscribe } from './gatt-client.js';
import { ADVERTISING_MS } from './hids-peripheral.js';
import type { Mcu } from './mcu.js';
import { connectToFirst } from './scan-library.js';

const NAME = 'Nordic_UART_Service';
const START_MS = 3;
/** With empty settings the stack first has to make and store its keys. */
const FIRST_START_MS = 60;
const IDLE_MS = 50;
const BLINK_MS = 1000;
const CENTRAL_CHUNK = 20;
const PERIPHERAL_CHUNK = 40;
const Led = { Running: 1, Connection: 2 };
const [LF, CR] = [0x0a, 0x0d];

/** Data leaves when a chunk is full, or when a burst ends in a line ending. */
function readChunks(mcu: Mcu, size: number, send: (chunk: Buffer) => void): void {
  let held: Buffer = Buffer.alloc(0);
  let reads = 0;
  mcu.onUart((bytes) => {
    for (held = Buffer.concat([held, bytes]); held.length >= size; held = held.subarray(size))
      send(held.subarray(0, size));
    const read = ++reads;
    void mcu.busy(IDLE_MS).then(() => {
      if (read !== reads || (held.at(-1) !== CR && held.at(-1) !== LF)) return;
      send(held);
      held = Buffer.alloc(0);
    });
  });
}

const toUart = (mcu: Mcu) => (packet: Buffer) => mcu.write(packet.at(-1) === CR ? Buffer.of(...packet, LF) : packet);

async function enable(mcu: Mcu): Promise<Stack> {
  const busy = mcu.busy(hasBooted(mcu) ? START_MS : FIRST_START_MS);
  const [stack] = await Promise.all([startStack(mcu), busy]);
  return stack;
}

export async function runPeripheralUart(mcu: Mcu, dialect: Dialect): Promise<void> {
  mcu.print(`${dialect.banner}Starting Nordic UART service ${dialect.sampleWord}\n`);
  const stack = await enable(mcu);
  const service = uartService(toUart(mcu));
  let link: Connection | undefined;
  Object.assign(stack.setting.database, { name: NAME }).add(service.definition);
  const advertise = () =>
    void stack.advertise({
      kind: 'connectable',
      intervalMs: ADVERTISING_MS,
      data: encodeAdvertisingData({ flags: 6, name: NAME }),
      scanResponse: encodeAdvertisingData({ uuids: [NUS.service] }),
    });
  stack.on('connection', (connection) => {
    link = connection;
    mcu.setLed(Led.Connection, true);
    connection.security.user = userFor({});
    connection.link.on('end', () => {
      link = undefined;
      mcu.setLed(Led.Connection, false);
      advertise();
    });
  });
  advertise();
  readChunks(mcu, PERIPHERAL_CHUNK, (chunk) => link && service.send(link, chunk));
  for (let lit = true; ; lit = !lit) {
    mcu.setLed(Led.Running, lit);
    await mcu.sleep(BLINK_MS);
  }
}

export async function runCentralUart(mcu: Mcu, dialect: Dialect): Promise<void> {
  mcu.print(dialect.banner);
  const stack = await enable(mcu);
  let send: ((chunk: Buffer) => void) | undefined;

  async function setUp(connection: Connection): Promise<void> {
    const { security, att, client, link } = connection;
    link.inBackground('a larger MTU', att.exchangeMtu());
    // The sample goes on to discovery whether or not security succeeded.
    await (security.canEncrypt ? security.encrypt() : security.pair(userFor({}))).catch(() => {});
    const characteristics = (await discover(connection, NUS.service)) ?? [];
    const [tx, rx] = [NUS.tx, NUS.rx].map((wanted) => characteristics.find(({ uuid }) => uuid === wanted));
    if (tx) subscribe(connection, tx, toUart(mcu));
    if (rx) send = (chunk) => link.inBackground('its data', client.write(rx.handle, chunk));
  }

  function connected(connection: Connection): void {
    connection.link.on('end', () => {
      send = undefined;
      scan();
    });
    connection.link.inBackground('its service', setUp(connection));
  }

  const scan = () => connectToFirst(mcu, stack, NUS.service, { connected, failed: scan });
  scan();
  readChunks(mcu, CENTRAL_CHUNK, (chunk) => send?.(chunk));
  mcu.print(`Starting Bluetooth Central UART ${dialect.sampleWord}\n`);
}
