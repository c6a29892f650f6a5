import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { causesIn } from '../analysis/log/causes.js';
import { type DecodedLog, ofType, readLog } from '../analysis/log/decode.js';
import { storyOf } from '../analysis/log/story.js';
import { literal, printable, printableLines } from '../analysis/safe-text.js';
import { codeAddressIn, sourceOf } from '../analysis/symbols.js';
import { ConfigError } from '../support/errors.js';
import { Exit } from './exit-status.js';

export function addDecodeCommand(program: Command): void {
  program
    .command('decode')
    .description('say what happened in console logs')
    .argument('<logs...>')
    .option('--json', 'print one object a line')
    .option('--elf <file>', "the firmware's ELF file, to name the function, file and line of a crash")
    .action(async (paths: string[], { json, elf }: { json?: boolean; elf?: string }) => {
      if (elf && !existsSync(elf)) throw new ConfigError(`${elf} does not exist`);
      for (const [index, path] of paths.entries()) {
        try {
          const log = readLog(path);
          if (elf) await locateCrashes(log, elf);
          if (!json) console.log(`${index > 0 ? '\n' : ''}${storyOf(log)}`);
          else printJson(log, paths.length > 1);
        } catch (error) {
          // One unreadable file does not cost the others.
          if (!(error instanceof ConfigError)) throw error;
          console.error(printableLines(String(error)));
          process.exitCode = Exit.Usage;
        }
      }
    });
}

function printJson(log: DecodedLog, withFile: boolean): void {
  const objects = [...log.events, ...causesIn(log)].sort((a, b) => a.line - b.line);
  for (const object of objects) console.log(literal(withFile ? { file: log.name, ...object } : object));
}

async function locateCrashes({ events }: DecodedLog, elf: string): Promise<void> {
  const known = new Map<string, string | undefined>();
  for (const { dump } of ofType(events, 'crash')) {
    for (const [index, line] of dump.entries()) {
      const address = codeAddressIn(line);
      if (!address) continue;
      if (!known.has(address)) known.set(address, await sourceOf(elf, address));
      dump[index] = `${line} (${known.get(address) ?? `no addr2line on PATH finds this in ${printable(elf)}`})`;
    }
  }
}
