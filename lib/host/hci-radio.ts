import { randomBytes } from 'node:crypto';
import { addressFromAir } from '../ble/address.js';
import type { ConsolePort } from '../kit/ports.js';
import { hasCode, messageOf, RackError } from '../support/errors.js';
import type { BondStorage } from './bonds.js';
import { ExtendedHci } from './extended-hci.js';
import { HciBinding } from './hci-binding.js';
import { CHECK_THE_PORT, HciLine } from './hci-line.js';
import { LiveHost } from './live-host.js';
import { nobleClass } from './noble.js';
import { type OpenRadio, START_TIMEOUT_MS } from './radio.js';
import { seededBytes, startHostStack } from './stack.js';

/** A controller on a serial port, under our own binding. Without a seed each test has a new address, so no kit remembers it. */
export async function openHciRadio(live: LiveHost, port: ConsolePort, seed?: string): Promise<OpenRadio> {
  const Noble = nobleClass();
  const line = new HciLine(live, port);
  const random = seed === undefined ? undefined : seededBytes(seed);
  const address = addressFromAir(Buffer.of(...(random ?? randomBytes)(5), 0xd0));
  const bonds: BondStorage = new Map();
  const onError = (error: Error) =>
    live.fail(new RackError(`the host radio failed: ${error.message}`, { code: 'host-radio' }));

  async function startStack(extended: boolean): Promise<OpenRadio> {
    const transport = extended ? new ExtendedHci(line.transport()) : line.transport();
    const stack = await live
      .settle('the controller to be set up', startHostStack(transport, address, bonds, { random }), {
        timeout: START_TIMEOUT_MS,
      })
      .catch((cause: unknown) => {
        live.context.timeline.throwIfFailed();
        const problem = hasCode(cause, 'no-answer') ? 'it stopped answering' : messageOf(cause);
        throw new RackError(`it could not be set up: ${problem}`, { code: 'host-radio', remedy: CHECK_THE_PORT });
      });
    stack.on('error', onError);
    const hci = new HciBinding(stack, address, { bonds, extended });
    hci.on('note', (text: string) => live.note(text));
    const noble = new Noble(hci);
    await new Promise((resolve) => noble.once('stateChange', resolve));
    return {
      noble,
      binding: hci,
      hci,
      listen(listener) {
        stack.on('advertisement', listener);
        return () => void stack.off('advertisement', listener);
      },
      restart() {
        stack.off('error', onError);
        return startStack(extended);
      },
      close() {
        stack.off('error', onError);
        return line.close();
      },
    };
  }

  try {
    await line.open();
    return await startStack(await line.hearsExtendedAdvertising());
  } catch (error) {
    await line.close();
    throw error;
  }
}
