// A plan's limits: its file's, with what `tune` has set on top.

import type { BackfillSettings, Plan } from "../plan/schema.js";
import type { Queryable } from "../postgres/connection/session.js";

export const DEFAULT_LIMITS = {
  concurrency: 4,
  maxReplicaLag: "10s",
  maxReplicaLagBytes: 256 * 2 ** 20,
  maxArchiveBacklog: 64,
  maxLockWaiters: 5,
} as const;

/** Null takes the file's value away. */
export type Overrides = { readonly [Name in keyof BackfillSettings]?: BackfillSettings[Name] | null };

/** The part of a plan's `backfill` that can be tuned. The rest shapes its steps. */
export function limitsOf({ triggers: _triggers, ...limits }: Plan["backfill"] = {}): BackfillSettings {
  return limits;
}

/** Stores the file's limits. One that differs from the last time replaces its override. */
export async function setLimits(q: Queryable, plan: string, limits: BackfillSettings): Promise<void> {
  await q.query(
    `insert into bellows.walk_plans as p (plan, declared) values ($1, $2)
     on conflict (plan) do update set declared = $2, tuned = p.tuned - array(
       select name from jsonb_object_keys(p.tuned) name where p.declared->name is distinct from excluded.declared->name)`,
    [plan, JSON.stringify(limitsOf(limits))],
  );
}

/** For one schema's backfill, whose copy of the limits may be older than the plan's. */
export async function setLimitsIfNone(q: Queryable, plan: string, limits: BackfillSettings): Promise<void> {
  await q.query("insert into bellows.walk_plans (plan, declared) values ($1, $2) on conflict do nothing", [
    plan,
    JSON.stringify(limitsOf(limits)),
  ]);
}

/** With `reset`, the earlier overrides go first. False if nothing has changed. */
export async function overrideLimits(
  q: Queryable,
  plan: string,
  overrides: Overrides,
  reset: boolean,
): Promise<boolean> {
  const tuned = "case when $3 then '{}' else tuned end || $2::jsonb";
  const changed = await q.query(
    `update bellows.walk_plans set tuned = ${tuned} where plan = $1 and tuned <> ${tuned} returning plan`,
    [plan, JSON.stringify(overrides), reset],
  );
  return changed.length > 0;
}

/** Over `walk_plans`: how long until the rows written so far are paid for, under `maxRowsPerSecond`. */
export const DEBT_MS = "greatest(0, extract(epoch from ready_at - clock_timestamp()) * 1000)::float8";

/** Pays for rows just written, and returns the milliseconds to wait. The batch's own time counts towards the price. */
export async function pay(q: Queryable, plan: string, rows: number, rowsPerSecond: number): Promise<number> {
  const [bucket] = await q.query<{ waitMs: number }>(
    `update bellows.walk_plans
     set ready_at = greatest(ready_at, clock_timestamp() - interval '100 milliseconds') + $2 * interval '1 second'
     where plan = $1 returning ${DEBT_MS} as "waitMs"`,
    [plan, rows / rowsPerSecond],
  );
  return bucket?.waitMs ?? 0;
}
