import type { QueryResult } from "pg";
import type { Session } from "../postgres/connection/session.js";
import { literal } from "../postgres/sql/quote.js";
import { type Checkpoint, LEASE, type Lease } from "./leases.js";
import { batchSettings, RowSql } from "./row-sql.js";
import {
  afterWindow,
  comparison,
  inShare,
  inWindow,
  type KeySpan,
  keyScan,
  type PageSpan,
  pageOf,
  shareScan,
  windowAt,
} from "./scans.js";

export interface BatchRequest {
  readonly lease: Lease;
  readonly span: KeySpan | PageSpan;
  readonly checkpoint: Checkpoint;
  readonly rows: number;
  /** A fill writes no more than this, however many rows it looks at. */
  readonly maxWrites: number;
  /** Skip the rows that are locked, and those whose write raises. */
  readonly careful: boolean;
  readonly timeoutMs: number;
}

export interface BatchOutcome {
  readonly picked: number;
  readonly written: number;
  /** It met a row that it must write and could not lock, and has not advanced. */
  readonly blocked: boolean;
  /** Measured in the server. */
  readonly ms: number;
  readonly checkpoint: Checkpoint;
}

const LOCK_TIMEOUT = "50ms";
/** The first pass finds full pages and moves its rows, so the share that stays is judged after three. */
const TRIAL_PASSES = 3;
const LOW_SHARE = 0.25;
const BATCHES_PER_PASS = 4;
const MIN_WINDOW_PAGES = 128;

/** A pass takes several batches, so that other lanes' snapshots have ended before it returns to prune a page. */
export function mostRows(span: KeySpan | PageSpan): number {
  if (span.kind === "key" || span.passes === 1 || span.passes < span.stride) return Number.POSITIVE_INFINITY;
  const pages = Math.max(MIN_WINDOW_PAGES, (span.end - span.first) / BATCHES_PER_PASS + 1);
  return Math.ceil((pages * span.rowsPerPage) / span.stride);
}

/** Where rows move anyway, as behind an old snapshot, more passes only cost time: the next one takes all. */
export function fewerPasses(span: PageSpan, { pass, position, rowsWritten, rowsStayed }: Checkpoint): number {
  const isFutile = position === null && pass >= TRIAL_PASSES && rowsStayed <= LOW_SHARE * rowsWritten;
  return isFutile ? Math.min(span.passes, pass + 1) : span.passes;
}

function pageFill(sql: RowSql, span: PageSpan, request: BatchRequest): object {
  const { checkpoint, rows, maxWrites, careful, lease } = request;
  const { pass, position } = checkpoint;
  const { stride, passes, first, end } = span;
  const takesRest = pass === passes - 1 && passes < stride;
  const window = windowAt(span, position, takesRest ? rows : rows * stride);
  const passDone = pass === 0 ? 1 : (pageOf(window.start) - first) / (end - first);
  const pages = { ...window, start: `(${pageOf(window.start)},0)` };
  const fields = { windowStart: pages.start, windowEnd: pages.end, passes, share: (pass + passDone) / passes };
  const [write, ...more] = sql.walk.writes;
  // Rows are listed first only to count them, to keep to an exact limit, or to lock them one by one.
  const isBounded = lease.limits.batchSize !== undefined || Number.isFinite(maxWrites);
  if (pass === 0 || careful || isBounded || !write || more.length > 0)
    return { ...fields, scan: shareScan(sql, span, window, pass, Math.min(isBounded ? rows : 2 * rows, maxWrites)) };
  const direct = sql.directWrite(write, inShare(span, window, pass), inWindow(pages));
  return { ...fields, direct, scan: `select '{}'::tid[], 0::bigint, ${afterWindow(window)}` };
}

function work(sql: RowSql, request: BatchRequest): object {
  const { span, checkpoint, rows, maxWrites } = request;
  const limit = Math.min(rows, maxWrites);
  if (sql.walk.checks.length > 0) return comparison(sql, span, checkpoint.position, rows);
  if (span.kind === "pages") return pageFill(sql, span, request);
  // Locking first follows a row that moves between the scan and the write.
  return { scan: keyScan(sql, span, checkpoint.position, limit, `(${sql.candidates})`), careful: true };
}

/** Calls a function that runs one batch, and commits. Undefined if the range is paused, discarded or another's. */
export async function commitBatch(
  session: Session,
  { lease, checkpoint, timeoutMs }: Pick<BatchRequest, "lease" | "checkpoint" | "timeoutMs">,
  routine: "run_batch" | "migrate_batch",
  fields: object,
): Promise<BatchOutcome | undefined> {
  const from = [checkpoint.pass, checkpoint.position];
  const batch = { range: lease.range, owner: lease.owner, from, lease: LEASE, ...fields };
  const settings = {
    ...batchSettings(lease.stored.settings),
    lock_timeout: LOCK_TIMEOUT,
    statement_timeout: String(timeoutMs),
  };
  const configure = Object.entries(settings).map(
    ([name, value]) => `pg_catalog.set_config(${literal(name)}, ${literal(value)}, true)`,
  );
  try {
    // One message from begin to commit, so a worker that stalls holds no row lock. Such a message takes no parameters.
    const results: QueryResult<{ outcome: BatchOutcome | null }> = await session.client.query(
      `begin isolation level read committed; select ${configure.join(", ")};
      select bellows.${routine}(${literal(JSON.stringify(batch))}) as outcome; commit`,
    );
    return [results].flat()[2]?.rows[0]?.outcome ?? undefined;
  } catch (error) {
    await session.abandon();
    throw error;
  }
}

/** One batch of a fill or a verification. */
export function runBatch(session: Session, request: BatchRequest): Promise<BatchOutcome | undefined> {
  const { lease, careful } = request;
  const sql = new RowSql(lease.stored.walk, lease.leaf);
  return commitBatch(session, request, "run_batch", {
    careful,
    passes: 1,
    share: 1,
    ...sql.writing,
    ...work(sql, request),
  });
}
