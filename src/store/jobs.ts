// Compares the queue's jobs with the checkpoints. `status` loads this file, so it does not import pg-boss.

import type { Queryable } from "../postgres/connection/session.js";
import type { QueueCounts } from "./backfill-reports.js";
import { DEFAULT_LIMITS } from "./limits.js";
import { IS_OPEN, RANGES } from "./ranges.js";

export const QUEUE_SCHEMA = "bellows_queue";
export const QUEUE = "backfill";
/** The cause that pg-boss gives to the job of a dead worker. */
export const HEARTBEAT_LOST = "job heartbeat timeout";

/** Workers take jobs in the order that they came, so a short line for each plan makes the plans take turns. */
const MOST_WAITING = 2;

/** What a job says: "advance this range". */
export interface RangeJob {
  readonly range: string;
  readonly plan: string;
  /** Where the checkpoint stood when the job was sent. */
  readonly place: string;
}

const PLACE = "md5(concat_ws(' ', r.pass, r.position, r.rows_written))";
const CONCURRENCY = `coalesce((p.limits->'concurrency')::integer, ${DEFAULT_LIMITS.concurrency})`;
const JOBS = `(
  select id, data->>'range' as range, data->>'place' as place, group_id, group_tier, state::text, start_after,
    coalesce(output->>'message', output->'value'->>'message') as cause, retry_count
  from ${QUEUE_SCHEMA}.job where name = '${QUEUE}' and (state <= 'active' or state = 'failed'))`;
/** A job that is out of retries counts only while nothing has moved its range. */
const IS_ITS_JOB = `j.range = r.id::text and w.state = 'running' and not r.done and (j.state <> 'failed' or j.place = ${PLACE})`;
const LIVE_JOBS = `${JOBS} j join (${RANGES}) on ${IS_ITS_JOB}`;

/** False before the first backfill, and for a role without this right on the queue. */
async function may(q: Queryable, right: "select" | "delete"): Promise<boolean> {
  const tables = await q.query(
    `select from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = relnamespace
     where nspname = $1 and relname = 'job' and has_schema_privilege(n.oid, 'usage') and has_table_privilege(c.oid, $2)`,
    [QUEUE_SCHEMA, right],
  );
  return tables.length > 0;
}

export interface EndingJob {
  readonly id: string;
  /** Its range, if that is to rest. A resting range gets a job for later, and leaves its turn to another. */
  readonly resting?: string;
}

/** The ranges of these plans that need a job now. The backfills of one plan take turns. */
export function rangesToQueue(
  q: Queryable,
  plans: readonly string[],
  ending?: EndingJob,
): Promise<(RangeJob & { readonly concurrency: number })[]> {
  return q.query(
    `with jobs as materialized (select j.*, w.plan from ${LIVE_JOBS} where w.plan = any ($1) and j.id is distinct from $2),
     room as (
       select plan, count(*) filter (where state = 'active') as active,
         count(*) filter (where state in ('created', 'retry') and start_after <= now()) as waiting
       from jobs group by plan),
     open as (
       select r.id, w.plan, r.rows_done, ${PLACE} as place, ${CONCURRENCY} as concurrency, r.id::text = $3 is true as rests,
         row_number() over (partition by w.id order by r.id) as rank
       from ${RANGES} where w.plan = any ($1) and ${IS_OPEN} and p.ready_at < statement_timestamp() + interval '1 second')
     select id::text as range, plan, place, concurrency
     from (
       select *, row_number() over (partition by plan, rests order by rank, rows_done, id) as turn
       from open where not exists (select from jobs where range = open.id::text)) unqueued left join room using (plan)
     where rests or turn + coalesce(waiting, 0) <= least(${MOST_WAITING}, concurrency - coalesce(active, 0))`,
    [plans, ending?.id, ending?.resting],
  );
}

/** Puts the plan's next job at the head of the line. */
export async function promoteJob(q: Queryable, plan: string): Promise<void> {
  await q.query(
    `update ${QUEUE_SCHEMA}.job set priority = 1 where name = '${QUEUE}' and id = (
       select id from ${QUEUE_SCHEMA}.job where name = '${QUEUE}' and group_id = $1 and state = 'created' and start_after <= now()
       order by priority, created_on limit 1 for update skip locked)`,
    [plan],
  );
}

/** Removes the jobs that have nothing left to do, and brings the waiting ones up to date. */
export async function tidyJobs(q: Queryable): Promise<void> {
  await q.query(
    `with live as materialized (
       select j.id, ${CONCURRENCY}::text as tier, j.state = 'retry' and cause = '${HEARTBEAT_LOST}' is true as is_orphan,
         j.group_tier, j.start_after
       from ${LIVE_JOBS}),
     stale as (
       delete from ${QUEUE_SCHEMA}.job where name = '${QUEUE}' and id in (
         select id from ${QUEUE_SCHEMA}.job where name = '${QUEUE}' and state in ('created', 'retry', 'failed')
           and id not in (select id from live) for update skip locked)),
     outdated as (
       select job.id, tier, is_orphan from live join ${QUEUE_SCHEMA}.job on name = '${QUEUE}' and job.id = live.id
       where state < 'active' and (live.group_tier <> tier or is_orphan and live.start_after > now())
       for update of job skip locked)
     -- The job of a dead worker has waited for ten seconds already, and needs no backoff.
     update ${QUEUE_SCHEMA}.job set group_tier = tier, start_after = case when is_orphan then now() else start_after end
     from outdated where name = '${QUEUE}' and job.id = outdated.id`,
  );
}

/** Removes the jobs of a plan's backfills that do not run, so that a retry starts with a full count of tries. */
export async function dropIdleJobs(q: Queryable, plan: string): Promise<void> {
  if (!(await may(q, "delete"))) return;
  await q.query(
    `delete from ${QUEUE_SCHEMA}.job where name = '${QUEUE}' and group_id = $1 and state <> 'completed'
       and id not in (select j.id from ${LIVE_JOBS})`,
    [plan],
  );
}

export interface SpentJob {
  readonly backfillId: string;
  readonly tries: number;
  readonly cause: string | null;
}

/** The jobs that are out of retries. */
export function readSpentJobs(q: Queryable): Promise<SpentJob[]> {
  return q.query<SpentJob>(
    `select w.id as "backfillId", retry_count + 1 as tries, cause from ${LIVE_JOBS} where j.state = 'failed'`,
  );
}

/** By plan id, for the plans that have a running backfill. */
export async function readQueueCounts(q: Queryable): Promise<Map<string, QueueCounts>> {
  if (!(await may(q, "select"))) return new Map();
  const count = (state: string): string => `count(*) filter (where j.state = '${state}')::integer`;
  const rows = await q.query<QueueCounts & { plan: string }>(
    `select w.plan, ${count("created")} as waiting, ${count("active")} as active, ${count("retry")} as retrying
     from (${RANGES}) left join ${JOBS} j on ${IS_ITS_JOB} where w.state = 'running' group by w.plan`,
  );
  return new Map(rows.map(({ plan, ...counts }) => [plan, counts]));
}

/** The ids of the ranges that a job is advancing. */
export async function readActiveRanges(q: Queryable): Promise<string[]> {
  if (!(await may(q, "select"))) return [];
  const rows = await q.query<{ range: string }>(`select range from ${JOBS} j where state = 'active'`);
  return rows.map(({ range }) => range);
}
