import { buildAnswer } from '../../../../ble/hci-answers.js';
import {
  type Command,
  type CommandName,
  Commands,
  resultLayoutOf,
  supportedCommands,
} from '../../../../ble/hci-commands.js';
import { Events } from '../../../../ble/hci-events.js';
import { Status } from '../../../../ble/hci-values.js';
import type { Device } from '../device.js';
import { allowsCommand, EXTENDED_COMMANDS, LEGACY_COMMANDS } from '../features.js';
import type { LinkLayer } from '../link-layer.js';
import { ADVERTISING } from './advertising.js';
import { DATA_LENGTH } from './data-length.js';
import { ENCRYPTION } from './encryption.js';
import { EXTENDED_ADVERTISING } from './extended-advertising.js';
import { GENERAL } from './general.js';
import type { Handlers, Outcome } from './handlers.js';
import { LINKS } from './links.js';
import { PARAMETERS } from './parameters.js';
import { PHY } from './phy.js';
import { SCANNING } from './scanning.js';

const HANDLERS: Handlers = {
  ...GENERAL,
  ...ADVERTISING,
  ...EXTENDED_ADVERTISING,
  ...SCANNING,
  ...LINKS,
  ...ENCRYPTION,
  ...PARAMETERS,
  ...PHY,
  ...DATA_LENGTH,
  // The controller has already replaced its link layer when this runs.
  Reset: () => Status.Success,
  ReadLocalSupportedCommands: (_, { device }) => ({ commands: supportedCommands(commandsOf(device)) }),
};

const ZEROS = Buffer.alloc(0xff);

const commandsOf = ({ features }: Device) =>
  (Object.keys(HANDLERS) as CommandName[]).filter((name) => allowsCommand(features, name));

function mixesCommandSets(device: Device, name: CommandName): boolean {
  const set = LEGACY_COMMANDS.includes(name) ? 'legacy' : EXTENDED_COMMANDS.includes(name) ? 'extended' : undefined;
  return set !== undefined && (device.commandSet ??= set) !== set;
}

function outcomeOf(command: Command | undefined, layer: LinkLayer): Outcome<CommandName> {
  if (!command) return Status.InvalidParameters;
  if (mixesCommandSets(layer.device, command.name)) return Status.Disallowed;
  return (HANDLERS[command.name] as (command: Command, layer: LinkLayer) => Outcome<CommandName>)(command, layer);
}

/** Carries out a command, and gives the answer. */
export function execute(opcode: number, command: Command | undefined, layer: LinkLayer): Buffer {
  const name = Commands.nameOfCode(opcode);
  if (!name || !commandsOf(layer.device).includes(name))
    return Events.build({ name: 'CommandStatus', status: Status.UnknownCommand, credits: 1, opcode });
  const outcome = outcomeOf(command, layer);
  // A refusal has the fields of a result too, and names its link.
  const blank = {
    ...resultLayoutOf(name).parse(ZEROS, true),
    ...(command && 'handle' in command && { handle: command.handle }),
  };
  return typeof outcome === 'number'
    ? buildAnswer(name, outcome, blank)
    : buildAnswer(name, Status.Success, { ...blank, ...outcome });
}
