import { readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { runInProcess } from './support/in-process.js';
import { ROOT } from './support/scratch.js';

// What these snapshots hold is promised to users for good. A change may add to it; `vitest -u` then records that.

const DIST = join(ROOT, 'dist');
const withoutComments = (code) => code.replace(/^\s*\/\*\*[\s\S]*?\*\/\n/gm, '').replace(/^\s*#private;\n/gm, '');
const statements = (file) =>
  withoutComments(readFileSync(file, 'utf8')).split(/^(?=export |declare |import |interface |type )/m);

/** The declaration of a name, then those of all the names in it that are ours. */
function declarations(file, name, seen) {
  if (seen.has(`${file} ${name}`)) return [];
  seen.add(`${file} ${name}`);
  const all = statements(file);
  const source = all
    .map(
      (code) =>
        new RegExp(`^(?:import|export) [^;]*?[{,]\\s*(?:type )?${name}\\b[^;]*from '(\\.[^']*)\\.js'`).exec(code)?.[1],
    )
    .find(Boolean);
  if (source) return declarations(join(dirname(file), `${source}.d.ts`), name, seen);
  const own = all.find((code) =>
    new RegExp(`^(export )?(declare )?(abstract )?(class|interface|type|const|function) ${name}\\b`).test(code),
  );
  if (!own) return [];
  const used = [...new Set(own.match(/\b[A-Z]\w+/g))].flatMap((other) => declarations(file, other, seen));
  return [`// ${relative(DIST, file)}\n${own.trim()}\n`, ...used];
}

test('the exports and their types', async () => {
  const index = join(DIST, 'fixtures/index.d.ts');
  const names = statements(index)
    .flatMap((code) => /\{([^}]+)\}/.exec(code)?.[1].match(/\w+/g) ?? [])
    .sort();
  const seen = new Set();
  const surface = [
    `// Exported: ${names.join(', ')}\n`,
    ...names.flatMap((name) => declarations(index, name, seen)),
  ].join('\n');
  await expect(surface).toMatchFileSnapshot('public-surface/types.txt');
});

test('the commands and their options', async () => {
  async function describe(path) {
    const { stdout } = await runInProcess([...path, '--help'], { cwd: ROOT });
    const [own, list = ''] = stdout.split('\nCommands:\n');
    const lines = [
      /^Usage: (.*)/.exec(own)[1],
      ...[...own.matchAll(/^ {2}(-.*?)(?: {2}|$)/gm)].map(([, option]) => `  ${option}`),
    ];
    for (const [, name] of list.matchAll(/^ {2}(?!help)([a-z-]+)/gm)) lines.push(await describe([...path, name]));
    return lines.join('\n');
  }
  await expect(`${await describe([])}\n`).toMatchFileSnapshot('public-surface/commands.txt');
});
