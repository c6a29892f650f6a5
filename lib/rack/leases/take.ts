import { hostname, userInfo } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import type { Lease } from '../../backends/backend.js';
import { RackError } from '../../support/errors.js';
import { type RackStore, permanentLease } from './store.js';

const QUIET_WAIT_MS = 1000;
const REMINDER_MS = 30_000;

interface Leasable {
  name: string;
  /** Runs that compete for it queue on the first key. */
  leaseKeys: string[];
}

interface TakeOptions<T> {
  /** The candidates, best first. Called at every try, since a station can be quarantined while we wait. */
  candidates(): Promise<T[]>;
  purpose: string;
  waitMs: number;
  onWait(message: string): void;
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // Containers run under ids that have no name.
    return `uid ${process.getuid?.()}`;
  }
}

export async function holderOf(store: RackStore, { leaseKeys }: Leasable): Promise<string | undefined> {
  for (const key of leaseKeys.toReversed()) {
    const holder = await store.holderOf(key);
    if (holder) return holder;
  }
  return undefined;
}

/** Waits for the first free candidate. */
export async function takeOne<T extends Leasable>(
  store: RackStore,
  options: TakeOptions<T>,
): Promise<{ taken: T; lease: Lease }> {
  const started = performance.now();
  let nextNotice = QUIET_WAIT_MS;
  // Only the run that is next in line may take a station. Otherwise a run that has just released it would always win.
  const placesInLine = new Map<string, Lease>();
  try {
    for (;;) {
      const candidates = await options.candidates();
      for (const candidate of candidates) {
        const holder = `${userName()}@${hostname()} (pid ${process.pid}) on ${candidate.name} since ${new Date().toISOString()}: ${options.purpose}`;
        if (candidate.leaseKeys.length === 0) return { taken: candidate, lease: permanentLease([], async () => {}) };
        const line = `next for ${candidate.leaseKeys[0]}`;
        const place = placesInLine.get(line) ?? (await store.tryTake([line], holder));
        if (!place) continue;
        placesInLine.set(line, place);
        const lease = await store.tryTake(candidate.leaseKeys, holder);
        if (lease) return { taken: candidate, lease };
      }

      const waited = performance.now() - started;
      if (waited >= Math.min(nextNotice, options.waitMs)) {
        const holders = await describeHolders(store, candidates);
        if (waited >= options.waitMs) {
          throw new RackError(`no station came free within ${options.waitMs / 1000} s`, {
            code: 'station-busy',
            remedy: 'See `hilwright status`, or raise leases.waitMs in boards.json.',
            evidence: holders,
          });
        }
        options.onWait(
          `Waiting for a station, for up to ${Math.ceil((options.waitMs - waited) / 1000)} s more.\n${holders}`,
        );
        nextNotice = waited + REMINDER_MS;
      }
      await delay(store.pollMs * (0.5 + Math.random()));
    }
  } finally {
    await Promise.all([...placesInLine.values()].map((place) => place.release()));
  }
}

async function describeHolders(store: RackStore, candidates: Leasable[]): Promise<string> {
  const lines = candidates.map(
    async (one) => `  ${one.name}: ${(await holderOf(store, one)) ?? 'another run is next in line'}`,
  );
  return (await Promise.all(lines)).join('\n');
}
