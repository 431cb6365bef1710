// Which ranges may run now, who holds them, and the plan's token bucket.

import { randomUUID } from "node:crypto";
import type { BackfillSettings } from "../plan/schema.js";
import type { Database } from "../postgres/connection/database.js";
import type { Queryable } from "../postgres/connection/session.js";
import { DEFAULT_LIMITS } from "./limits.js";
import { STORED_BACKFILL } from "./running-backfills.js";
import type { Bounds, Checkpoint, KeyRange, PageRange, Partition, StoredBackfill } from "./stored-backfill.js";

export const LEASE = "6 seconds";

export interface Lease {
  readonly range: string;
  /** New for each claim, so a holder that lost the range can commit nothing. */
  readonly owner: string;
  readonly stored: StoredBackfill;
  readonly limits: BackfillSettings;
  readonly partition: Partition;
  readonly bounds: Bounds;
  readonly checkpoint: Checkpoint;
  /** Until the rows written so far are paid for. */
  readonly waitMs: number;
}

export interface DueRange {
  readonly range: string;
  /** The backfill's id, under the name that queued jobs have for it. */
  readonly walk: string;
  readonly plan: string;
}

const WAIT_MS = "greatest(0, extract(epoch from ready_at - clock_timestamp()) * 1000)::float8";

/** The first undone ranges of these running backfills that nobody holds, as many as its concurrency has room for. */
export function dueRanges(q: Queryable, backfillIds: readonly string[]): Promise<DueRange[]> {
  return q.query<DueRange>(
    `select due.id as range, w.id as walk, plan
     from bellows.walks w join bellows.walk_plans p using (plan), lateral (
       select id from bellows.walk_ranges r
       where walk_id = w.id and not done and free_at <= statement_timestamp()
         and (span->>'kind' <> 'confirmation' or not exists (
           select from bellows.walk_ranges where walk_id = w.id and not done and span->>'kind' <> 'confirmation'))
       order by id
       limit greatest(0, coalesce((p.limits->'concurrency')::integer, $2) - (
         select count(*) from bellows.walk_ranges
         where walk_id = w.id and not done and owner is not null and free_at > statement_timestamp()))) due
     where w.state = 'running' and not p.paused and p.held_since is null
       and p.ready_at < statement_timestamp() + interval '1 second' and w.id = any ($1)`,
    [backfillIds, DEFAULT_LIMITS.concurrency],
  );
}

/** Taken before a plan's backfills or several of its ranges change. A worker never waits long for it. */
export async function lockPlan(q: Queryable, plan: string): Promise<void> {
  await q.query("set local lock_timeout = '1s'");
  await q.query("select from bellows.walk_plans where plan = $1 for no key update", [plan]);
}

/** Undefined if the job is stale, or a duplicate. */
export function claim(db: Database, { range, walk: backfillId, plan }: DueRange): Promise<Lease | undefined> {
  return db.transaction(async (session) => {
    await lockPlan(session, plan);
    if (!(await dueRanges(session, [backfillId])).some((due) => due.range === range)) return undefined;
    const [lease] = await session.query<Lease>(
      `update bellows.walk_ranges r set owner = $2, free_at = clock_timestamp() + $3
       from bellows.walks w join bellows.walk_plans p using (plan)
       where w.id = r.walk_id and r.id = (
         select id from bellows.walk_ranges where id = $1 and not done and free_at <= statement_timestamp()
         for no key update skip locked)
       returning r.id as range, owner, ${STORED_BACKFILL} as stored, limits, leaf as partition, span as bounds,
         ${WAIT_MS} as "waitMs",
         jsonb_build_object('pass', pass, 'position', position, 'done', done,
           'rowsWritten', rows_written, 'rowsStayed', rows_stayed) as checkpoint`,
      [range, randomUUID(), LEASE],
    );
    return lease;
  });
}

/** Sets a held range's columns, `$3` and up being `values`. False if the lease was lost. */
async function updateHeld(q: Queryable, lease: Lease, set: string, ...values: unknown[]): Promise<boolean> {
  const rows = await q.query(`update bellows.walk_ranges set ${set} where id = $1 and owner = $2 returning id`, [
    lease.range,
    lease.owner,
    ...values,
  ]);
  return rows.length > 0;
}

/** For work outside batches, which renew by themselves. False if it should stop. */
export function renew(q: Queryable, lease: Lease): Promise<boolean> {
  return updateHeld(q, lease, "free_at = clock_timestamp() + $3", LEASE);
}

/** False if the lease was lost. */
export function setRangeDone(q: Queryable, lease: Lease, isDone: boolean): Promise<boolean> {
  return updateHeld(q, lease, "done = $3", isDone);
}

export async function storeBounds<Kind extends KeyRange | PageRange>(
  q: Queryable,
  lease: Lease,
  bounds: Kind,
): Promise<Kind> {
  await updateHeld(q, lease, "span = $3", JSON.stringify(bounds));
  return bounds;
}

export async function release(q: Queryable, lease: Lease, restMs: number): Promise<void> {
  await updateHeld(q, lease, "owner = null, free_at = clock_timestamp() + $3 * interval '1 millisecond'", restMs);
}

/** Pays for rows just written, and returns the milliseconds to wait. The batch's own time counts towards the price. */
export async function pay(q: Queryable, plan: string, rows: number, rowsPerSecond: number): Promise<number> {
  const [bucket] = await q.query<{ waitMs: number }>(
    `update bellows.walk_plans
     set ready_at = greatest(ready_at, clock_timestamp() - interval '100 milliseconds') + $2 * interval '1 second'
     where plan = $1 returning ${WAIT_MS} as "waitMs"`,
    [plan, rows / rowsPerSecond],
  );
  return bucket?.waitMs ?? 0;
}
