// Node takes about a millisecond for each module that it loads, and every process of a run would load hundreds.
// So the compiled modules move into a few chunks. Each leaves a file in its place that exports what it did.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { build } from 'rolldown';

/** Packages that every run loads, and that consist of many files of plain JavaScript. */
const BUNDLED = /^(?:execa|yaml|zod)$/;

const byName = (a, b) => (a < b ? -1 : 1);
const isPackage = (name) => /^[@\w][^:]*$|^node:/.test(name);
const packageFolderOf = (id) => /^.*[/\\]node_modules[/\\](?:@[^/\\]+[/\\])?[^/\\]+/.exec(id)?.[0];

/** A chunk holds modules that the same programs need, so that none loads more than it did. */
function chunkNamer() {
  const known = new Map();
  function programsOf(id, context) {
    const programs = new Set();
    const reached = new Set([id]);
    for (const one of reached) {
      if (!known.has(one)) {
        const { importers, dynamicImporters } = context.getModuleInfo(one);
        known.set(one, { importers, isProgram: importers.length === 0 || dynamicImporters.length > 0 });
      }
      if (known.get(one).isProgram) programs.add(relative('.', one));
      for (const importer of known.get(one).importers) reached.add(importer);
    }
    return [...programs].sort(byName);
  }
  return (id, context) => {
    const programs = programsOf(id, context);
    // A program acts as it loads, so it stays in its own file.
    if (known.get(id).isProgram) return null;
    const part = packageFolderOf(id) ? 'packages' : relative('dist', id).split(/[/\\]/)[0];
    return `${part}-${createHash('sha256').update(programs.join()).digest('hex').slice(0, 8)}`;
  };
}

function licenceOf(folder) {
  const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const file = readdirSync(folder).find((one) => /^licen[cs]e/i.test(one));
  if (!file) throw new Error(`${name} has no licence file, so it cannot be bundled`);
  return `${name} ${version}\n\n${readFileSync(join(folder, file), 'utf8')}`;
}

export async function bundle() {
  const modules = readdirSync('dist', { recursive: true }).filter((file) => file.endsWith('.js'));
  const { output } = await build({
    input: Object.fromEntries(modules.map((file) => [file.slice(0, -'.js'.length), resolve('dist', file)])),
    platform: 'node',
    external: (name, importer = '') => !packageFolderOf(importer) && isPackage(name) && !BUNDLED.test(name),
    preserveEntrySignatures: 'allow-extension',
    output: {
      dir: 'dist',
      chunkFileNames: 'lib/chunks/[name].js',
      codeSplitting: { includeDependenciesRecursively: false, groups: [{ debugName: 'programs', name: chunkNamer() }] },
      minifyInternalExports: false,
      minify: false,
      keepNames: true,
    },
  });
  const packages = new Set(
    output.flatMap(({ moduleIds = [] }) => moduleIds.flatMap((id) => packageFolderOf(id) ?? [])),
  );
  writeFileSync('dist/lib/chunks/LICENSES.txt', [...packages].sort(byName).map(licenceOf).join('\n\n'));
}
