// The table of layers in the manual is the rule, so the two cannot disagree.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const MANUAL = 'docs/architecture.md';
const layers = [...readFileSync(MANUAL, 'utf8').matchAll(/^\| `((?:fixtures|lib\/[\w-]+)\/)`/gm)].map(
  ([, folder]) => folder,
);
const layerOf = (path) => layers.findIndex((folder) => path.startsWith(folder));
const sources = ['fixtures', 'lib']
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file)))
  .filter((file) => /(?<!\.test)\.ts$/.test(file));

function problemsOf(file) {
  if (layerOf(file) < 0) return [`${file} is in no layer`];
  return [...readFileSync(file, 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].flatMap(([, name]) => {
    const pointsUp = name.startsWith('.')
      ? layerOf(join(dirname(file), name)) < layerOf(file)
      : name.startsWith('@playwright/') && layerOf(file) > layerOf('lib/cli/');
    if (pointsUp) return [`${file} imports ${name} from above it`];
    const knowsBackend = /^lib\/rack\/(?!inventory\/)/.test(file) && /\/backends\/[\w-]+\//.test(name);
    return knowsBackend ? [`${file} imports ${name}, which belongs to one backend`] : [];
  });
}

const problems = sources.flatMap(problemsOf);
for (const problem of problems) console.error(`${problem}: see ${MANUAL}`);
process.exitCode = problems.length > 0 ? 1 : 0;
