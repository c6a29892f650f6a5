export interface Row {
  number: number;
  /** A row without words is left out. */
  words: string | undefined;
  lead?: string;
}

const shown = ({ number, lead = '', words }: Row, times: number) =>
  `${String(number).padStart(6)}  ${lead}${words}${times > 1 ? ` (${times} times)` : ''}`;

/** Formats the rows, and merges consecutive equal ones. */
export function* numberedRows(rows: Iterable<Row>): Generator<string> {
  let run: { row: Row; times: number } | undefined;
  for (const row of rows) {
    if (run && run.row.words === row.words) run.times++;
    else if (row.words) {
      if (run) yield shown(run.row, run.times);
      run = { row, times: 1 };
    }
  }
  if (run) yield shown(run.row, run.times);
}
