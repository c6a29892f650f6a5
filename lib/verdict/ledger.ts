import { failure } from './failure.js';
import type { End, Entry, EntryOf, Failure, KitImage, LedgerHeader } from './ledger-format.js';

export interface LeaseRecord {
  station: string;
  /** The folder of its timeline and consoles, relative to the run's folder. */
  folder: string;
  /** Whether the test itself took the lease, and not a `beforeAll` or `afterAll` hook. */
  ofTest: boolean;
  kits: KitImage[];
  /** Undefined until the station has been given back. */
  silent?: string[];
}

/** All that a ledger says of one attempt at a test. */
export interface AttemptRecord {
  key: string;
  retry: number;
  startedAt?: string;
  id?: string;
  spec?: string;
  /** Undefined for a test that asked for no station. */
  backend?: string;
  leases: LeaseRecord[];
  /** In the order in which they happened. */
  failures: Failure[];
  /** How many of Playwright's errors are among the failures. */
  errors: number;
  waived: string[];
  skippedSteps: string[];
  asserted: boolean;
  returned?: End;
  end?: End;
}

export const newAttempt = (key: string, retry: number): AttemptRecord => ({
  key,
  retry,
  leases: [],
  failures: [],
  errors: 0,
  waived: [],
  skippedSteps: [],
  asserted: false,
});

export type AttemptEntry = Extract<Entry, { key: string }>;

export function addToAttempt(attempt: AttemptRecord, entry: AttemptEntry): void {
  const lease = 'folder' in entry ? attempt.leases.find(({ folder }) => folder === entry.folder) : undefined;
  switch (entry.type) {
    case 'begin':
      attempt.startedAt ??= entry.at;
      attempt.id ??= entry.id;
      attempt.spec ??= entry.spec;
      return;
    case 'request':
      attempt.backend = entry.backend;
      return;
    case 'lease':
      attempt.leases.push({ station: entry.station, folder: entry.folder, ofTest: entry.ofTest, kits: [] });
      return;
    case 'image':
      lease?.kits.push(entry.kit);
      return;
    case 'release':
      if (lease) lease.silent = entry.silent;
      return;
    case 'failure':
      attempt.failures.push(entry.failure);
      attempt.errors += entry.errors ?? 0;
      return;
    case 'waiver':
      attempt.waived.push(entry.text);
      return;
    case 'skipped-step':
      attempt.skippedSteps.push(entry.step);
      return;
    case 'asserted':
      attempt.asserted = true;
      return;
    case 'returned':
    case 'end':
      attempt[entry.type] = entry;
  }
}

/** The entries of one run, grouped by subject. It makes no judgement. */
export class Ledger {
  readonly header: LedgerHeader;
  /** Undefined if the run never wrote a plan. `explore` extends its plan as it goes. */
  plan: EntryOf<'plan'> | undefined;
  readonly errors: Failure[] = [];
  /** Undefined while the run goes on, and if it was killed. */
  status: EntryOf<'close'>['status'] | undefined;
  readonly #attempts = new Map<string, AttemptRecord[]>();
  readonly #specsWithStation = new Set<string | undefined>();

  constructor(header: LedgerHeader, entries: Entry[] = []) {
    this.header = header;
    for (const entry of entries) this.add(entry);
  }

  add(entry: Entry): void {
    if (entry.type === 'error') this.errors.push(entry.failure);
    else if (entry.type === 'close') this.status = entry.status;
    else if (entry.type !== 'plan') this.#addToAttempt(entry);
    else if (this.plan) this.plan.tests.push(...entry.tests);
    else this.plan = entry;
  }

  addDamage(where: string): void {
    this.errors.push(failure('undecided', 'not-written', `${where} is damaged or cut short`));
  }

  /** The keys of the tests that have an attempt. */
  keys(): string[] {
    return [...this.#attempts.keys()];
  }

  /** Oldest first. */
  attemptsAt(key: string): AttemptRecord[] {
    return this.#attempts.get(key)?.toSorted((a, b) => a.retry - b.retry) ?? [];
  }

  /** Whether a test of this file has asked for a station. Its other tests may assert on what that one read. */
  usesStation(spec: string | undefined): boolean {
    return this.#specsWithStation.has(spec);
  }

  #addToAttempt(entry: AttemptEntry): void {
    const attempts = this.#attempts.get(entry.key) ?? [];
    this.#attempts.set(entry.key, attempts);
    let attempt = attempts.find(({ retry }) => retry === entry.retry);
    if (!attempt) attempts.push((attempt = newAttempt(entry.key, entry.retry)));
    addToAttempt(attempt, entry);
    if (attempt.backend) this.#specsWithStation.add(attempt.spec);
  }
}
