import { spawnSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { bundle } from './bundle.js';

rmSync('dist', { recursive: true, force: true });
const { status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
if (status !== 0) process.exit(1);
await bundle();
chmodSync('dist/lib/cli/main.js', 0o755);

const { boardsJsonSchema } = await import('../dist/lib/rack/inventory/schema.js');
writeFileSync('boards.schema.json', `${JSON.stringify(boardsJsonSchema(), null, 2)}\n`);

// On Node 20 Playwright resolves every imported module in another thread, which costs a worker over a second.
// What is required goes past that thread, so this is the entry wherever Node can require a module.
const names = Object.keys(await import('../dist/fixtures/index.js'));
writeFileSync(
  'dist/fixtures/required.js',
  `import { createRequire } from 'node:module';\nexport const { ${names.join(', ')} } = createRequire(import.meta.url)('./index.js');\n`,
);
writeFileSync('dist/.built', '');
