// One job: batches on one range, for about two seconds.

import { setTimeout as sleep } from "node:timers/promises";
import { sqlState } from "../postgres/connection/pg-error.js";
import type { Session } from "../postgres/connection/session.js";
import { UNGUARDED_STATE } from "../postgres/sql/trigger-guards.js";
import type { ActiveRange } from "../store/checkpoints.js";
import { storeBounds } from "../store/checkpoints.js";
import { pay } from "../store/limits.js";
import type { KeyRange, PageRange } from "../store/stored-backfill.js";
import { attempt, BATCH_SECONDS, BLOCKED_REST_MS, JOB_MS, type Job } from "./attempt.js";
import { fewerPasses, mostRows, runBatch } from "./batch.js";
import { confirm } from "./confirm.js";
import { isTransient } from "./failures.js";
import { guardAgain } from "./guard.js";
import { runMigrationJob } from "./migration/job.js";
import { findPartitions } from "./partitions.js";
import { greatestKey } from "./ranges.js";
import { batchSettings, RowSql } from "./row-sql.js";
import { replan } from "./settle.js";

/** Each try for the lock holds up the application's writes, and every range makes its own. */
const GUARD_REST_MS = 1000;

/** Advances a range. Returns how long it should rest before its next job. */
export async function runJob(job: Job): Promise<number> {
  const { db, range, signal } = job;
  const { bounds } = range;
  const { migration } = range.stored.backfill;
  try {
    if (await isCurrent(job)) {
      if (bounds.kind !== "confirmation") {
        return await db.session((session) =>
          migration ? runMigrationJob(session, job, bounds, migration) : runBatches(session, job, bounds),
        );
      }
      return (await confirm(db, range, bounds, signal)) ? 0 : BLOCKED_REST_MS;
    }
  } catch (error) {
    // A partition that was dropped under the batch is no failure.
    if (isTransient(error) || (await isCurrent(job))) throw error;
  }
  await replan(db, range.stored);
  return BLOCKED_REST_MS;
}

function withSettings<Result>(session: Session, { stored }: ActiveRange, work: () => Promise<Result>): Promise<Result> {
  return session.transaction(async () => {
    await session.setLocal({ ...batchSettings(stored.settings), lock_timeout: "1s" });
    return work();
  });
}

async function isCurrent({ db, range }: Job): Promise<boolean> {
  const { partition, stored } = range;
  const partitions = await db.session((session) =>
    withSettings(session, range, () => findPartitions(session, partition.table, stored.backfill)),
  );
  return partitions?.some(({ fingerprint }) => fingerprint === partition.fingerprint) ?? false;
}

/** Fixes the end of a partition's last key range, so that steady inserts cannot keep it running for ever. */
async function closeRange(session: Session, range: ActiveRange, bounds: KeyRange): Promise<KeyRange> {
  const upTo = await withSettings(session, range, () =>
    greatestKey(session, new RowSql(range.stored.backfill, range.partition)),
  );
  return storeBounds(session, range, { ...bounds, upTo });
}

async function runBatches(session: Session, job: Job, planned: KeyRange | PageRange): Promise<number> {
  const { range, signal } = job;
  const { batchSize } = range.limits;
  const rate = range.stored.backfill.checks.length > 0 ? undefined : range.limits.maxRowsPerSecond;
  const maxWrites = rate === undefined ? Number.POSITIVE_INFINITY : Math.ceil(rate * BATCH_SECONDS);
  let bounds = planned.kind === "key" && !planned.upTo ? await closeRange(session, range, planned) : planned;
  let { checkpoint } = range;
  let waitMs = rate === undefined ? 0 : range.waitMs;
  // Once it has met a locked or a bad row, a job expects more of them.
  let careful = false;

  for (const deadline = performance.now() + JOB_MS; !checkpoint.done && performance.now() + waitMs < deadline; ) {
    if (waitMs > 0) await sleep(waitMs, undefined, { signal }).catch(() => {});
    if (signal.aborted) break;
    waitMs = 0;
    if (bounds.kind === "pages" && fewerPasses(bounds, checkpoint) < bounds.passes) {
      bounds = await storeBounds(session, range, { ...bounds, passes: fewerPasses(bounds, checkpoint) });
    }
    const size =
      bounds.kind === "pages" && bounds.passes > 1 && checkpoint.pass === 0 ? job.size.ofFirstPass : job.size;
    const rows = Math.min(size.rows(batchSize), mostRows(bounds));
    const { timeoutMs } = size;
    const request = { range, bounds, checkpoint, rows, maxWrites, careful, timeoutMs };
    const outcome = await attempt(job, () => runBatch(session, request)).catch((error: unknown) => {
      if (sqlState(error) === UNGUARDED_STATE) return "unguarded" as const;
      if (careful || isTransient(error)) throw error;
      return "raised" as const;
    });
    if (outcome === "lost") break;
    if (outcome === "unguarded") {
      if (await guardAgain(session, job)) return 0;
      job.stalls.note(range, checkpoint);
      return GUARD_REST_MS * (1 + Math.random());
    }
    if (outcome === "slow") {
      size.timedOut(Math.min(rows, maxWrites));
    } else if (outcome === "raised" || (outcome === "locked" && !careful)) {
      careful = true;
    } else if (outcome === "locked" || outcome.blocked) {
      size.shrinkTo(rows / 2);
      job.stalls.note(range, checkpoint);
      return BLOCKED_REST_MS;
    } else {
      checkpoint = outcome.checkpoint;
      if (checkpoint.position) size.finished(outcome.picked >= maxWrites ? maxWrites : rows, outcome.ms, batchSize);
      if (rate !== undefined && outcome.written > 0)
        waitMs = await pay(session, range.stored.plan, outcome.written, rate);
    }
  }
  return 0;
}
