import { once } from 'node:events';
import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { sourceOf } from '../drivers/addr2line.js';
import { pageOfCapture } from '../field/capture/page.js';
import { objectsOf, storyOfCapture } from '../field/capture/story.js';
import type { DecodedLog, LogEvent } from '../field/decode/decode.js';
import { objectsOfLogs } from '../field/decode/objects.js';
import { storyLinesOf } from '../field/decode/story.js';
import { readReport, type Report } from '../field/report.js';
import { ConfigError } from '../support/errors.js';
import { writeText } from '../support/files.js';
import { PackedList } from '../support/packed-list.js';
import { literal, printable, printableLines } from '../support/safe-text.js';
import { Exit } from '../verdict/exit.js';
import { codeAddressIn } from '../zephyr/crash-lines.js';
import { parseLogLine } from '../zephyr/log-format.js';

const PRINTED_AT_ONCE = 2 ** 15;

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
          const report = await reportAt(path, options);
          const { json, typed = false } = options;
          await print(
            json ? asJson(report, typed, paths.length > 1 ? path : undefined) : asStories(report, typed, index > 0),
          );
        } catch (error) {
          // An unreadable file does not stop the other files from being decoded.
          if (!(error instanceof ConfigError)) throw error;
          console.error(printableLines(String(error)));
          process.exitCode = Exit.Usage;
        }
      }
    });
}

async function reportAt(path: string, { elf, page, typed = false }: DecodeOptions): Promise<Report> {
  const { logs, capture } = readReport(path);
  if (page && !capture) throw new ConfigError(`--page takes a capture, and ${path} is a console log`);
  if (page && capture) writeText(page, pageOfCapture(capture, typed));
  if (elf) for (const log of logs) await locateCrashes(log, elf);
  return { logs, capture };
}

function* asStories({ logs, capture }: Report, typed: boolean, followsAnother: boolean): Generator<string> {
  const stories = [...logs.map(storyLinesOf), ...(capture ? [[storyOfCapture(capture, typed)]] : [])];
  for (const [index, story] of stories.entries()) {
    if (index > 0 || followsAnother) yield '';
    yield* story;
  }
}

function* asJson({ logs, capture }: Report, typed: boolean, file: string | undefined): Generator<string> {
  for (const objects of [objectsOfLogs(logs), capture ? objectsOf(capture, typed) : []])
    for (const object of objects) yield literal(file === undefined ? object : { file, ...object });
}

/** Waits for a slow reader, so that the output never piles up in memory. False once the reader has gone. */
const isWritten = async (text: string) =>
  process.stdout.write(text) ||
  once(process.stdout, 'drain').then(
    () => true,
    () => false,
  );

async function print(lines: Iterable<string>): Promise<void> {
  let text = '';
  for (const line of lines) {
    text += `${line}\n`;
    if (text.length < PRINTED_AT_ONCE) continue;
    if (!(await isWritten(text))) return;
    text = '';
  }
  await isWritten(text);
}

async function locateCrashes(log: DecodedLog, elf: string): Promise<void> {
  const known = new Map<string, string | undefined>();
  const located = new PackedList<LogEvent>();
  for (const event of log.events) {
    const dump = event.type === 'crash' ? event.dump : [];
    for (const [index, line] of dump.entries()) {
      const address = codeAddressIn(parseLogLine(line).message)?.address;
      if (!address) continue;
      if (!known.has(address)) known.set(address, await sourceOf(elf, address));
      dump[index] = `${line} (${known.get(address) ?? `no addr2line on PATH finds this in ${printable(elf)}`})`;
    }
    located.push(event);
  }
  log.events = located.finished();
}
