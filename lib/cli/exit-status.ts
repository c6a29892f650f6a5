import { ConfigError, RackError } from '../support/errors.js';

export const Exit = { Good: 0, Failed: 1, Usage: 2, Rack: 3 } as const;

export const exitStatusOf = (error: unknown): number =>
  error instanceof ConfigError ? Exit.Usage : error instanceof RackError ? Exit.Rack : Exit.Failed;
