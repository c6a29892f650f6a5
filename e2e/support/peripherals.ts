import { onTestFinished } from 'vitest';
import { Controller } from '../../lib/backends/virtual/radio/controller.js';
import { encodeAdvertisingData } from '../../lib/ble/advertising-data.js';
import { Host } from '../../lib/host/host.js';
import { LiveHost } from '../../lib/host/live-host.js';
import { JUST_WORKS } from '../../lib/host/pairing.js';
import { startHostStack } from '../../lib/host/stack.js';
import { testContext } from './scripted-kits.js';

/** A peripheral that advertises its name until it is connected. */
export async function peripheralOn(air, name, services = []) {
  const controller = new Controller(air);
  onTestFinished(() => controller.powerOff());
  const stack = await startHostStack(controller, `C0:00:00:00:00:${air.controllers.size}0`, new Map());
  // Once it hangs, its controller still keeps the link.
  const peer = { powerOff: () => controller.powerOff(), hang: () => void controller.removeAllListeners('data') };
  stack.gattDb.addServices(services);
  stack.setAdvertisingData(encodeAdvertisingData({ name }));
  stack.startAdvertising({}, (_, connection) => {
    peer.connection = connection;
    connection.smp.on('pairingRequest', (_request, answer) => answer(JUST_WORKS));
  });
  return peer;
}

export async function hostOn(air, context = testContext()) {
  const controller = new Controller(air);
  onTestFinished(() => controller.powerOff());
  const port = {
    open: async ({ onData }) => void controller.on('data', onData),
    write: async (packet) => controller.write(packet),
    close: async () => {},
  };
  return Host.open(new LiveHost(context, 'port'), { driver: 'hci', port });
}
