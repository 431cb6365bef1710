import type { Gate, Phase, State } from "../plan/lifecycle.js";
import type { Queryable } from "../postgres/connection/session.js";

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
     where event in ('gate-reached', 'failed', 'hold-began', 'done')`,
    [entry.plan, entry.event, entry.from, entry.to, entry.phase, entry.gate, entry.by, entry.ref, entry.reason],
  );
}

/** Oldest first, for one plan or for all. */
export function readEvents(q: Queryable, plan?: string): Promise<(PlanEvent & { readonly at: string })[]> {
  return q.query(
    `select plan, to_char(at at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as at, event, from_state as "from",
       to_state as "to", phase, gate, actor as "by", ref, reason
     from bellows.events where $1::text is null or plan = $1 order by id`,
    [plan ?? null],
  );
}
