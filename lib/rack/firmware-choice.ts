import type { Inventory } from './inventory/types.js';

/** Overrides for one run: another image for a firmware name, or the only board that it may run on. */
export type FirmwareChoice = Record<string, { source?: string; board?: string }>;

/** Changes the loaded inventory and not its file, whose path is part of the stations' lease and health keys. */
export function applyChoice(inventory: Inventory, choice: FirmwareChoice): void {
  const firmware = inventory.firmware as Map<string, string | ReadonlyMap<string, string>>;
  for (const [name, { source, board }] of Object.entries(choice)) {
    const entry = source ?? firmware.get(name);
    if (entry === undefined) continue;
    const forBoard = typeof entry === 'string' ? entry : entry.get(board ?? '');
    // Allocation passes over a kit whose board has no image.
    firmware.set(name, board ? new Map(forBoard ? [[board, forBoard]] : []) : entry);
  }
}
