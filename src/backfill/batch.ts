import type { Session } from "../postgres/connection/session.js";
import { assertGuarded } from "../postgres/sql/trigger-guards.js";
import type { BatchCall, BatchOutcome } from "../store/batches.js";
import { commitRowBatch } from "../store/batches.js";
import type { ActiveRange } from "../store/checkpoints.js";
import type { Checkpoint, KeyRange, PageRange } from "../store/stored-backfill.js";
import { batchSettings, RowSql } from "./row-sql.js";
import { afterWindow, comparison, inPass, inWindow, keyScan, pageOf, passScan, windowAt } from "./scans.js";

export interface BatchRequest {
  readonly range: ActiveRange;
  readonly bounds: KeyRange | PageRange;
  readonly checkpoint: Checkpoint;
  readonly rows: number;
  /** A fill writes no more than this, however many rows it looks at. */
  readonly maxWrites: number;
  /** Skip the rows that are locked, and those whose write raises. */
  readonly careful: boolean;
  readonly timeoutMs: number;
}

const LOCK_TIMEOUT = "50ms";
/** The first pass finds full pages and moves its rows, so the fraction that stays is judged after three. */
const TRIAL_PASSES = 3;
const LOW_FRACTION = 0.25;
const BATCHES_PER_PASS = 4;
const MIN_WINDOW_PAGES = 128;

/** A pass takes several batches, so that other jobs' snapshots have ended before it returns to prune a page. */
export function mostRows(bounds: KeyRange | PageRange): number {
  if (bounds.kind === "key" || bounds.passes === 1 || bounds.passes < bounds.stride) return Number.POSITIVE_INFINITY;
  const pages = Math.max(MIN_WINDOW_PAGES, (bounds.end - bounds.first) / BATCHES_PER_PASS + 1);
  return Math.ceil((pages * bounds.rowsPerPage) / bounds.stride);
}

/** Where rows move anyway, as behind an old snapshot, more passes only cost time: the next one takes all. */
export function fewerPasses(bounds: PageRange, { pass, position, rowsWritten, rowsStayed }: Checkpoint): number {
  const isFutile = position === null && pass >= TRIAL_PASSES && rowsStayed <= LOW_FRACTION * rowsWritten;
  return isFutile ? Math.min(bounds.passes, pass + 1) : bounds.passes;
}

function pageFill(sql: RowSql, bounds: PageRange, request: BatchRequest): object {
  const { checkpoint, rows, maxWrites, careful, range } = request;
  const { pass, position } = checkpoint;
  const { stride, passes, first, end } = bounds;
  const takesRest = pass === passes - 1 && passes < stride;
  const window = windowAt(bounds, position, takesRest ? rows : rows * stride);
  const passDone = pass === 0 ? 1 : (pageOf(window.start) - first) / (end - first);
  const pages = { ...window, start: `(${pageOf(window.start)},0)` };
  const fields = { windowStart: pages.start, windowEnd: pages.end, passes, share: (pass + passDone) / passes };
  const [write, ...more] = sql.backfill.writes;
  // Rows are listed first only to count them, to keep to an exact limit, or to lock them one by one.
  const isBounded = range.limits.batchSize !== undefined || Number.isFinite(maxWrites);
  if (pass === 0 || careful || isBounded || !write || more.length > 0)
    return { ...fields, scan: passScan(sql, bounds, window, pass, Math.min(isBounded ? rows : 2 * rows, maxWrites)) };
  const direct = sql.directWrite(write, inPass(bounds, window, pass), inWindow(pages));
  return { ...fields, direct, scan: `select '{}'::tid[], 0::bigint, ${afterWindow(window)}` };
}

function work(sql: RowSql, request: BatchRequest): object {
  const { bounds, checkpoint, rows, maxWrites } = request;
  const limit = Math.min(rows, maxWrites);
  if (sql.backfill.checks.length > 0) return comparison(sql, bounds, checkpoint.position, rows);
  if (bounds.kind === "pages") return pageFill(sql, bounds, request);
  // Locking first follows a row that moves between the scan and the write.
  return { scan: keyScan(sql, bounds, checkpoint.position, limit, `(${sql.candidates})`), careful: true };
}

export function batchCall({
  range,
  checkpoint,
  timeoutMs,
}: Pick<BatchRequest, "range" | "checkpoint" | "timeoutMs">): BatchCall {
  const timeouts = { lock_timeout: LOCK_TIMEOUT, statement_timeout: String(timeoutMs) };
  return { range, checkpoint, settings: { ...batchSettings(range.stored.settings), ...timeouts } };
}

/** One batch of a fill or a verification. */
export function runBatch(session: Session, request: BatchRequest): Promise<BatchOutcome | undefined> {
  const { range, careful } = request;
  const sql = new RowSql(range.stored.backfill, range.partition);
  const { guard } = range.stored.backfill;
  const precondition = guard && assertGuarded(range.partition.table, guard);
  return commitRowBatch(
    session,
    { ...batchCall(request), precondition },
    {
      careful,
      passes: 1,
      share: 1,
      ...sql.writing,
      ...work(sql, request),
    },
  );
}
