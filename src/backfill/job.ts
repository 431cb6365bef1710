// One job: batches on one range, for about two seconds.
import { setTimeout as sleep } from "node:timers/promises";
import type { Session } from "../postgres/connection/session.js";
import { attempt, BATCH_SECONDS, BLOCKED_REST_MS, SLICE_MS, type Slice } from "./attempt.js";
import { fewerPasses, mostRows, runBatch } from "./batch.js";
import { confirm } from "./confirm.js";
import { isTransient } from "./failures.js";
import { type Lease, pay, updateHeld } from "./leases.js";
import { migrateSlice } from "./migration/job.js";
import { findLeaves } from "./partitions.js";
import { greatestKey } from "./ranges.js";
import { batchSettings, RowSql } from "./row-sql.js";
import type { KeySpan, PageSpan } from "./scans.js";
import { replan } from "./settle.js";

/** Advances a held range. Returns how long it should rest before its next slice. */
export async function runSlice(slice: Slice): Promise<number> {
  const { db, lease, signal } = slice;
  const { span } = lease;
  const { migration } = lease.stored.walk;
  try {
    if (await isCurrent(slice)) {
      if (span.kind !== "confirmation") {
        return await db.session((session) =>
          migration ? migrateSlice(session, slice, span, migration) : runBatches(session, slice, span),
        );
      }
      await confirm(db, lease, signal);
      return BLOCKED_REST_MS;
    }
  } catch (error) {
    // A partition that was dropped under the batch is no failure.
    if (isTransient(error) || (await isCurrent(slice))) throw error;
  }
  await replan(db, lease.stored);
  return BLOCKED_REST_MS;
}

function withSettings<Result>(session: Session, { stored }: Lease, work: () => Promise<Result>): Promise<Result> {
  return session.transaction(async () => {
    await session.setLocal({ ...batchSettings(stored.settings), lock_timeout: "1s" });
    return work();
  });
}

async function isCurrent({ db, lease }: Slice): Promise<boolean> {
  const { leaf, stored } = lease;
  const leaves = await db.session((session) =>
    withSettings(session, lease, () => findLeaves(session, leaf.table, stored.walk)),
  );
  return leaves?.some(({ fingerprint }) => fingerprint === leaf.fingerprint) ?? false;
}

/** Fixes the end of a leaf's last key range, so that steady inserts cannot keep it running for ever. */
async function closeSpan(session: Session, lease: Lease, span: KeySpan): Promise<KeySpan> {
  const upTo = await withSettings(session, lease, () =>
    greatestKey(session, new RowSql(lease.stored.walk, lease.leaf)),
  );
  return storeSpan(session, lease, { ...span, upTo });
}

async function storeSpan<Kind extends KeySpan | PageSpan>(session: Session, lease: Lease, span: Kind): Promise<Kind> {
  await updateHeld(session, lease, "span = $3", JSON.stringify(span));
  return span;
}

async function runBatches(session: Session, slice: Slice, planned: KeySpan | PageSpan): Promise<number> {
  const { lease, signal } = slice;
  const { batchSize } = lease.limits;
  const rate = lease.stored.walk.checks.length > 0 ? undefined : lease.limits.maxRowsPerSecond;
  const maxWrites = rate === undefined ? Number.POSITIVE_INFINITY : Math.ceil(rate * BATCH_SECONDS);
  let span = planned.kind === "key" && !planned.upTo ? await closeSpan(session, lease, planned) : planned;
  let { checkpoint } = lease;
  let waitMs = rate === undefined ? 0 : lease.waitMs;
  // Once it has met a locked or a bad row, a slice expects more of them.
  let careful = false;

  for (const deadline = performance.now() + SLICE_MS; !checkpoint.done && performance.now() + waitMs < deadline; ) {
    if (waitMs > 0) await sleep(waitMs, undefined, { signal }).catch(() => {});
    if (signal.aborted) break;
    waitMs = 0;
    if (span.kind === "pages" && fewerPasses(span, checkpoint) < span.passes) {
      span = await storeSpan(session, lease, { ...span, passes: fewerPasses(span, checkpoint) });
    }
    const size =
      span.kind === "pages" && span.passes > 1 && checkpoint.pass === 0 ? slice.size.ofFirstPass : slice.size;
    const rows = Math.min(size.rows(batchSize), mostRows(span));
    const { timeoutMs } = size;
    const request = { lease, span, checkpoint, rows, maxWrites, careful, timeoutMs };
    const outcome = await attempt(slice, () => runBatch(session, request)).catch((error: unknown) => {
      if (careful || isTransient(error)) throw error;
      return "raised" as const;
    });
    if (outcome === "lost") break;
    if (outcome === "slow") {
      size.timedOut(Math.min(rows, maxWrites));
    } else if (outcome === "raised" || (outcome === "locked" && !careful)) {
      careful = true;
    } else if (outcome === "locked" || outcome.blocked) {
      size.shrinkTo(rows / 2);
      slice.stalls.note(lease, checkpoint);
      return BLOCKED_REST_MS;
    } else {
      checkpoint = outcome.checkpoint;
      if (checkpoint.position) size.finished(outcome.picked >= maxWrites ? maxWrites : rows, outcome.ms, batchSize);
      if (rate !== undefined && outcome.written > 0)
        waitMs = await pay(session, lease.stored.plan, outcome.written, rate);
    }
  }
  return 0;
}
