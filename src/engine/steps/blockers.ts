import type { Queryable } from "../../postgres/connection/session.js";

interface Blocker {
  readonly pid: number;
  readonly role: string | null;
  readonly application: string | null;
  readonly state: string | null;
  readonly seconds: number | null;
}

function describe({ pid, role, application, state, seconds }: Blocker): string {
  if (pid === 0) return "a prepared transaction (see pg_prepared_xacts)";
  const facts = [
    role && `role ${role}`,
    application && `application ${application}`,
    state,
    seconds !== null && `transaction open for ${seconds} s`,
  ].filter(Boolean);
  return facts.length > 0 ? `session ${pid} (${facts.join(", ")})` : `session ${pid}`;
}

/** Oldest first. Their SQL is left out: it may hold secrets. `pids` is SQL for an array, from `value` as `$1`. */
async function readSessions(q: Queryable, pids: string, value: unknown): Promise<string[]> {
  const rows = await q.query<Blocker>(
    `select pid, usename as role, application_name as application, state,
       extract(epoch from clock_timestamp() - xact_start)::integer as seconds
     from (select distinct unnest(${pids}) as pid) blocking
     left join pg_catalog.pg_stat_activity using (pid)
     order by xact_start limit 5`,
    [value],
  );
  return rows.map(describe);
}

/** The sessions that `pid` waits for right now. */
export function findBlockers(q: Queryable, pid: number): Promise<string[]> {
  return readSessions(q, "pg_catalog.pg_blocking_pids($1)", pid);
}

export function describeSessions(q: Queryable, pids: readonly number[]): Promise<string[]> {
  return readSessions(q, "$1::integer[]", pids);
}
