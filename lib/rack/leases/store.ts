import type { Lease } from '../../backends/backend.js';

/** For leases that cannot be lost while their holder lives. */
export const permanentLease = (fds: number[], release: () => Promise<void>): Lease => ({
  fds,
  signal: new AbortController().signal,
  check: () => {},
  msLeft: () => Infinity,
  confirm: async () => {},
  release,
});

/** The store of the stations' leases and records, shared by all runs. */
export interface RackStore {
  /** How often to ask again for a station that is taken. */
  readonly pollMs: number;
  /** Takes all the keys or none. A lease ends with its holder's process. */
  tryTake(keys: string[], holder: string): Promise<Lease | undefined>;
  holderOf(key: string): Promise<string | undefined>;
  read(key: string): Promise<string | undefined>;
  write(key: string, value: string): Promise<void>;
}
