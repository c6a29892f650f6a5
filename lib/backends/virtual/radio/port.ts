import type { ConsolePort } from '../../../kit/ports.js';
import { Controller } from './controller.js';
import type { Air } from './link-layer.js';

/** A controller in this process, behind the port that a dongle would have. Each write is one packet. */
export function virtualPort(air: Air, address?: Buffer): ConsolePort {
  let controller: Controller | undefined;
  return {
    name: 'virtual controller',
    async open(listener) {
      controller = new Controller(air, address).on('data', (packet: Buffer) => listener.onData(packet));
    },
    write: async (packet) => controller?.write(Buffer.from(packet)),
    close: async () => controller?.powerOff(),
  };
}
