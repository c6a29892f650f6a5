import { randomInt } from 'node:crypto';
import { Kit } from '../kit/kit.js';
import type { Led } from '../kit/led.js';
import { checkKeys } from '../support/options.js';
import type { Mark } from '../timeline/events.js';

const PROBE_MS = 200;
/** Covers a supervision timeout, a new connection, pairing and a discovery. */
const PROBES = 75;

/** The UART of these samples carries the payload and nothing else, so they have no table of lines. */
abstract class UartSample extends Kit {
  #payloadFrom = this.mark();

  /** Writes the data unchanged to the UART. The sample buffers it until a chunk is full or a line ends. */
  send(data: string | Uint8Array): Promise<void> {
    return this.console.write(data);
  }

  /**
   * Waits until `length` bytes have arrived since the kits connected, or since `since`, and returns all of them as
   * text.
   */
  async received(length: number, options: { since?: Mark; timeout?: number } = {}): Promise<string> {
    const { since = this.#payloadFrom, timeout } = checkKeys('received', options, ['since', 'timeout']);
    const bytes = () => this.console.bytes({ since });
    await this.waitFor(`${length} bytes of payload`, () => bytes().length >= length, { timeout });
    return bytes().toString();
  }

  /** @internal Data sent too early is dropped without a word, so numbered lines are sent until one arrives. */
  async probeFrom(sender: UartSample): Promise<void> {
    const since = this.mark();
    const tag = `probe ${randomInt(1000, 10_000)}-`;
    const arrived = () => this.console.lines({ since }).filter(({ text }) => text.includes(tag));
    let sent = 0;
    while (arrived().length === 0) {
      if (sent === PROBES)
        throw this.failure(`nothing sent by ${String(sender)} arrived within ${(PROBES * PROBE_MS) / 1000} s`, {
          code: 'wait-timeout',
        });
      await sender.send(`${tag}${++sent}\n`);
      await this.watch(PROBE_MS);
    }
    await this.waitFor('the last probe of the link', () =>
      arrived().some(({ text }) => text.endsWith(`${tag}${sent}`)),
    );
    for (const line of arrived()) this.console.setAside(line);
    this.#payloadFrom = this.mark();
  }
}

/** A page object for the `peripheral_uart` sample. */
export class UartPeripheral extends UartSample {
  /** Lights on connection, which is before the central has subscribed. */
  get connectionLed(): Led {
    return this.led(2);
  }
}

/** A page object for the `central_uart` sample. */
export class UartCentral extends UartSample {
  /** Waits until data flows both ways. Call it again after a reset. */
  connectTo(peripheral: UartPeripheral): Promise<void> {
    return this.step(`connect to ${String(peripheral)}`, async () => {
      await peripheral.probeFrom(this);
      await this.probeFrom(peripheral);
    });
  }
}
