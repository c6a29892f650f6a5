import { ConfigError, RackError } from '../support/errors.js';
import { Exit } from '../verdict/exit.js';

export const exitStatusOf = (error: unknown): number =>
  error instanceof ConfigError ? Exit.Usage : error instanceof RackError ? Exit.Rack : Exit.Failed;

/** The user stopped a command that was running tests. */
export class Cancelled extends Error {}
