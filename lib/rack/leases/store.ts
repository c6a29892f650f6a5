export interface Lease {
  /** Descriptors that keep the lease alive in a child process that inherits them. */
  fds: number[];
  /** Aborts, with a RackError as its reason, if the lease is lost. */
  signal: AbortSignal;
  /** Throws if the lease is lost, or may be: a process that was suspended cannot yet know. */
  check(): void;
  /** Asks the store itself, and throws if the lease has been lost. */
  confirm(): Promise<void>;
  release(): Promise<void>;
}

/** For leases that cannot be lost while their holder lives. */
export const unlosable = (fds: number[], release: () => Promise<void>): Lease => ({
  fds,
  signal: new AbortController().signal,
  check: () => {},
  confirm: async () => {},
  release,
});

/** Where runs agree on who has which station, and keep what must outlast them. */
export interface RackStore {
  /** How often it is fair to ask for a station that is taken. */
  readonly pollMs: number;
  /** Takes all the keys or none. A lease ends with its holder's process. */
  tryTake(keys: string[], holder: string): Promise<Lease | undefined>;
  holderOf(key: string): Promise<string | undefined>;
  read(key: string): Promise<string | undefined>;
  write(key: string, value: string): Promise<void>;
}
