import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { AdvertisingReport } from '../ble/advertising-reports.js';
import { Gatt } from '../ble/gatt.js';
import type { ConsolePort } from '../kit/ports.js';
import type { Connection } from '../stack/connection.js';
import { staticAddress } from '../stack/privacy.js';
import { Bonds } from '../stack/smp/bonds.js';
import { Stack, type StackOptions } from '../stack/stack.js';
import { messageOf, RackError } from '../support/errors.js';
import { seededBytes } from '../support/random.js';
import type { Habits } from './habits.js';
import { CHECK_THE_PORT, HciLine } from './hci-line.js';
import type { LiveHost } from './live-host.js';
import type { LinkEvents, OpenRadio, RadioLink } from './radio.js';

/** Each command has a shorter limit of its own. This one is finite because simulated time hurries only towards a deadline. */
const SET_UP_MS = 10 * 60_000;

export function radioLinkOf(connection: Connection): RadioLink {
  const { link, att, client } = connection;
  const events = new EventEmitter<LinkEvents>();
  att.on('value', (...value) => events.emit('value', ...value));
  link.on('end', (reason) => events.emit('end', reason));
  return {
    events,
    client,
    connection,
    ping: () => client.findService(Gatt.GenericAccess),
    disconnect: () => link.disconnect(),
  };
}

async function startStack(live: LiveHost, line: HciLine, options: StackOptions): Promise<OpenRadio> {
  const stack = await live
    .settle('the controller to be set up', Stack.start(line.transport(), options), { timeout: SET_UP_MS })
    .catch((cause: unknown) => {
      live.context.timeline.throwIfFailed();
      throw new RackError(`it could not be set up: ${messageOf(cause)}`, {
        code: 'host-radio',
        remedy: CHECK_THE_PORT,
      });
    });
  let onReport: ((report: AdvertisingReport) => void) | undefined;
  stack.on('report', (report) => onReport?.(report));
  return {
    stack,
    get address() {
      return stack.address;
    },
    scan(active, listener) {
      onReport = listener;
      return stack.scan(active);
    },
    stopScanning() {
      onReport = undefined;
      return stack.stopScanning();
    },
    connect: async ({ peer, parameters, ...more }) => radioLinkOf(await stack.connect(peer, parameters, more)),
    async restart() {
      await line.reset();
      const { answers, channelServers } = stack.setting;
      return startStack(live, line, { ...options, answers, channelServers });
    },
    close: () => line.close(),
  };
}

/** A controller on a serial port, under our own stack. Without a seed each test has a new address, so no kit remembers it. */
export async function openHciRadio(
  live: LiveHost,
  port: ConsolePort,
  habits: Habits,
  seed?: string,
): Promise<OpenRadio> {
  const line = new HciLine(live, port);
  const random = seed === undefined ? randomBytes : seededBytes(seed);
  const options: StackOptions = {
    identity: { address: staticAddress(random), irk: habits.privacy ? random(16) : undefined },
    bonds: new Bonds(),
    addressLifetimeMs: habits.addressLifetimeMs,
    surroundings: {
      clock: live.context.timeline.clock,
      random,
      note: (text) => live.note(text),
      fail: (cause) =>
        live.fail(new RackError(`the host radio failed: ${messageOf(cause)}`, { code: 'host-radio', cause })),
    },
  };
  try {
    await line.open();
    return await startStack(live, line, options);
  } catch (error) {
    await line.close();
    throw error;
  }
}
