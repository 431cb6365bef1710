import { createHash } from "node:crypto";
import type { ClientBase } from "pg";
import type { Session } from "./session.js";
import { awaitsAnswer } from "./silence.js";

export function lockKey(...name: readonly string[]): string {
  const digest = createHash("sha256").update(JSON.stringify(["bellows", ...name]));
  return digest.digest().readBigInt64BE().toString();
}

const HEARTBEAT_MS = 2000;
/** The server ends a holder that has been silent for this long: its process is frozen, or its connection half open. */
const LEASE = "15s";

const TRY_LOCK = `select case when pg_catalog.pg_try_advisory_lock($1)
  then pg_catalog.set_config('idle_session_timeout', '${LEASE}', false) is not null end as held`;

const holders = new WeakMap<ClientBase, { locks: number; stop(): void }>();

function startHeartbeat(client: ClientBase): () => void {
  const timer = setInterval(() => {
    if (!awaitsAnswer(client)) client.query("-- Bellows holds a lock").catch(() => {});
  }, HEARTBEAT_MS).unref();
  function stop(): void {
    clearInterval(timer);
    client.off("end", stop);
  }
  client.on("end", stop);
  return stop;
}

/**
 * Takes a lock that lasts until `unlock`, the session's end, or this process's silence. What it guards must therefore
 * run on the same session. It never waits in the server: a waiting statement holds a snapshot, which the holder's
 * concurrent index build would wait for in turn.
 */
export async function tryLock(session: Session, key: string): Promise<boolean> {
  const [row] = await session.query<{ held: boolean | null }>(TRY_LOCK, [key]);
  if (!row?.held) return false;
  const holder = holders.get(session.client) ?? { locks: 0, stop: startHeartbeat(session.client) };
  holder.locks++;
  holders.set(session.client, holder);
  return true;
}

export async function unlock(session: Session, key: string): Promise<void> {
  const holder = holders.get(session.client);
  const isLast = !holder || --holder.locks === 0;
  if (isLast) {
    holder?.stop();
    holders.delete(session.client);
  }
  await session.query(
    "select pg_catalog.pg_advisory_unlock($1), pg_catalog.set_config('idle_session_timeout', $2, false)",
    [key, isLast ? "0" : LEASE],
  );
}
