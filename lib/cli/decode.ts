import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { sourceOf } from '../drivers/addr2line.js';
import { pageOfCapture } from '../field/capture/page.js';
import { objectsOf, storyOfCapture } from '../field/capture/story.js';
import { causesIn } from '../field/decode/causes.js';
import { type DecodedLog, ofType } from '../field/decode/decode.js';
import { storyOf } from '../field/decode/story.js';
import { readReport } from '../field/report.js';
import { ConfigError } from '../support/errors.js';
import { writeText } from '../support/files.js';
import { literal, printable, printableLines } from '../support/safe-text.js';
import { Exit } from '../verdict/exit.js';
import { codeAddressIn } from '../zephyr/crash-lines.js';
import { parseLogLine } from '../zephyr/log-format.js';

interface DecodeOptions {
  json?: boolean;
  elf?: string;
  typed?: boolean;
  page?: string;
}

export function addCommand(program: Command): void {
  program
    .command('decode')
    .description('explain the events and likely faults in console logs and Bluetooth captures')
    .argument('<logs...>', 'console logs, or btsnoop, PacketLogger or btmon captures')
    .option('--json', 'print one JSON object per line')
    .option('--elf <file>', "the firmware's ELF file, to name the function, file and line of a crash")
    .option('--typed', 'for a capture: also show typed keys and written data, which may be private')
    .option('--page <file>', 'for a capture: write its timeline as an HTML page')
    .action(async (paths: string[], options: DecodeOptions) => {
      const { elf, page } = options;
      if (elf && !existsSync(elf)) throw new ConfigError(`${elf} does not exist`);
      if (page && paths.length > 1) throw new ConfigError('--page takes one capture');
      if (page && existsSync(page) && !/\.html?$/.test(page))
        throw new ConfigError(`${page} exists, and is no page`, { remedy: 'Name a file that ends in .html.' });
      for (const [index, path] of paths.entries()) {
        try {
          const text = await told(path, options, paths.length > 1);
          if (text) console.log(`${index > 0 && !options.json ? '\n' : ''}${text}`);
        } catch (error) {
          // One unreadable file does not cost the others.
          if (!(error instanceof ConfigError)) throw error;
          console.error(printableLines(String(error)));
          process.exitCode = Exit.Usage;
        }
      }
    });
}

async function told(
  path: string,
  { json, elf, page, typed = false }: DecodeOptions,
  withFile: boolean,
): Promise<string> {
  const { logs, capture } = readReport(path);
  if (page && !capture) throw new ConfigError(`--page takes a capture, and ${path} is a console log`);
  if (page && capture) writeText(page, pageOfCapture(capture, typed));
  if (elf) for (const log of logs) await locateCrashes(log, elf);
  if (!json) return [...logs.map(storyOf), ...(capture ? [storyOfCapture(capture, typed)] : [])].join('\n\n');
  const ofLogs = logs
    .flatMap((log) => [...log.events, ...causesIn(log)].map((object) => ({ device: log.device, ...object })))
    .sort((a, b) => a.line - b.line);
  return [...ofLogs, ...(capture ? objectsOf(capture, typed) : [])]
    .map((object) => literal(withFile ? { file: path, ...object } : object))
    .join('\n');
}

async function locateCrashes({ events }: DecodedLog, elf: string): Promise<void> {
  const known = new Map<string, string | undefined>();
  for (const { dump } of ofType(events, 'crash')) {
    for (const [index, line] of dump.entries()) {
      const address = codeAddressIn(parseLogLine(line).message)?.address;
      if (!address) continue;
      if (!known.has(address)) known.set(address, await sourceOf(elf, address));
      dump[index] = `${line} (${known.get(address) ?? `no addr2line on PATH finds this in ${printable(elf)}`})`;
    }
  }
}
