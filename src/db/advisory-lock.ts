import { createHash } from "node:crypto";
import type { Session } from "./session.js";

export function lockKey(...name: readonly string[]): string {
  const digest = createHash("sha256").update(JSON.stringify(["bellows", ...name]));
  return digest.digest().readBigInt64BE().toString();
}

/**
 * Takes a lock that lasts until `unlock` or the session's end. It never waits in the server: a waiting statement
 * holds a snapshot, which the holder's concurrent index build would wait for in turn.
 */
export async function tryLock(session: Session, key: string): Promise<boolean> {
  const [row] = await session.query<{ held: boolean }>("select pg_catalog.pg_try_advisory_lock($1) as held", [key]);
  return row?.held === true;
}

export async function unlock(session: Session, key: string): Promise<void> {
  await session.query("select pg_catalog.pg_advisory_unlock($1)", [key]);
}
