import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const root = dirname(createRequire(import.meta.url).resolve('hilwright/package.json'));

/** A file of the installed package. It resolves alike from the sources and from `dist`. */
export const packageFile = (path: string): string => join(root, path);
