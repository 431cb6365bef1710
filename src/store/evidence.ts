import type { Queryable } from "../postgres/connection/session.js";
import type { Evidence } from "./evidence-report.js";
import type { StoredPlan } from "./stored-plan.js";

/** The latest evidence of each plan that waits at a gate. */
export async function readEvidence(q: Queryable): Promise<Map<string, Evidence>> {
  const rows = await q.query<{ plan: string; report: Evidence }>(
    `select plan, report from bellows.evidence e join bellows.plans p on (p.id, p.run, p.cursor) = (e.plan, e.run, e.cursor)
     where state = 'waiting' and report is not null`,
  );
  return new Map(rows.map(({ plan, report }) => [plan, report]));
}

/** Makes other observers wait until the transaction ends, so that samples are stored in the order of their taking. */
export async function lockLedger<Ledger>(tx: Queryable, { id, run, cursor }: StoredPlan): Promise<Ledger | null> {
  const [row] = await tx.query<{ ledger: Ledger | null }>(
    `insert into bellows.evidence as e (plan, run, cursor) values ($1, $2, $3)
     on conflict (plan) do update set plan = e.plan
     returning case when (run, cursor) = ($2, $3) then ledger end as ledger`,
    [id, run, cursor],
  );
  return row?.ledger ?? null;
}

/** What an earlier gate of this run left. The first look at a later gate replaces it. */
export async function readEarlierLedger<Ledger>(q: Queryable, { id, run, cursor }: StoredPlan): Promise<Ledger | null> {
  const [row] = await q.query<{ ledger: Ledger | null }>(
    "select ledger from bellows.evidence where plan = $1 and run = $2 and cursor < $3",
    [id, run, cursor],
  );
  return row?.ledger ?? null;
}

/** An observer that the plan has left behind stores nothing. */
export async function writeEvidence(
  tx: Queryable,
  { id, run, cursor }: StoredPlan,
  ledger: object | null,
  report: Evidence,
): Promise<void> {
  await tx.query(
    `update bellows.evidence set (run, cursor, ledger, report) = ($2, $3, $4, $5)
     where plan = $1 and (run, cursor) <= ($2, $3)`,
    [id, run, cursor, ledger && JSON.stringify(ledger), JSON.stringify(report)],
  );
}

export interface GateTimes {
  /** All in milliseconds, by the server's clock, which every observer shares. */
  readonly now: number;
  readonly reached: number;
  /** When the plan last passed `switch-reads`, in this run or an earlier one. */
  readonly switched: number | null;
}

export async function readGateTimes(q: Queryable, id: string): Promise<GateTimes> {
  const ms = (time: string): string => `(extract(epoch from ${time}) * 1000)::float8`;
  const [times] = await q.query<GateTimes>(
    `select ${ms("clock_timestamp()")} as now,
       ${ms("coalesce(max(at) filter (where event = 'gate-reached'), clock_timestamp())")} as reached,
       ${ms("max(at) filter (where event = 'gate-passed' and gate = 'switch-reads')")} as switched
     from bellows.events where plan = $1`,
    [id],
  );
  return times as GateTimes;
}
