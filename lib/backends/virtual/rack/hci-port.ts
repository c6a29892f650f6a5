import { H4Reader } from '../../../ble/h4.js';
import { Pty } from '../../../support/pty.js';
import type { Controller } from '../radio/controller.js';

/** Offers what a dongle running hci_uart does, and gives its path. */
export function hciPort(controller: Controller): string {
  let reader = new H4Reader();
  const port = new Pty((bytes) => {
    for (const packet of reader.push(bytes)) controller.write(packet);
    if (reader.strayByte !== undefined) reader = new H4Reader();
  });
  controller.on('data', (packet: Buffer) => port.write(packet));
  return port.path;
}
