import { Controller } from '../../lib/backends/virtual/radio/controller.js';
import { addressFromAir } from '../../lib/ble/address.js';
import { H4Reader } from '../../lib/ble/h4.js';

const PUBLIC_ADDRESS = Buffer.of(1, 0, 0, 0x5e, 0, 0);
export const ADAPTER_ADDRESS = addressFromAir(PUBLIC_ADDRESS);

/** Gives the guest a Bluetooth adapter: a virtual controller on this air. `edit` changes what it tells Linux. */
export async function plugInAdapter(guest, air, { features, edit = (packet) => packet } = {}) {
  const [controller, reader] = [new Controller(air, PUBLIC_ADDRESS, { features }), new H4Reader()];
  const onData = (bytes) => reader.push(bytes).forEach((packet) => controller.write(packet));
  guest.serial.on('data', onData);
  controller.on('data', (packet) => guest.serial.write(edit(packet)));
  const { number, unplug } = await (await guest.load('bluetooth')).attach();
  return {
    number,
    async unplug() {
      controller.powerOff();
      await unplug();
      guest.serial.off('data', onData);
    },
  };
}
