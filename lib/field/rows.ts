interface Row {
  number: number;
  /** A row without any is left out. */
  words: string | undefined;
  lead?: string;
}

/** A story's rows, with a run of equal ones as one. */
export function numberedRows(rows: readonly Row[]): string[] {
  const runs: { row: Row; times: number }[] = [];
  for (const row of rows) {
    const last = runs.at(-1);
    if (last && last.row.words === row.words) last.times++;
    else if (row.words) runs.push({ row, times: 1 });
  }
  return runs.map(
    ({ row: { number, lead = '', words }, times }) =>
      `${String(number).padStart(6)}  ${lead}${words}${times > 1 ? ` (${times} times)` : ''}`,
  );
}
