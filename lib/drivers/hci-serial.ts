import { HCI_RESET } from '../ble/hci-commands.js';
import type { ConsolePort } from '../kit/ports.js';
import { within } from '../support/async.js';
import { pacedWriter } from './console/paced-writer.js';
import { SerialLine } from './serial-line.js';

export interface HciSerialOptions {
  port: string;
  baudRate: number;
  flowControl: boolean;
}

const SILENCE_MS = 500;
/** A DK's debugger can garble longer writes, whatever the UART's flow control. */
const LONGEST_WRITE = 63;

export function hciSerialPort({ port, baudRate, flowControl }: HciSerialOptions, patienceMs?: number): ConsolePort {
  let line: SerialLine | undefined;
  const send = async (bytes: Uint8Array) => line?.write(bytes);
  const paced = pacedWriter(baudRate, send);
  return {
    name: port,
    async open(listener) {
      line = await SerialLine.open(() => port, { baudRate, rtscts: flowControl, patienceMs }, listener);
    },
    write: (bytes) => (bytes.length > LONGEST_WRITE ? paced(bytes) : send(bytes)),
    close: async () => line?.close(),
  };
}

/**
 * A killed run may have left the controller advertising. A missing controller is reported by the tests that need it.
 */
export async function silenceController(options: HciSerialOptions): Promise<void> {
  const port = hciSerialPort(options, 0);
  let resolve = () => {};
  const answered = new Promise<void>((done) => (resolve = done));
  try {
    await port.open({ onData: () => resolve(), onLost: () => resolve() });
    await within(SILENCE_MS, Promise.all([port.write(HCI_RESET), answered]));
  } catch {
    // A controller that cannot be reached is not advertising either.
  } finally {
    await port.close();
  }
}
