import { Queue } from '../../support/async.js';
import { RackError } from '../../support/errors.js';
import type { IoContext, IoDevice } from './device.js';
import { PolledInputs } from './polled-inputs.js';
import { openRequestLine } from './request-line.js';

export interface NumatoOptions {
  port: string;
}

/** The board is a USB device, and ignores the baud rate. */
const BAUD_RATE = 19_200;

/** From 10 up, a channel is a letter. */
const digit = (channel: number) => channel.toString(36).toUpperCase();

/** The board echoes a command, then prints any answer, then prompts. */
export function findAnswer(command: string, received: Buffer): string | undefined {
  const text = received.toString('latin1');
  const echo = text.lastIndexOf(command);
  const prompt = text.indexOf('>', echo);
  return echo < 0 || prompt < 0 ? undefined : text.slice(echo + command.length, prompt).trim();
}

/** A Numato relay board: relays are outputs and GPIO pins are inputs, both from 0. */
export async function openNumato({ port }: NumatoOptions, context: IoContext): Promise<IoDevice> {
  const title = `the Numato board at ${port}`;
  const remedy = 'Check its cable, and that this is its port.';
  const line = await openRequestLine({ port, baudRate: BAUD_RATE, title, remedy }, context);
  const ask = (command: string) => line.ask(Buffer.from(`${command}\r`), (received) => findAnswer(command, received));

  async function read(command: string): Promise<boolean> {
    const answer = await ask(command);
    if (/^(on|1|off|0)$/.test(answer)) return answer === 'on' || answer === '1';
    throw new RackError(`${title} answered "${command}" with ${JSON.stringify(answer)}`, {
      code: 'relay-failed',
      remedy:
        'Check that the board has this channel. Numato channels count from 0, and boards that want two or three digits are not supported.',
    });
  }

  try {
    // Notifications left on by another program would get in between commands and their answers.
    await ask('gpio notify off');
  } catch (error) {
    await line.close();
    throw error;
  }
  const inputs = new PolledInputs(
    (channels) => Promise.all(channels.map((channel) => read(`gpio read ${digit(channel)}`))),
    (error) => context.onFault(error),
  );

  const switches = new Queue();

  return {
    output: (channel, inverted) => ({
      set: (active) =>
        switches.run(async () => {
          const on = active !== inverted;
          await ask(`relay ${on ? 'on' : 'off'} ${digit(channel)}`);
          // A command that the board does not understand gets the same prompt as one that it obeys.
          if ((await read(`relay read ${digit(channel)}`)) !== on)
            throw new RackError(`${title} did not switch relay ${channel}`, { code: 'relay-failed' });
        }),
    }),
    input: (channel) => inputs.input(channel),
    async close() {
      await line.close();
      await inputs.stop();
    },
  };
}
