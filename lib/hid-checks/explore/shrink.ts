/**
 * Drops halves, then quarters and so on down to single items, until none can go. `failsAt` returns how many items a
 * candidate used before it failed in the same way, or undefined if it did not.
 */
export async function shrink<T>(items: T[], failsAt: (candidate: T[]) => Promise<number | undefined>): Promise<T[]> {
  let best = items;
  const tried = new Set<string>();
  for (let size = Math.ceil(best.length / 2); size >= 1;) {
    const before = best.length;
    for (let at = 0; at < best.length;) {
      const candidate = best.toSpliced(at, size);
      const key = JSON.stringify(candidate);
      const used = tried.has(key) ? undefined : await failsAt(candidate);
      tried.add(key);
      if (used === undefined) at += size;
      else best = candidate.slice(0, used);
    }
    if (size > 1) size = Math.ceil(Math.min(size, best.length) / 2);
    else if (best.length === before) break;
  }
  return best;
}
