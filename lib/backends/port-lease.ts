import { realpathSync } from 'node:fs';
import type { RackView } from './backend.js';

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

/**
 * A port's lease key is the same for every backend and every symlink to the port, so that all users exclude each other.
 */
export const portLeaseKey = (rack: RackView, port: string): string => `port ${realPath(port)}${rack.scope.computer}`;
