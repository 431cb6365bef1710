import { setTimeout as sleep } from "node:timers/promises";
import type { Migration } from "../../plan/step.js";
import type { Session } from "../../postgres/connection/session.js";
import { pay } from "../../store/limits.js";
import type { KeyRange, PageRange } from "../../store/stored-backfill.js";
import { attempt, BATCH_SECONDS, BLOCKED_REST_MS, JOB_MS, type Job } from "../attempt.js";
import { migrateBatch } from "./batch.js";
import { MigrationSql } from "./sql.js";

/** A transform's batch lies in the worker's memory, and goes stale while the function runs. */
const TRANSFORM_ROWS = 500;
/** Rounds in a row in which no pending row could be written, before the range rests. */
const FRUITLESS_ROUNDS = 5;

/** Runs a data migration's batches on one range. Returns how long the range should rest. */
export async function runMigrationJob(
  session: Session,
  { range, size, signal, transform, onBatch }: Job,
  bounds: KeyRange | PageRange,
  migration: Migration,
): Promise<number> {
  // Not an error of the server's, so the range is left for later.
  if (migration.transform && !transform) throw new Error("The transform is no longer loaded");
  const { batchSize, maxRowsPerSecond: rate } = range.limits;
  const sql = new MigrationSql(range.stored.backfill, migration, range.partition);
  const most = Math.min(
    rate === undefined ? Number.POSITIVE_INFINITY : Math.ceil(rate * BATCH_SECONDS),
    batchSize ?? (transform ? TRANSFORM_ROWS : Number.POSITIVE_INFINITY),
  );
  let { checkpoint } = range;
  let waitMs = rate === undefined ? 0 : range.waitMs;
  let fruitless = 0;
  for (const deadline = performance.now() + JOB_MS; !checkpoint.done && performance.now() + waitMs < deadline; ) {
    if (waitMs > 0) await sleep(waitMs, undefined, { signal }).catch(() => {});
    if (signal.aborted) break;
    const rows = Math.min(size.rows(batchSize), most);
    const request = { range, sql, bounds, checkpoint, rows, transform, signal, timeoutMs: size.timeoutMs };
    const outcome = await attempt({ range, onBatch }, () => migrateBatch(session, request));
    waitMs = 0;
    if (outcome === "lost") break;
    if (outcome === "slow") {
      size.timedOut(rows);
    } else if (outcome === "locked") {
      size.shrinkTo(rows / 2);
      return BLOCKED_REST_MS;
    } else {
      checkpoint = outcome.checkpoint;
      if (checkpoint.position) size.finished(rows, outcome.ms, batchSize);
      if (rate !== undefined) waitMs = await pay(session, range.stored.plan, outcome.written, rate);
      if (outcome.blocked && ++fruitless >= FRUITLESS_ROUNDS) return BLOCKED_REST_MS;
    }
  }
  return 0;
}
