import { z } from 'zod';
import { Queue } from '../support/async.js';
import { RackError } from '../support/errors.js';
import { parseJsonLine } from '../support/text.js';
import type { RackStore } from './leases/store.js';

const FAULTS_TO_QUARANTINE = 3;

const recordSchema = z.looseObject({
  version: z.literal(1),
  /** The firmware last put on each kit; null once we have blanked it. A hint only: the chip is always asked. */
  holds: z.record(z.string(), z.string().nullable()),
  /** The serial numbers of kits that we have erased and not programmed since, and so may recover. */
  erased: z.array(z.string()).optional(),
  /** By serial number, the hash of the key files that we have provisioned since the kit's last erase. */
  keys: z.record(z.string(), z.string()).optional(),
  /** The latest images that each kit was seen to boot. */
  booted: z
    .record(z.string(), z.array(z.object({ firmware: z.string(), source: z.string(), sha256: z.string() })))
    .optional(),
  /** A kit has booted here, or `doctor` has passed, and `doctor` has not failed since. */
  checked: z.boolean().optional(),
  /** Rack faults since the last test that had none. */
  faults: z.array(z.looseObject({ at: z.string(), problem: z.string() })),
});

/** What is remembered of a station between runs. Only the holder of its lease writes it. */
export type StationRecord = z.infer<typeof recordSchema>;

export const isQuarantined = (record: StationRecord): boolean => record.faults.length >= FAULTS_TO_QUARANTINE;

/** A station without faults is healthy only once it has been seen to work. */
export function healthOf(record: StationRecord): 'quarantined' | 'suspect' | 'healthy' | 'unchecked' {
  if (isQuarantined(record)) return 'quarantined';
  return record.faults.length > 0 ? 'suspect' : record.checked ? 'healthy' : 'unchecked';
}

export async function readRecord(store: RackStore, key: string | undefined): Promise<StationRecord> {
  const text = key && (await store.read(key));
  if (text === undefined) return { version: 1, holds: {}, faults: [] };
  const record = recordSchema.safeParse(parseJsonLine(text)).data;
  if (record) return record;
  throw new RackError(`the stored state of ${key} is damaged, or from a later release`, {
    code: 'bad-record',
    remedy: 'Update hilwright, or delete that record; docs/racks.md says where it is.',
  });
}

/** Kits are provisioned side by side, and one change must not undo another. */
const updates = new Queue();

export function updateRecord(
  store: RackStore,
  key: string | undefined,
  change: (record: StationRecord) => unknown,
): Promise<void> {
  return updates.run(async () => {
    const record = await readRecord(store, key);
    change(record);
    if (key) await store.write(key, JSON.stringify(record));
  });
}
