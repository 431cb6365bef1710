// The user may add or replace a trigger while a fill runs. A batch then refuses to write, and its job guards the trigger.

import { sqlState } from "../postgres/connection/pg-error.js";
import type { Session } from "../postgres/connection/session.js";
import { qualified } from "../postgres/sql/quote.js";
import { guardTriggers } from "../postgres/sql/trigger-guards.js";
import { commitWhileHeld } from "../store/batches.js";
import { givesWay, type Job } from "./attempt.js";

/** False if the application was in the way. The range then rests, which lets the queries behind the lock through. */
export async function guardAgain(session: Session, { range, lockTimeoutMs }: Job): Promise<boolean> {
  const { backfill, settings } = range.stored;
  if (!backfill.guard) return true;
  try {
    await commitWhileHeld(session, range, settings, [
      // Autovacuum yields only to a session that has waited for deadlock_timeout. This lock's wait holds up no query.
      `select set_config('lock_timeout', (extract(epoch from current_setting('deadlock_timeout')::interval) * 1000 + 500)::integer::text, true)`,
      `lock table ${qualified(backfill.table)} in share update exclusive mode`,
      `set local lock_timeout = ${lockTimeoutMs}`,
      // lock_timeout counts each partition apart, while the first one's queries already wait.
      `set local statement_timeout = ${Math.max(lockTimeoutMs * 2, 50)}`,
      `lock table ${qualified(backfill.table)} in share row exclusive mode`,
      "set local statement_timeout = 0",
      ...guardTriggers(backfill.table, backfill.guard),
      // A partition that was detached meanwhile may still have a range.
      ...guardTriggers(range.partition.table, backfill.guard),
    ]);
    return true;
  } catch (error) {
    if (givesWay(sqlState(error))) return false;
    throw error;
  }
}
