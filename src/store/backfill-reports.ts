export interface Progress {
  readonly rowsDone: number;
  /** An estimate until the backfill ends. */
  readonly rowsTotal: number;
}

export interface BadRow {
  readonly table: string;
  /** For example `(id)=(42)`. */
  readonly key: string;
  readonly cause: string;
}

/** How many bad rows a report names. */
export const BAD_ROWS_SHOWN = 20;

/** A plan's jobs on the queue. */
export interface QueueCounts {
  readonly waiting: number;
  readonly active: number;
  /** Those that met a fault, or lost their worker, and will be tried again. */
  readonly retrying: number;
}

/** One line for each kind of cause: its first row in full, and then the keys of those that differ only in a value. */
export function byCause(rows: readonly BadRow[], label: (row: BadRow) => string): string[] {
  const kinds = new Map<string, BadRow[]>();
  for (const row of rows) {
    const kind = row.cause.replace(/: ".*"|=\(.*?\)|value "[^"]*"/gs, "");
    kinds.set(kind, [...(kinds.get(kind) ?? []), row]);
  }
  return [...kinds.values()].flatMap(([first, ...rest]) =>
    first
      ? `${label(first)}: ${first.cause}${rest.length > 0 ? `, and likewise ${rest.map(label).join(", ")}` : ""}`
      : [],
  );
}
