import { RackError } from '../../support/errors.js';
import type { IoContext, IoDevice } from './device.js';
import { findReply, frameGapMs, readInputs, writeCoil } from './modbus-frames.js';
import { PolledInputs } from './polled-inputs.js';
import { openRequestLine } from './request-line.js';

export interface ModbusOptions {
  port: string;
  baudRate: number;
  unit: number;
}

const EXCEPTIONS: Record<number, string> = {
  1: 'illegal function',
  2: 'illegal address',
  3: 'illegal value',
  4: 'device failure',
};

/** A Modbus RTU relay board: coils are outputs, discrete inputs are inputs, both from 0. */
export async function openModbus({ port, baudRate, unit }: ModbusOptions, context: IoContext): Promise<IoDevice> {
  const title = `the Modbus relay board at ${port}`;
  const remedy = `Check its power and wiring, and that it is unit ${unit} at ${baudRate} baud.`;
  const line = await openRequestLine({ port, baudRate, title, remedy, silenceMs: frameGapMs(baudRate) }, context);

  async function ask(request: Buffer, job: string): Promise<Buffer> {
    const reply = await line.ask(request, (received) => findReply(request, received));
    if ('data' in reply) return reply.data;
    throw new RackError(
      `${title}, unit ${unit}, refused to ${job}: ${EXCEPTIONS[reply.exception] ?? `exception ${reply.exception}`}`,
      {
        code: 'relay-failed',
        remedy: 'Check that the board has this channel. Modbus channels count from 0.',
      },
    );
  }

  const inputs = new PolledInputs(
    async (channels) => {
      const count = Math.max(...channels) + 1;
      const bits = await ask(readInputs(unit, count), `read inputs 0 to ${count - 1}`);
      return channels.map((channel) => ((bits.readUInt8(channel >> 3) >> (channel & 7)) & 1) === 1);
    },
    (error) => context.onFault(error),
  );

  return {
    output: (channel, inverted) => ({
      async set(active) {
        await ask(writeCoil(unit, channel, active !== inverted), `switch relay ${channel}`);
      },
    }),
    input: (channel) => inputs.input(channel),
    async close() {
      await line.close();
      await inputs.stop();
    },
  };
}
