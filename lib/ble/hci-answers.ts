import { type CommandName, Commands, endsLater, type Result, resultLayoutOf } from './hci-commands.js';
import { Events, type HciEvent } from './hci-events.js';
import { hasFeature, Status } from './hci-values.js';

/** The LE features that a kit's test may depend on. */
export type LeFeature = 'address resolution' | 'extended advertising';

/** Command Complete or Command Status. */
export interface Answer {
  opcode: number;
  /** Undefined for a command that is not in our table. */
  command: CommandName | undefined;
  status: number;
  /** The return parameters after the status. */
  result: Buffer;
}

/** A controller's answer to a command, or undefined for any other packet. */
export const answerIn = (packet: Uint8Array): Answer | undefined =>
  answerOf(Events.parse(Buffer.from(packet.buffer, packet.byteOffset, packet.length)));

export function answerOf(event: HciEvent | undefined): Answer | undefined {
  if (event?.name !== 'CommandComplete' && event?.name !== 'CommandStatus') return undefined;
  const { opcode } = event;
  const [status, result] =
    event.name === 'CommandStatus' ? [event.status, Buffer.alloc(0)] : [event.result[0], event.result.subarray(1)];
  return status === undefined ? undefined : { opcode, command: Commands.nameOfCode(opcode), status, result };
}

/** The parsed result, if this is a successful answer to that command. */
export function resultIn<Name extends CommandName>(answer: Answer | undefined, name: Name): Result<Name> | undefined {
  if (answer?.command !== name || answer.status !== Status.Success) return undefined;
  return resultLayoutOf(name).parse(answer.result, true) as Result<Name> | undefined;
}

/** Builds a controller's answer, which allows one more command. A refusal may have no result. */
export function buildAnswer<Name extends CommandName>(
  command: Name | number,
  status: number,
  result?: Result<Name>,
): Buffer {
  const name = typeof command === 'number' ? Commands.nameOfCode(command) : command;
  const head = { credits: 1, opcode: typeof command === 'number' ? command : Commands.codeOf(command) };
  if (name && endsLater(name)) return Events.build({ name: 'CommandStatus', ...head, status });
  const fields = name && result ? [resultLayoutOf(name).build(result as Record<string, unknown>)] : [];
  return Events.build({ name: 'CommandComplete', ...head, result: Buffer.concat([Buffer.of(status), ...fields]) });
}

/** From the answer to LE Read Local Features; undefined for any other packet. */
export function hasLeFeature(packet: Uint8Array, feature: Parameters<typeof hasFeature>[1]): boolean | undefined {
  const answer = answerIn(packet);
  if (answer?.command !== 'LeReadLocalFeatures') return undefined;
  const features = resultIn(answer, 'LeReadLocalFeatures')?.features;
  return features !== undefined && hasFeature(features, feature);
}
