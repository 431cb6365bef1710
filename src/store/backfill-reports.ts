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
