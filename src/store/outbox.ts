// The notifications that are still to be delivered. `writeEvent` adds them. No lock is held during a delivery.

import type { Channel } from "../notify-options.js";
import type { Gate, Phase } from "../plan/lifecycle.js";
import type { Queryable } from "../postgres/connection/session.js";

/** What a notification tells of its event. */
export interface Facts {
  /** The same in every delivery of one event. */
  readonly id: string;
  readonly event: "gate-reached" | "failed" | "held-back" | "done";
  readonly database: string;
  readonly plan: string;
  readonly phase: Phase | null;
  readonly gate: Gate | null;
  /** When the event happened, in ISO 8601. */
  readonly at: string;
  readonly by: string;
  readonly reason: string;
}

export interface Claimed {
  readonly channel: Channel;
  readonly eventId: string;
  /** This one included. */
  readonly attempts: number;
  readonly facts: Facts;
}

export interface Refusal {
  readonly cause: string;
  /** For how long the receiver wants to be sent nothing at all. */
  readonly pauseMs?: number;
}

/** Ends the error of a notification whose lease stands for such a pause. A process that starts hurries no lease. */
const PAUSED = " and asked for a pause";

export interface Backlog {
  readonly channel: Channel;
  readonly count: number;
  readonly oldestSeconds: number;
  readonly lastError: string | null;
}

/** From now on every process keeps its events for these channels. What waits out a backoff is due at once. */
export async function subscribe(q: Queryable, channels: readonly Channel[]): Promise<void> {
  await q.query(
    `with hurried as (
       update bellows.notifications set due_at = clock_timestamp() where (channel, event_id) in (
         select channel, event_id from bellows.notifications where channel = any ($1) and due_at > clock_timestamp()
         for no key update skip locked))
     insert into bellows.channels select unnest($1::text[]) on conflict do nothing`,
    [channels],
  );
}

/** For a person to run. It drops the channel's undelivered notifications too. */
export function unsubscribeSql(channel: Channel): string {
  return `DELETE FROM bellows.channels WHERE name = '${channel}';`;
}

/** Those tried least go first, so that some which the receiver always refuses hold up no other. */
export async function claim(q: Queryable, channel: Channel, leaseMs: number): Promise<Claimed | undefined> {
  const [row] = await q.query<Omit<Claimed, "facts"> & Omit<Facts, "at"> & { at: Date }>(
    `update bellows.notifications n
     set attempts = attempts + 1, leased_until = clock_timestamp() + $2 * interval '1 millisecond'
     from bellows.events e where e.id = n.event_id and channel = $1 and event_id = (
       select event_id from bellows.notifications
       where channel = $1 and greatest(due_at, leased_until) <= clock_timestamp() and not exists (
         select from bellows.notifications where channel = $1 and leased_until > clock_timestamp() and last_error like $3)
       order by attempts, event_id limit 1 for no key update skip locked)
     returning event_id as "eventId", attempts, n.id,
       case e.event when 'hold-began' then 'held-back' else e.event end as event,
       current_database() as database, e.plan, e.phase, e.gate, e.at, e.actor as "by", e.reason`,
    [channel, leaseMs, `%${PAUSED}`],
  );
  if (!row) return undefined;
  const { eventId, attempts, ...facts } = row;
  return { channel, eventId, attempts, facts: { ...facts, at: facts.at.toISOString() } };
}

export async function markDelivered(q: Queryable, { channel, eventId }: Claimed): Promise<void> {
  await q.query("delete from bellows.notifications where channel = $1 and event_id = $2", [channel, eventId]);
}

export async function putOff(
  q: Queryable,
  claimed: Claimed,
  { cause, pauseMs = 0 }: Refusal,
  delayMs: number,
): Promise<void> {
  await q.query(
    `update bellows.notifications
     set last_error = $4, leased_until = clock_timestamp() + $6 * interval '1 millisecond',
       due_at = clock_timestamp() + $5 * interval '1 millisecond'
     where channel = $1 and event_id = $2 and attempts = $3`,
    [claimed.channel, claimed.eventId, claimed.attempts, pauseMs > 0 ? cause + PAUSED : cause, delayMs, pauseMs],
  );
}

/** One entry for each channel that was ever subscribed to. */
export function readBacklog(q: Queryable): Promise<Backlog[]> {
  return q.query<Backlog>(
    `select c.name as channel, count(e.id)::integer as count,
       coalesce(extract(epoch from clock_timestamp() - min(e.at)), 0)::float8 as "oldestSeconds",
       (array_agg(last_error order by e.id desc) filter (where last_error is not null))[1] as "lastError"
     from bellows.channels c left join bellows.notifications n on n.channel = c.name
       left join bellows.events e on e.id = n.event_id
     group by c.name order by c.name`,
  );
}
