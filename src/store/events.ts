import type { Gate, Phase, State } from "../plan/lifecycle.js";
import type { Queryable } from "../postgres/connection/session.js";
import { isWhole } from "./plans.js";

export interface PlanEvent {
  readonly plan: string;
  readonly event: string;
  readonly from: State;
  readonly to: State;
  readonly phase: Phase | null;
  readonly gate: Gate | null;
  readonly by: string;
  readonly ref: string | null;
  readonly reason: string;
}

/** An event that people are told of goes into the outbox too, under one id for all channels. */
export async function writeEvent(tx: Queryable, entry: PlanEvent): Promise<void> {
  await tx.query(
    `with written as (
       insert into bellows.events (plan, event, from_state, to_state, phase, gate, actor, ref, reason)
       values ($1, $2, $3, $4, $5, $6, $7, $8, $9) returning id, event, pg_catalog.gen_random_uuid() as uuid)
     insert into bellows.notifications (event_id, channel, id)
     select id, name, uuid from written, bellows.channels
     where event in ('gate-reached', 'failed', 'hold-began', 'done') and ${isWhole("$1")}`,
    [entry.plan, entry.event, entry.from, entry.to, entry.phase, entry.gate, entry.by, entry.ref, entry.reason],
  );
}

/** Oldest first, for one plan or for all. */
export function readEvents(q: Queryable, plan?: string): Promise<(PlanEvent & { readonly at: string })[]> {
  return q.query(
    `select plan, to_char(at at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as at, event, from_state as "from",
       to_state as "to", phase, gate, actor as "by", ref, reason
     from bellows.events where $1::text is null and ${isWhole("plan")} or plan = $1 order by id`,
    [plan ?? null],
  );
}

/** By plan id. */
export async function readLastEventIds(q: Queryable): Promise<Map<string, string>> {
  const rows = await q.query<{ plan: string; id: string }>(
    `select plan, max(id) as id from bellows.events where ${isWhole("plan")} group by plan`,
  );
  return new Map(rows.map(({ plan, id }) => [plan, id]));
}

export interface EventTotals {
  readonly plan: string;
  readonly holds: number;
  readonly failures: number;
  /** When the plan entered its state, in Unix time. */
  readonly since: number | null;
}

export function readEventTotals(q: Queryable): Promise<EventTotals[]> {
  return q.query<EventTotals>(
    `select plan, count(*) filter (where event = 'hold-began')::float8 as holds,
       count(*) filter (where event = 'failed')::float8 as failures,
       extract(epoch from max(at) filter (where from_state <> to_state))::float8 as since
     from bellows.events where ${isWhole("plan")} group by plan`,
  );
}

/** Places in the history of all plans. */
export interface Lifetime {
  readonly started: number;
  /** Null while the plan is in flight. */
  readonly ended: number | null;
}

export async function readLifetimes(q: Queryable): Promise<Map<string, Lifetime>> {
  const rows = await q.query<Lifetime & { id: string }>(
    `select p.id, min(e.id)::float8 as started,
       max(e.id) filter (where e.to_state = p.state and e.from_state <> e.to_state
         and p.state in ('done', 'rolled-back', 'skipped'))::float8 as ended
     from bellows.plans p join bellows.events e on e.plan = p.id where ${isWhole("p.id")} group by p.id`,
  );
  return new Map(rows.map(({ id, ...lifetime }) => [id, lifetime]));
}

/** The transaction in which this run of the plan reached `switch-reads`, if it has. */
export async function readSwitchGateXid(q: Queryable, plan: string): Promise<string | null> {
  const [row] = await q.query<{ xid: string }>(
    `select xmin::text as xid from bellows.events
     where plan = $1 and event = 'gate-reached' and gate = 'switch-reads'
       and id > (select max(id) from bellows.events where plan = $1 and event in ('started', 'undo-started'))
     order by id desc limit 1`,
    [plan],
  );
  return row?.xid ?? null;
}
