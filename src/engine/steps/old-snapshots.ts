// The catalog has no past, but rows do. A snapshot from before a backfill would find the new columns, and find them empty.

import { BellowsError } from "../../errors.js";
import { readSwitchGateXid } from "../../store/events.js";
import { Overtaken, readPlan } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { sleep, stopIfAborted } from "../waiting.js";
import { describeSessions } from "./blockers.js";
import { type Hold, WARN_AFTER_MS } from "./lock-guard.js";

const LONGEST_PAUSE_MS = 500;

/** Any role may read these columns. Vacuums and index builds hold a snapshot for hours, and show it to nobody. */
const HOLDERS = `select pid, pid || ' ' || virtualxid as id
  from pg_catalog.pg_stat_activity join pg_catalog.pg_locks using (pid)
  where datname = pg_catalog.current_database() and usesysid is not null
    and pg_catalog.age(backend_xmin) >= coalesce(pg_catalog.age($2::xid), -2147483647)
    and locktype = 'virtualxid' and virtualxid = virtualtransaction and pid <> pg_catalog.pg_backend_pid()
    and pid not in (select pid from pg_catalog.pg_stat_progress_vacuum union all select pid from pg_catalog.pg_stat_progress_create_index)
    and ($1::text[] is null or pid || ' ' || virtualxid = any ($1))`;

/** Returns once every transaction that holds such a snapshot now has let go of it. */
export async function outlastSnapshots(hold: Hold, plan: StoredPlan): Promise<void> {
  const { session, context, signal } = hold;
  const timeoutMs = context.lockDeadlineMs;
  const started = performance.now();
  // A snapshot that is younger than the plan's arrival at the gate sees every filled row.
  const gateXid = await readSwitchGateXid(session, plan.id);
  let ids: string[] | null = null;
  let warned = false;
  for (let pauseMs = 5; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
    const holders: { pid: number; id: string }[] = await session.query(HOLDERS, [ids, gateXid]);
    if (holders.length === 0) return;
    ids = holders.map(({ id }) => id);
    const elapsed = performance.now() - started;
    if (elapsed > timeoutMs || (!warned && elapsed > WARN_AFTER_MS)) {
      const pids = holders.map(({ pid }) => pid);
      const who = `${(await describeSessions(session, pids)).join(", ")}, which may still see the rows as they were before the backfill`;
      if (elapsed > timeoutMs) {
        throw new BellowsError(
          "lock_timeout",
          `Plan ${plan.id} has waited ${(elapsed / 1000).toFixed(1)} s for ${who}.`,
          `Let that transaction finish, or end it with pg_terminate_backend, then run \`bellows up ${plan.id}\`.`,
        );
      }
      warned = true;
      context.logger.warn({ plan: plan.id }, `The plan is waiting for ${who}.`);
    }
    await sleep(pauseMs, signal);
    stopIfAborted(signal);
    if ((await readPlan(session, plan.id)).run !== plan.run) throw new Overtaken();
  }
}
