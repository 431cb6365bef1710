// Ends walks, and plans them again where their tables have changed.

import type { ErrorReport } from "../errors.js";
import type { Database } from "../postgres/connection/database.js";
import type { Queryable, Session } from "../postgres/connection/session.js";
import { qualified } from "../postgres/sql/quote.js";
import { readWalk } from "./backfills.js";
import { badRowsFailure } from "./failures.js";
import { lockPlan, STORED_WALK, type StoredWalk } from "./leases.js";
import { keyLost, type Leaf, readLeaves } from "./partitions.js";
import { planRanges, storeRanges } from "./ranges.js";
import { batchSettings } from "./row-sql.js";

const NO_RANGE_LEFT = "not exists (select from bellows.walk_ranges where walk_id = w.id and not done)";

export interface RunningWalk {
  readonly stored: StoredWalk;
  readonly isExhausted: boolean;
}

export function runningWalks(q: Queryable, plans: readonly string[] | undefined): Promise<RunningWalk[]> {
  return q.query<RunningWalk>(
    `select ${STORED_WALK} as stored, ${NO_RANGE_LEFT} as "isExhausted" from bellows.walks w
     where state = 'running' and ($1::text[] is null or plan = any ($1))`,
    [plans],
  );
}

/**
 * A data migration by key cannot start over, so its checkpoints move to the leaves that took the place of theirs, as
 * all do when a dump is restored.
 */
async function carryOver(q: Queryable, walkId: string, fresh: readonly Leaf[]): Promise<void> {
  const begun = await q.query<{ leaf: Leaf; isOpen: boolean }>(
    `select leaf, bool_or(not done or bad_row_count > 0) as "isOpen" from bellows.walk_ranges
     where walk_id = $1 group by leaf`,
    [walkId],
  );
  const keyOf = ({ key, sorting }: Leaf): string => JSON.stringify([key, sorting]);
  for (const { leaf, isOpen } of begun) {
    const altered = fresh.find(({ home, oid }) => home === leaf.home && oid === leaf.oid);
    const heir = altered ?? fresh.find(({ table }) => qualified(table) === qualified(leaf.table));
    if (!heir) continue;
    if (altered || keyOf(heir) !== keyOf(leaf)) {
      if (isOpen) throw keyLost(leaf);
      continue;
    }
    await q.query(
      "update bellows.walk_ranges set leaf = $3, owner = null where walk_id = $1 and leaf->>'fingerprint' = $2",
      [walkId, leaf.fingerprint, JSON.stringify(heir)],
    );
  }
}

async function replaceRanges(session: Session, { id, plan, walk, settings }: StoredWalk): Promise<void> {
  await session.setLocal(batchSettings(settings));
  await lockPlan(session, plan);
  const [known] = await session.query<{ leaves: string[] }>(
    "select leaves from bellows.walks where id = $1 and state = 'running'",
    [id],
  );
  if (!known) return;
  const leaves = await readLeaves(session, walk);
  const planned = new Set(known.leaves);
  const fresh = leaves.filter((leaf) => !planned.has(leaf.fingerprint));
  if (fresh.length === 0 && leaves.length === planned.size) return;
  const isKeyed = walk.migration?.marker === null;
  if (isKeyed) await carryOver(session, id, fresh);
  // To a data migration by key, a partition that came later holds only rows that came later.
  const ranges = isKeyed ? [] : await planRanges(session, walk, fresh);
  await session.query(
    `with dropped as (
       delete from bellows.walk_ranges where walk_id = $1 and leaf->>'fingerprint' <> all ($2) returning rows_done)
     update bellows.walks set leaves = $2, rows_floor = greatest(rows_floor,
       (select coalesce(sum(rows_done), 0) from dropped)
       + (select coalesce(sum(rows_done), 0) from bellows.walk_ranges
          where walk_id = $1 and leaf->>'fingerprint' = any ($2)))
     where id = $1`,
    [id, leaves.map((leaf) => leaf.fingerprint)],
  );
  await storeRanges(session, id, ranges);
}

/** Replaces the ranges of leaves that were rewritten, renamed, given another key, attached or detached. */
export function replan(db: Database, stored: StoredWalk): Promise<void> {
  return db.transaction((session) => replaceRanges(session, stored));
}

/** Ends a walk that has no range left, even after a last look at its leaves. True if this call ended it. */
export function finishWalk(db: Database, stored: StoredWalk): Promise<boolean> {
  return db.transaction(async (session) => {
    await replaceRanges(session, stored);
    const state = await readWalk(session, stored.plan, stored.key);
    const error = state?.badRowCount ? badRowsFailure(stored.plan, stored.walk, state) : null;
    const isEnded = await endWalk(session, stored, error, NO_RANGE_LEFT);
    if (isEnded && !error) await session.query("delete from bellows.walk_rows where walk_id = $1", [stored.id]);
    return isEnded;
  });
}

/** True if this call ended the walk. */
export function failWalk(db: Database, stored: StoredWalk, error: ErrorReport): Promise<boolean> {
  return db.transaction(async (session) => {
    await lockPlan(session, stored.plan);
    return endWalk(session, stored, error, "true");
  });
}

async function endWalk(q: Queryable, { id }: StoredWalk, error: ErrorReport | null, only: string): Promise<boolean> {
  const ended = await q.query(
    `update bellows.walks w set state = $2, error = $3 where id = $1 and state = 'running' and ${only} returning id`,
    [id, error ? "failed" : "done", error && JSON.stringify(error)],
  );
  return ended.length > 0;
}
