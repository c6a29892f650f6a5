import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadInventory } from '../lib/rack/inventory/load.js';
import { project } from './support/project.js';
import { runInProcess } from './support/in-process.js';
import { ROOT, scratch } from './support/scratch.js';
import { endings, simulatedBoards } from './support/shared-run.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const docs = readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`);
const PAGES = ['README.md', 'CHANGELOG.md', ...docs.filter((name) => name.endsWith('.md'))];
const PIPELINES = docs.filter((name) => name.endsWith('.yml'));

const blocks = (language) =>
  PAGES.flatMap((page) =>
    [...read(page).matchAll(new RegExp(`^\`\`\`${language}\\n([\\s\\S]*?)^\`\`\``, 'gm'))].map(([, code], index) => ({
      page,
      index,
      code,
    })),
  );

test('every example test type-checks against the built package, and passes or is skipped for a part that the virtual station lacks', async () => {
  const examples = Object.fromEntries(
    blocks('ts').map(({ page, index, code }) => [`tests/${page.replace(/\W/g, '-')}-${index}.spec.ts`, code]),
  );
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: 'nodenext',
    skipLibCheck: true,
    typeRoots: [join(ROOT, 'node_modules/@types')],
    types: ['node'],
  };
  const user = project({
    ...examples,
    'boards.json': simulatedBoards(),
    'package.json': { type: 'module' },
    'tsconfig.json': { compilerOptions, include: ['tests'] },
  });
  const types = await execa(join(ROOT, 'node_modules/.bin/tsc'), { cwd: user.folder, reject: false });
  expect(types.stdout).toBe('');

  const { output, status } = await user.test();
  expect(status, output).toBe(0);
  expect(user.results().filter((result) => result.status === 'passed').length).toBeGreaterThanOrEqual(3);
  // None of the examples on these pages may be skipped.
  const neverSkipped = /docs-(host|own-firmware)-md/;
  const outcomes = endings(user).flatMap(({ file, outcome }) => (neverSkipped.test(file) ? outcome : []));
  expect(outcomes).toEqual(Object.keys(examples).flatMap((name) => (neverSkipped.test(name) ? 'passed' : [])));
});

test.each(blocks('json').filter(({ code }) => code.includes('"stations"')))(
  'the boards.json in $page loads',
  ({ code }) => {
    expect(loadInventory(scratch({ 'boards.json': code }), {}, { checkFiles: false }).selected).not.toEqual([]);
  },
);

test('every command that the docs give exists, with its options', async () => {
  const help = async (...words) => (await runInProcess([...words, '--help'], { cwd: ROOT })).stdout;
  const commands = [...(await help()).matchAll(/^ {2}([a-z]+)\b/gm)]
    .map(([, name]) => name)
    .filter((name) => name !== 'help');
  const playwright = (await execa(join(ROOT, 'node_modules/.bin/playwright'), ['test', '--help'])).stdout;
  const helps = {};
  for (const name of commands) helps[name] = await help(name);
  helps.test += playwright;
  for (const action of ['status', 'bring-up', 'update', 'keys']) helps.provision += await help('provision', action);

  const text = [...PAGES, ...PIPELINES].map(read).join('\n').replaceAll('npm start --', 'hilwright test');
  const uses = [
    ...text.matchAll(/(?:npx |`|\.bin\/|^|\S=\S+ )hilwright ([a-z]+)([^`\n#]*)/gm),
    ...text.matchAll(new RegExp(`^\\| \`(${commands.join('|')})\\b(.*)`, 'gm')),
  ];
  expect(uses.length).toBeGreaterThan(20);
  const unknown = uses.flatMap(([whole, name, rest]) =>
    helps[name] && (rest.match(/--[a-z-]+/g) ?? []).every((option) => helps[name].includes(option)) ? [] : [whole],
  );
  expect(unknown.filter((use) => !/^hilwright (joins|uses)/.test(use))).toEqual([]);
  expect(commands.filter((name) => !read('docs/reference.md').includes(`| \`${name}`))).toEqual([]);

  const { scripts } = JSON.parse(read('package.json'));
  expect([...text.matchAll(/npm run ([\w:]+)/g)].map(([, name]) => name).filter((name) => !scripts[name])).toEqual([]);
});

test.each(PIPELINES)('%s is YAML', (name) => {
  expect(Object.keys(parse(read(name))).length).toBeGreaterThan(2);
});

test('every link within the docs leads to a file, and to a heading in it', () => {
  const anchors = (path) =>
    [...readFileSync(path, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, file, anchor]) => {
      const path = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
      return existsSync(path) && (!anchor || anchors(path).includes(anchor)) ? [] : [`${page}: ${link}`];
    }),
  );
  expect(broken).toEqual([]);
});
