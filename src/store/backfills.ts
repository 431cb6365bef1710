// Reads and steers stored backfills. `status` loads this file, so it imports no queue.

import type { ErrorReport } from "../errors.js";
import { ownerOf, schemaOf } from "../plan/tenants.js";
import type { Queryable } from "../postgres/connection/session.js";
import type { BadRow, Progress } from "./backfill-reports.js";
import { BAD_ROWS_SHOWN } from "./backfill-reports.js";
import { dropIdleJobs } from "./jobs.js";
import type { StoredBackfill } from "./stored-backfill.js";

export interface BackfillState extends Progress {
  readonly state: "running" | "done" | "failed";
  readonly badRowCount: number;
  /** The first twenty. */
  readonly badRows: readonly BadRow[];
  readonly error: ErrorReport | null;
}

export interface PlanProgress {
  /** The sum of the plan's fills. It stays after they end. */
  readonly progress: Progress | null;
  /** Set only while a verification runs. */
  readonly verification: Progress | null;
}

/**
 * The backfills of a plan's schemas are stored as the plan's own, with the schema in their keys, so that they share its
 * limits, its pause and its turn on the queue. These are the values for `$1` and `$2` in `IS_ITS_OWN`.
 */
const scopeOf = (id: string): [string, string | null] => [ownerOf(id), schemaOf(id) ?? null];
const IS_ITS_OWN = `plan = (select plan from bellows.walk_plans where plan = $1 for no key update)
  and ($2::text is null or substr(key, strpos(key, '/') + 1) = $2)`;

const COUNTED_BACKFILLS = `
  select w.id, w.plan, w.key, w.state, w.verifies, w.error, r.bad_row_count, r.rows_done,
    case when w.state = 'done' then r.rows_done else greatest(r.rows_done, r.rows_estimate) end as rows_total
  from bellows.walks w, lateral (
    select greatest(sum(rows_done), w.rows_floor)::float8 as rows_done, sum(rows_estimate)::float8 as rows_estimate,
      coalesce(sum(bad_row_count), 0)::float8 as bad_row_count
    from bellows.walk_ranges where walk_id = w.id) r`;

export async function readBackfill(q: Queryable, plan: string, key: string): Promise<BackfillState | undefined> {
  const [backfill] = await q.query<BackfillState>(
    `select state, rows_done as "rowsDone", rows_total as "rowsTotal", bad_row_count as "badRowCount", error,
       to_jsonb(array(
         select bad.value from bellows.walk_ranges r, jsonb_array_elements(r.bad_rows) with ordinality as bad
         where r.walk_id = w.id order by r.id, bad.ordinality limit $3)) as "badRows"
     from (${COUNTED_BACKFILLS}) w where plan = $1 and key = $2`,
    [ownerOf(plan), key, BAD_ROWS_SHOWN],
  );
  return backfill;
}

export async function readLastFailedBackfill(q: Queryable, plan: string): Promise<BackfillState | undefined> {
  const [failed] = await q.query<{ key: string }>(
    "select key from bellows.walks where plan = $1 and state = 'failed' order by id desc limit 1",
    [plan],
  );
  return failed && readBackfill(q, plan, failed.key);
}

/** By plan id, for every plan that has a backfill. */
export async function readProgress(q: Queryable): Promise<Map<string, PlanProgress>> {
  const sum = (which: string): string => `case when bool_or(${which}) then jsonb_build_object(
    'rowsDone', sum(rows_done) filter (where ${which}), 'rowsTotal', sum(rows_total) filter (where ${which})) end`;
  const rows = await q.query<PlanProgress & { plan: string }>(
    `select plan, ${sum("not verifies")} as progress, ${sum("verifies and state = 'running'")} as verification
     from (${COUNTED_BACKFILLS}) w group by plan`,
  );
  return new Map(rows.map(({ plan, ...progress }) => [plan, progress]));
}

/** A pause waits for the batches in flight, so no row is written once it has committed. */
export async function setPaused(q: Queryable, plan: string, paused: boolean): Promise<void> {
  await q.query(
    "insert into bellows.walk_plans (plan, paused) values ($1, $2) on conflict (plan) do update set paused = $2",
    [plan, paused],
  );
  if (!paused) return;
  await q.query(
    `select from bellows.walk_ranges where not done and walk_id in (
       select id from bellows.walks where plan = (select plan from bellows.walk_plans where plan = $1 for no key update))
     for share`,
    [plan],
  );
}

/** By key, the bad rows become pending. With a marker, the ranges are read again for the rows that still have it. */
async function reopenMigration(q: Queryable, backfillId: string, isKeyed: boolean): Promise<void> {
  await q.query("update bellows.walk_rows set state = 'pending' where walk_id = $1 and state = 'bad'", [backfillId]);
  await q.query(
    `update bellows.walk_ranges set done = false, owner = null, bad_row_count = 0, bad_rows = '[]'
       ${isKeyed ? "" : ", pass = 0, position = null, rows_seen = 0"}
     where walk_id = $1 ${isKeyed ? "and bad_row_count > 0" : ""}`,
    [backfillId],
  );
}

/** Gives the bad rows of a data migration another round, if it has written any row since their last. */
export async function reopenIfAdvanced(q: Queryable, { id, backfill }: StoredBackfill): Promise<boolean> {
  const reopened = await q.query(
    `update bellows.walks set walk = walk || jsonb_build_object('reopenedAt', written)
     from (select sum(rows_written) as written, bool_and(done) as done from bellows.walk_ranges where walk_id = $1) ranges
     where id = $1 and state = 'running' and done and written > coalesce((walk->'reopenedAt')::bigint, 0) returning id`,
    [id],
  );
  if (reopened.length > 0) await reopenMigration(q, id, backfill.migration?.marker === null);
  return reopened.length > 0;
}

/** A failed fill goes on from its checkpoints. A failed verification loses its ranges, so a worker plans it anew. */
export async function retryBackfills(q: Queryable, plan: string): Promise<void> {
  await dropIdleJobs(q, ownerOf(plan));
  const migrations = await q.query<{ id: string; isKeyed: boolean }>(
    `with retried as (
       update bellows.walks set state = 'running', error = null,
         leaves = case when verifies then '{}' else leaves end,
         rows_floor = case when verifies then 0 else rows_floor end
       where state = 'failed' and ${IS_ITS_OWN}
       returning id, verifies, walk),
     dropped as (delete from bellows.walk_ranges where walk_id in (select id from retried where verifies))
     select id, walk->'migration'->>'marker' is null as "isKeyed" from retried where walk ? 'migration'`,
    scopeOf(plan),
  );
  for (const { id, isKeyed } of migrations) await reopenMigration(q, id, isKeyed);
}

/** Forgets a plan's backfills, pause and limits. Deleting a checkpoint waits for its batch, and no batch runs without one. */
export async function discardBackfills(q: Queryable, plan: string): Promise<void> {
  await q.query(
    `with dropped as (
       delete from bellows.walk_ranges where walk_id in (
         select id from bellows.walks
         where walk ? 'migration' and not walk->'migration' ? 'deletes' and ${IS_ITS_OWN})
       returning rows_written)
     insert into bellows.migrated_rows as m select $1, sum(rows_written) from dropped having sum(rows_written) > 0
     on conflict (plan) do update set row_count = m.row_count + excluded.row_count`,
    scopeOf(plan),
  );
  if (schemaOf(plan) === undefined) await q.query("delete from bellows.walk_plans where plan = $1", [plan]);
  else await q.query(`delete from bellows.walks where ${IS_ITS_OWN}`, scopeOf(plan));
  await dropIdleJobs(q, ownerOf(plan));
}
