import { NATIVE_BOARD, type NativeStation, PLACEHOLDERS, processBoard } from '../../backends/native/options.js';
import { findBoard } from '../../kit/boards.js';
import { suggest } from '../../support/text.js';
import type { Resolver } from './hardware-station.js';
import type { JsonFile } from './json-file.js';
import type { NativeEntry } from './schema.js';

export function nativeStation(name: string, entry: NativeEntry, resolver: Resolver, file: JsonFile): NativeStation {
  const { backend, command, shielded } = entry;
  const at = (key: keyof NativeEntry) => ['stations', name, key];
  const controllers = (key: 'hci' | 'host') =>
    [entry[key] ?? []]
      .flat()
      .map((one, index) =>
        resolver.controller(one, [...at(key), ...(Array.isArray(entry[key]) ? [index] : []), 'port']),
      );

  const board = findBoard(entry.board, [NATIVE_BOARD]) ?? processBoard(findBoard(entry.board)?.name ?? entry.board);
  if (board !== NATIVE_BOARD && !command)
    file.mistake(at('board'), `an image for ${board.name} needs a "command" that runs it`);
  const used = Array.from(command?.join(' ').matchAll(/\{(\w+)\}/g) ?? [], ([, word = '']) => word);
  for (const word of used.filter((one) => !PLACEHOLDERS.includes(one)))
    file.mistake(at('command'), `{${word}} is not filled in. ${suggest(word, PLACEHOLDERS)}`);
  if (command && !used.includes('image'))
    file.mistake(at('command'), 'has no {image}, so it would not run the firmware');
  if (command && !used.includes('hci'))
    file.mistake(at('command'), 'has no {hci}, so the firmware would have no controller');
  if (entry.host && !entry.hci)
    file.mistake(at('host'), 'a real radio cannot hear virtual controllers. Give the kits real ones under "hci".');

  return {
    name,
    backend,
    board,
    emulator: command && { command: resolver.command(command), cwd: resolver.file('.') },
    radios: entry.hci && { kits: controllers('hci'), hosts: controllers('host'), shielded },
  };
}
