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
