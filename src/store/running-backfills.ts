// Stores a backfill, finds those that run, and ends them.

import type { ErrorReport } from "../errors.js";
import type { Queryable } from "../postgres/connection/session.js";
import type { Partition, StoredBackfill } from "./stored-backfill.js";

export const STORED_BACKFILL = `jsonb_build_object(
  'id', w.id::text, 'plan', w.plan, 'key', w.key, 'backfill', w.walk, 'settings', w.settings)`;

const NO_RANGE_LEFT = "not exists (select from bellows.walk_ranges where walk_id = w.id and not done)";

export interface RunningBackfill {
  readonly stored: StoredBackfill;
  readonly isExhausted: boolean;
}

/** Taken before a plan's backfills or several of its ranges change. A worker never waits long for it. */
export async function lockPlan(q: Queryable, plan: string): Promise<void> {
  await q.query("set local lock_timeout = '1s'");
  await q.query("select from bellows.walk_plans where plan = $1 for no key update", [plan]);
}

/** Returns its id, or undefined if another process has stored it first. */
export async function insertBackfill(
  q: Queryable,
  { plan, key, backfill, settings }: Omit<StoredBackfill, "id">,
  partitions: readonly Partition[],
  state: "running" | "done",
): Promise<string | undefined> {
  const [created] = await q.query<{ id: string }>(
    `insert into bellows.walks (plan, key, walk, settings, verifies, leaves, state)
     values ($1, $2, $3, $4, $5, $6, $7) on conflict (plan, key) do nothing returning id`,
    [
      plan,
      key,
      JSON.stringify(backfill),
      JSON.stringify(settings),
      backfill.checks.length > 0,
      partitions.map((partition) => partition.fingerprint),
      state,
    ],
  );
  return created?.id;
}

export function runningBackfills(q: Queryable, plans: readonly string[] | undefined): Promise<RunningBackfill[]> {
  return q.query<RunningBackfill>(
    `select ${STORED_BACKFILL} as stored, ${NO_RANGE_LEFT} as "isExhausted" from bellows.walks w
     where state = 'running' and ($1::text[] is null or plan = any ($1))`,
    [plans],
  );
}

/** The fingerprints of the partitions that its ranges were planned for. Undefined unless it runs. */
export async function readPlannedPartitions(q: Queryable, id: string): Promise<string[] | undefined> {
  const [row] = await q.query<{ fingerprints: string[] }>(
    "select leaves as fingerprints from bellows.walks where id = $1 and state = 'running'",
    [id],
  );
  return row?.fingerprints;
}

async function end(q: Queryable, id: string, error: ErrorReport | null, only: string): Promise<boolean> {
  const ended = await q.query(
    `update bellows.walks w set state = $2, error = $3 where id = $1 and state = 'running' and ${only} returning id`,
    [id, error ? "failed" : "done", error && JSON.stringify(error)],
  );
  return ended.length > 0;
}

/** Ends a backfill that has no range left, as failed if there is an `error`. True if this call ended it. */
export async function endIfExhausted(tx: Queryable, id: string, error: ErrorReport | null): Promise<boolean> {
  const isEnded = await end(tx, id, error, NO_RANGE_LEFT);
  if (isEnded && !error) await tx.query("delete from bellows.walk_rows where walk_id = $1", [id]);
  return isEnded;
}

/** True if this call ended the backfill. */
export function endAsFailed(q: Queryable, id: string, error: ErrorReport): Promise<boolean> {
  return end(q, id, error, "true");
}
