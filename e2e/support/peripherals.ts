import { onTestFinished } from 'vitest';
import { Controller } from '../../lib/backends/virtual/radio/controller.js';
import { encodeAdvertisingData } from '../../lib/ble/advertising-data.js';
import { JUST_WORKS } from '../../lib/host/pairing.js';
import { startHostStack } from '../../lib/host/stack.js';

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
