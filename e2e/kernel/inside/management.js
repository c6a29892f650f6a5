import { createRequire } from 'node:module';
import { sh } from './system.js';

await sh('modprobe -a cmac ecb');
const Socket = createRequire(import.meta.url)('@abandonware/bluetooth-hci-socket');

/** A socket to the kernel's management API, as bluetoothd has. */
export function open(onPacket) {
  const socket = new Socket();
  socket.bindControl();
  socket.on('data', onPacket).start();
  return { write: (packet) => socket.write(packet), close: () => socket.stop() };
}
