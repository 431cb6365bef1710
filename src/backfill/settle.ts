// Ends backfills, and plans them again where their tables have changed.

import type { ErrorReport } from "../errors.js";
import type { Database } from "../postgres/connection/database.js";
import type { Queryable, Session } from "../postgres/connection/session.js";
import { qualified } from "../postgres/sql/quote.js";
import { readBackfill, reopenIfAdvanced } from "../store/backfills.js";
import { keepRangesOf, moveRanges, readRangePartitions, storeRanges } from "../store/ranges.js";
import { endAsFailed, endIfExhausted, lockPlan, readPlannedPartitions } from "../store/running-backfills.js";
import type { Partition, StoredBackfill } from "../store/stored-backfill.js";
import { badRowsFailure } from "./failures.js";
import { keyLost, readPartitions } from "./partitions.js";
import { planRanges } from "./ranges.js";
import { batchSettings } from "./row-sql.js";

/**
 * A data migration by key cannot start over, so its checkpoints move to the partitions that took the place of theirs, as
 * all do when a dump is restored.
 */
async function carryOver(q: Queryable, backfillId: string, fresh: readonly Partition[]): Promise<void> {
  const keyOf = ({ key, sorting }: Partition): string => JSON.stringify([key, sorting]);
  for (const { partition, isOpen } of await readRangePartitions(q, backfillId)) {
    const altered = fresh.find(({ home, oid }) => home === partition.home && oid === partition.oid);
    const heir = altered ?? fresh.find(({ table }) => qualified(table) === qualified(partition.table));
    if (!heir) continue;
    if (altered || keyOf(heir) !== keyOf(partition)) {
      if (isOpen) throw keyLost(partition);
      continue;
    }
    await moveRanges(q, backfillId, partition, heir);
  }
}

async function replaceRanges(session: Session, { id, plan, backfill, settings }: StoredBackfill): Promise<void> {
  await session.setLocal(batchSettings(settings));
  await lockPlan(session, plan);
  const known = await readPlannedPartitions(session, id);
  if (!known) return;
  const partitions = await readPartitions(session, backfill);
  const planned = new Set(known);
  const fresh = partitions.filter((partition) => !planned.has(partition.fingerprint));
  if (fresh.length === 0 && partitions.length === planned.size) return;
  const isKeyed = backfill.migration?.marker === null;
  if (isKeyed) await carryOver(session, id, fresh);
  // To a data migration by key, a partition that came later holds only rows that came later.
  const ranges = isKeyed ? [] : await planRanges(session, backfill, fresh);
  await keepRangesOf(session, id, partitions);
  await storeRanges(session, id, ranges);
}

/** Replaces the ranges of partitions that were rewritten, renamed, given another key, attached or detached. */
export function replan(db: Database, stored: StoredBackfill): Promise<void> {
  return db.transaction((session) => replaceRanges(session, stored));
}

/** Ends a backfill that has no range left, even after a last look at its partitions. True if this call ended it. */
export function finishBackfill(db: Database, stored: StoredBackfill): Promise<boolean> {
  return db.transaction(async (session) => {
    await replaceRanges(session, stored);
    const state = await readBackfill(session, stored.plan, stored.key);
    // A row that another of the same table referred to may be free by now.
    if (state?.badRowCount && stored.backfill.migration?.deletes && (await reopenIfAdvanced(session, stored)))
      return false;
    const error = state?.badRowCount ? badRowsFailure(stored.plan, stored.backfill, state) : null;
    return endIfExhausted(session, stored.id, error);
  });
}

/** True if this call ended the backfill. */
export function failBackfill(db: Database, stored: StoredBackfill, error: ErrorReport): Promise<boolean> {
  return db.transaction(async (session) => {
    await lockPlan(session, stored.plan);
    return endAsFailed(session, stored.id, error);
  });
}
