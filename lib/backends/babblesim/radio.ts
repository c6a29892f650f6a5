import type { Radio } from '../../kit/ports.js';
import type { SimulatedKit } from './kit.js';

export const RADIO_FIRMWARE = 'hci_uart';

/** The host's radio is one more device of the simulation, which runs Zephyr's controller with HCI on UART 0. */
export function simulatedRadio(device: SimulatedKit, keepRealTime: () => void): Radio {
  return {
    driver: 'hci',
    seed: device.serial,
    keepRealTime,
    port: {
      name: `UART 0 of ${RADIO_FIRMWARE}`,
      async open(listener) {
        await device.image(RADIO_FIRMWARE).install(() => {});
        await device.console.open(listener);
        await device.start();
      },
      write: (bytes) => device.console.write(bytes),
      // It ends with the simulation.
      close: async () => {},
    },
  };
}
