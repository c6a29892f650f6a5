import { randomBytes } from 'node:crypto';
import { onTestFinished } from 'vitest';
import { Controller } from '../../lib/backends/virtual/radio/controller.js';
import { encodeAdvertisingData } from '../../lib/ble/advertising-data.js';
import { buildAnswer } from '../../lib/ble/hci-answers.js';
import { Commands } from '../../lib/ble/hci-commands.js';
import { Status } from '../../lib/ble/hci-values.js';
import { Host } from '../../lib/host/host.js';
import { LiveHost } from '../../lib/host/live-host.js';
import { userFor } from '../../lib/host/pairing.js';
import { AttRefusal } from '../../lib/stack/errors.js';
import { Bonds } from '../../lib/stack/smp/bonds.js';
import { Stack } from '../../lib/stack/stack.js';
import { realClock } from '../../lib/timeline/clock.js';
import { testContext } from './scripted-kits.js';

/** For an attribute's `onRead` or `onWrite`. */
export const refusing = (code) => () => {
  throw new AttRefusal(code);
};

/** Has a controller answer "Command Disallowed" to the commands that `isRefused` picks. */
export function refuseCommands(controller, isRefused) {
  const write = controller.write.bind(controller);
  controller.write = (packet) => {
    const command = Commands.parse(packet);
    if (!command || !isRefused(command)) return write(packet);
    queueMicrotask(() => controller.emit('data', buildAnswer(command.name, Status.Disallowed)));
  };
}

export function controllerOn(air, features) {
  const controller = new Controller(air, undefined, { features });
  onTestFinished(() => controller.powerOff());
  return controller;
}

/** A bare stack. An error in its background fails the run. */
export function stackOn(
  controller,
  address,
  { irk, bonds = new Bonds(), clock = realClock, random = randomBytes } = {},
) {
  const fail = (error) => {
    throw error;
  };
  return Stack.start(controller, {
    identity: { address, irk },
    bonds,
    surroundings: { clock, random, note() {}, fail },
  });
}

/** A peripheral that advertises its name until it is connected. */
export async function peripheralOn(
  air,
  name,
  services = [],
  { features, irk, controller = controllerOn(air, features) } = {},
) {
  const { clock, random } = air;
  const stack = await stackOn(controller, `C0:00:00:00:00:${air.controllers.size}0`, { irk, clock, random });
  const advertise = () =>
    stack.advertise({ kind: 'connectable', intervalMs: 100, data: encodeAdvertisingData({ name }) });
  // Once it hangs, its controller still keeps the link.
  const hang = () => void controller.removeAllListeners('data');
  const peer = { stack, controller, advertise, hang, powerOff: () => controller.powerOff() };
  stack.setting.database.add(...services);
  stack.on('connection', (connection) => ((peer.connection = connection).security.user = userFor({})));
  await advertise();
  return peer;
}

/** A controller, as if it were behind a serial port. */
export const portOf = (controller) => ({
  open: async ({ onData }) => void controller.on('data', onData),
  write: async (packet) => controller.write(packet),
  close: async () => {},
});

export async function hostOn(
  air,
  context = testContext(air.clock),
  { features, seed, controller = controllerOn(air, features), ...options } = {},
) {
  const port = portOf(controller);
  return Host.open(new LiveHost(context, 'port'), { driver: 'hci', port, seed }, undefined, options);
}
