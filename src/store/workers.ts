import { lockKey } from "../postgres/connection/advisory-lock.js";
import type { Queryable } from "../postgres/connection/session.js";

export const HEARTBEAT_MS = 5000;

/** Also forgets the workers that were killed long ago. */
export async function markAlive(q: Queryable, id: string, name: string): Promise<void> {
  await q.query(
    `with forgotten as (
       delete from bellows.workers where id in (
         select id from bellows.workers where id <> $1 and seen_at < now() - interval '1 hour' for update skip locked))
     insert into bellows.workers (id, name) values ($1, $2) on conflict (id) do update set seen_at = default`,
    [id, name],
  );
}

export async function markGone(q: Queryable, id: string): Promise<void> {
  await q.query("delete from bellows.workers where id = $1", [id]);
}

/** The names of the workers that have not missed three heartbeats. */
export async function readLiveWorkers(q: Queryable): Promise<string[]> {
  const rows = await q.query<{ name: string }>(
    "select name from bellows.workers where seen_at > clock_timestamp() - $1 * interval '1 millisecond' order by name",
    [3 * HEARTBEAT_MS],
  );
  return rows.map(({ name }) => name);
}

/** For each of these plans that runs and that no process drives, a text that changes whenever one works on it. */
export async function readPulses(q: Queryable, ids: readonly string[]): Promise<Map<string, string>> {
  const rows = await q.query<{ id: string; pulse: string }>(
    `select id, concat(updated_at, health_at, (
         select sum(rows_seen + rows_written) from bellows.walk_ranges r join bellows.walks w on w.id = walk_id where w.plan = p.id)) as pulse
     from unnest($1::text[], $2::bigint[]) as wanted (id, key) join bellows.plans p using (id)
       left join bellows.walk_plans on plan = id
     where state = 'running' and not exists (
       select from pg_locks l join pg_database d on d.oid = l.database
       where locktype = 'advisory' and datname = current_database() and (classid::bigint << 32 | objid::bigint) = key)`,
    [ids, ids.map((id) => lockKey("plan", id))],
  );
  return new Map(rows.map(({ id, pulse }) => [id, pulse]));
}
