// The ranges of a backfill, each of which is a checkpoint.

import type { Queryable } from "../postgres/connection/session.js";
import type { Progress } from "./backfill-reports.js";
import type { Partition, PlannedRange } from "./stored-backfill.js";

/** An expression over `pg_database`, for a partition's `home`. A restored dump gives our tables new OIDs. */
export const DATABASE_IDENTITY = "oid || ' ' || coalesce(pg_catalog.to_regclass('bellows.walks')::oid, 0)";

/** Each range `r`, with its backfill `w` and its plan `p`. */
export const RANGES =
  "bellows.walk_ranges r join bellows.walks w on w.id = r.walk_id join bellows.walk_plans p on p.plan = w.plan";

/** Over those: a job may advance the range now. A confirmation comes after all the other ranges. */
export const IS_OPEN = `not r.done and w.state = 'running' and not p.paused and p.held_since is null
  and (r.span->>'kind' <> 'confirmation' or not exists (
    select from bellows.walk_ranges where walk_id = w.id and not done and span->>'kind' <> 'confirmation'))`;

/** One range, or `count` neighbours. */
export interface PlanRange extends Progress {
  readonly plan: string;
  readonly verifies: boolean;
  readonly table: string;
  readonly count: number;
  readonly state: "done" | "active" | "queued" | "bad";
}

export async function storeRanges(q: Queryable, backfillId: string, ranges: readonly PlannedRange[]): Promise<void> {
  await q.query(
    `insert into bellows.walk_ranges (walk_id, leaf, span, rows_estimate)
     select $1, value->'partition', value->'bounds', (value->'rows')::bigint
     from jsonb_array_elements($2) with ordinality order by ordinality`,
    [backfillId, JSON.stringify(ranges)],
  );
}

/** The partitions that have ranges. One is open while it has rows to do, or bad ones. */
export function readRangePartitions(
  q: Queryable,
  backfillId: string,
): Promise<{ partition: Partition; isOpen: boolean }[]> {
  return q.query(
    `select leaf as partition, bool_or(not done or bad_row_count > 0) as "isOpen" from bellows.walk_ranges
     where walk_id = $1 group by leaf`,
    [backfillId],
  );
}

/** Hands the checkpoints of a partition to the one that took its place. */
export async function moveRanges(
  q: Queryable,
  backfillId: string,
  partition: Partition,
  heir: Partition,
): Promise<void> {
  await q.query(
    "update bellows.walk_ranges set leaf = $3, owner = null where walk_id = $1 and leaf->>'fingerprint' = $2",
    [backfillId, partition.fingerprint, JSON.stringify(heir)],
  );
}

/** Records these as the backfill's partitions, and drops the ranges of all others. Its progress does not fall. */
export async function keepRangesOf(q: Queryable, id: string, partitions: readonly Partition[]): Promise<void> {
  await q.query(
    `with dropped as (
       delete from bellows.walk_ranges where walk_id = $1 and leaf->>'fingerprint' <> all ($2) returning rows_done)
     update bellows.walks set leaves = $2, rows_floor = greatest(rows_floor,
       (select coalesce(sum(rows_done), 0) from dropped)
       + (select coalesce(sum(rows_done), 0) from bellows.walk_ranges
          where walk_id = $1 and leaf->>'fingerprint' = any ($2)))
     where id = $1`,
    [id, partitions.map((partition) => partition.fingerprint)],
  );
}

/** The ranges of these plans' fills and unfinished verifications. Beyond `most`, neighbours are merged. */
export function readRanges(
  q: Queryable,
  plans: readonly string[],
  most: number,
  active: readonly string[],
): Promise<PlanRange[]> {
  return q.query<PlanRange>(
    `select plan, verifies, count(*)::integer as count, sum(rows_done)::float8 as "rowsDone",
       min(leaf->'table'->>'name') || case when count(distinct leaf->'table') > 1 then ' and others' else '' end as table,
       sum(case when done then rows_done else greatest(rows_done, rows_estimate) end)::float8 as "rowsTotal",
       case when sum(bad_row_count) > 0 then 'bad' when bool_and(done) then 'done'
         when bool_or(not done and id::text = any ($3)) then 'active'
         else 'queued' end as state
     from (
       select w.plan, w.verifies, r.*, ntile($2) over (partition by w.plan, w.verifies order by r.id) as cell
       from bellows.walks w join bellows.walk_ranges r on r.walk_id = w.id
       where w.plan = any($1) and not (w.verifies and w.state = 'done')) as cells
     group by plan, verifies, cell order by cell`,
    [plans, most, active],
  );
}
