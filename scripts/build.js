import { spawnSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';

rmSync('dist', { recursive: true, force: true });
const { status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
if (status !== 0) process.exit(1);
chmodSync('dist/lib/cli/main.js', 0o755);

const { boardsJsonSchema } = await import('../dist/lib/rack/inventory/schema.js');
writeFileSync('boards.schema.json', `${JSON.stringify(boardsJsonSchema(), null, 2)}\n`);
writeFileSync('dist/.built', '');
