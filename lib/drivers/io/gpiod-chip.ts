import { existsSync, realpathSync, statSync } from 'node:fs';
import { RackError } from '../../support/errors.js';
import { quoted } from '../../support/text.js';
import { lastLines } from '../tool.js';
import type { Libgpiod } from './gpiod-commands.js';
import { attempt, GPIO_GROUP_REMEDY, run } from './gpiod-tools.js';

export interface Chip {
  path: string;
  lines: number;
  /** Throws once the chip has been removed, even if another chip has taken its number. */
  checkPresent(): void;
}

/** `wanted` is a label, a device's name such as gpiochip0, or a path. */
export async function findChip(wanted: string, { major }: Libgpiod): Promise<Chip> {
  const { path, lines } = await (/^(\/|gpiochip\d+$)/.test(wanted) ? byDevice(wanted, major) : byLabel(wanted));
  const node = () => statSync(path, { throwIfNoEntry: false })?.ino;
  const found = node();
  return {
    path,
    lines,
    checkPresent() {
      if (node() === found) return;
      throw new RackError(`GPIO chip "${wanted}" was removed`, {
        code: 'relay-silent',
        remedy: 'Check its cable and the hub.',
      });
    },
  };
}

async function byDevice(wanted: string, major: number): Promise<Pick<Chip, 'path' | 'lines'>> {
  const given = wanted.startsWith('/') ? wanted : `/dev/${wanted}`;
  // The tools refuse a link whose name is not the chip's.
  const path = existsSync(given) ? realpathSync(given) : given;
  const listing = await run(['gpioinfo', ...(major === 1 ? [] : ['-c']), path]);
  return { path, lines: Number(/ - (\d+) lines/.exec(listing)?.[1] ?? Infinity) };
}

async function byLabel(wanted: string): Promise<Pick<Chip, 'path' | 'lines'>> {
  // gpiodetect fails if this user cannot open every chip. Version 2 still lists the others, and version 1 lists none.
  const { stdout, stderr } = await attempt(['gpiodetect']);
  const listed = [...stdout.matchAll(/^(\S+) \[(.*)\] \((\d+) lines\)/gm)].map(([, name = '', label = '', lines]) => ({
    name,
    label,
    lines: Number(lines),
  }));
  // Version 1 lists a chip again for each link to it, and Raspberry Pi OS has one.
  const chips = [...new Map(listed.map((chip) => [chip.name, chip])).values()];
  const matches = chips.filter(({ label }) => label === wanted);
  const [chip, twin] = matches;
  if (chip && !twin) return { path: `/dev/${chip.name}`, lines: chip.lines };
  if (twin) {
    throw new RackError(`more than one GPIO chip has the label "${wanted}"`, {
      code: 'bad-inventory',
      remedy: `Name the chip by its device, one of ${quoted(matches.map(({ name }) => name))}, or by the path of a udev link to it.`,
    });
  }
  throw new RackError(`no GPIO chip ${stderr ? 'that gpiodetect could list ' : ''}has the label "${wanted}"`, {
    code: 'relay-silent',
    remedy: /denied/i.test(stderr)
      ? `${GPIO_GROUP_REMEDY} If only other chips are closed to it, name this one by its device, such as "gpiochip0".`
      : `Name the chip by its label in \`gpiodetect\`. Labels here: ${quoted(chips.map(({ label }) => label)) || 'none'}.`,
    evidence: lastLines(stderr),
  });
}
