// The last reading of each plan, which all workers share. `status` loads this file, so it imports no parser.

import type { BackfillSettings } from "../plan/schema.js";
import type { Queryable } from "../postgres/connection/session.js";
import type { Health, Holding } from "./health-reports.js";
import { findings } from "./health-reports.js";
import type { Overrides } from "./limits.js";

const READ_EVERY = "500 milliseconds";
/** After this, another worker takes the reading that one has begun. */
const TURN = "3 seconds";
const IS_FRESH = "health_at > clock_timestamp() - interval '5 seconds'";

/** A WAL position that the primary had reached at a time, kept until every standby has replayed it. */
export interface Mark {
  readonly lsn: number;
  readonly atMs: number;
}

export interface Measurement {
  readonly health: Health;
  readonly mark: Mark | null;
}

export interface Standing {
  readonly limits: BackfillSettings;
  /** A current reading says so, and the plan is not paused. */
  readonly mayWork: boolean;
  /** The caller is to take the next reading. */
  readonly isOurTurn: boolean;
  readonly mark: Mark | null;
}

export interface HoldChange {
  readonly plan: string;
  readonly event: "hold-began" | "hold-ended";
  readonly reason: string;
}

export interface Steering {
  readonly tuned: Overrides;
  readonly health: Health | null;
  readonly holding: Holding | null;
}

export async function readStanding(q: Queryable, plan: string): Promise<Standing | undefined> {
  const [standing] = await q.query<Standing>(
    `with turn as (
       update bellows.walk_plans set health_due = clock_timestamp() + $2 where plan = (
         select plan from bellows.walk_plans where plan = $1 and not paused and health_due <= clock_timestamp()
         for no key update skip locked)
       returning plan)
     select limits, ${IS_FRESH} and held_since is null and not paused as "mayWork",
       exists (select from turn) as "isOurTurn", wal_mark as mark
     from bellows.walk_plans where plan = $1`,
    [plan, TURN],
  );
  return standing;
}

/** Returns the change to announce, if any. After five holds in quick succession, one a minute is announced. */
export async function storeReading(
  tx: Queryable,
  plan: string,
  { health, mark }: Measurement,
): Promise<HoldChange | undefined> {
  const reasons = findings(health, "holding");
  const holds = reasons.length > 0;
  const [row] = await tx.query<{ announces: boolean }>(
    `update bellows.walk_plans set health = $2, wal_mark = $3, health_at = clock_timestamp(),
       health_due = clock_timestamp() + $5, held_since = case when $4 then coalesce(held_since, clock_timestamp()) end
     where plan = $1
     returning hold_announced <> $4 and (hold_announced or announce_at <= clock_timestamp()) as announces`,
    [plan, JSON.stringify(health), JSON.stringify(mark), holds, READ_EVERY],
  );
  if (!row?.announces) return undefined;
  await tx.query(
    `update bellows.walk_plans set hold_announced = $2, announce_at = case when $2
       then greatest(announce_at, clock_timestamp() - interval '4 minutes') + interval '1 minute' else announce_at end
     where plan = $1`,
    [plan, holds],
  );
  if (holds) return { plan, event: "hold-began", reason: `Holding back: ${reasons.join("; ")}` };
  return { plan, event: "hold-ended", reason: "Going on: no signal is over its limit" };
}

/** By plan id. A reading that is stale, or whose backfill no longer runs, is left out. */
export async function readSteering(q: Queryable): Promise<Map<string, Steering>> {
  const rows = await q.query<Omit<Steering, "holding"> & { plan: string; since: Date | null }>(
    `select plan, tuned, held_since as since, case when ${IS_FRESH} and not paused
       and exists (select from bellows.walks w where w.plan = p.plan and state = 'running') then health end as health
     from bellows.walk_plans p`,
  );
  return new Map(
    rows.map(({ plan, tuned, health, since }) => {
      const holding = health && since && { since: since.toISOString(), reason: findings(health, "holding").join("; ") };
      return [plan, { tuned, health, holding }];
    }),
  );
}
