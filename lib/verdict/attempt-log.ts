import { STATION, type Timeline } from '../timeline/timeline.js';
import { failureOf, problemAt } from './failure.js';
import { appendEntry } from './ledger-file.js';
import type { Failure } from './ledger-format.js';
import { addToAttempt, type AttemptEntry, type AttemptRecord, type LeaseRecord, newAttempt } from './ledger.js';

type WithoutKey<Entry> = Entry extends unknown ? Omit<Entry, 'key' | 'retry'> : never;

/** Writes one attempt's entries to the ledger as things happen. It does not throw, so that no clean-up is skipped. */
export class AttemptLog {
  readonly record: AttemptRecord;
  /** Set once an entry could not be written. */
  writeError: unknown;
  readonly #runFolder: string;

  constructor(runFolder: string, key: string, retry: number) {
    this.#runFolder = runFolder;
    this.record = newAttempt(key, retry);
  }

  add(fields: WithoutKey<AttemptEntry>): void {
    const entry = { ...fields, key: this.record.key, retry: this.record.retry };
    addToAttempt(this.record, entry);
    try {
      appendEntry(this.#runFolder, entry);
    } catch (error) {
      if (this.writeError) return;
      this.writeError = error;
      this.fail(failureOf(error));
    }
  }

  fail(failure: Failure, errors?: number): void {
    this.add({ type: 'failure', failure, errors });
  }

  /** The only method that throws, because no kit may be touched for an attempt that is not on disk. */
  lease(station: string, folder: string, ofTest: boolean): LeaseRecord {
    this.add({ type: 'lease', station, folder, ofTest });
    if (this.writeError) throw this.writeError;
    return this.record.leases.at(-1) as LeaseRecord;
  }

  /** Takes a lease's images and faults from its timeline. */
  follow({ folder }: LeaseRecord, timeline: Timeline): void {
    timeline.listen((events) => {
      for (const event of events) {
        if (event.type === 'fault') {
          const { party, code, weight, kit, text } = event;
          this.fail({ party, code, weight, problem: problemAt(kit === STATION ? undefined : kit, text) });
        } else if (event.type === 'image') {
          const { kit: name, board, serial, firmware, sha256 } = event;
          this.add({ type: 'image', folder, kit: { name, board, serial, firmware, sha256 } });
        }
      }
    });
  }
}
