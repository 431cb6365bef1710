const TARGET_MS = 50;
const TIMEOUT_MS = 200;
const MAX_TIMEOUT_MS = 60_000;
const FIRST_ROWS = 500;
const MAX_ROWS = 50_000;
/** Below this a statement's fixed cost dominates, so only a timeout goes lower. */
const FEW_ROWS = 100;

/** What a worker has learnt about how many of a backfill's rows fit in a batch. */
export class BatchSize {
  private learnt: number | undefined;
  /** How long a batch may run, and so hold row locks. It rises only if one row takes longer. */
  timeoutMs = TIMEOUT_MS;

  private moving: BatchSize | undefined;

  /** The same for the first of several passes. Its rows move to other pages, which costs about four times as much. */
  get ofFirstPass(): BatchSize {
    this.moving ??= new BatchSize();
    return this.moving;
  }

  rows(fixed: number | undefined): number {
    return Math.min(this.learnt ?? fixed ?? FIRST_ROWS, fixed ?? MAX_ROWS);
  }

  /** A full batch of `rows` took `ms`. A fixed size shrinks only on a timeout, and grows back. */
  finished(rows: number, ms: number, fixed: number | undefined): void {
    const scaled = (targetMs: number): number => Math.ceil(rows * Math.min(2, targetMs / Math.max(ms, 1)));
    const fitting = Math.max(rows, scaled(this.timeoutMs / 2));
    this.learnt = fixed === undefined ? Math.max(scaled(TARGET_MS), Math.min(FEW_ROWS, fitting)) : fitting;
    this.timeoutMs = Math.max(TIMEOUT_MS, Math.min(this.timeoutMs, Math.ceil(3 * ms)));
  }

  timedOut(rows: number): void {
    if (rows === 1) this.timeoutMs = Math.min(MAX_TIMEOUT_MS, 2 * this.timeoutMs);
    this.shrinkTo(rows / 4);
  }

  shrinkTo(rows: number): void {
    this.learnt = Math.ceil(rows);
  }
}
