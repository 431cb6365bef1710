import type { Queryable } from "../db/session.js";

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

/** The sessions that `pid` waits for right now, oldest first. Their SQL is left out: it may hold secrets. */
export async function findBlockers(q: Queryable, pid: number): Promise<string[]> {
  const rows = await q.query<Blocker>(
    `select pid, usename as role, application_name as application, state,
       extract(epoch from clock_timestamp() - xact_start)::integer as seconds
     from (select distinct unnest(pg_catalog.pg_blocking_pids($1)) as pid) blocking
     left join pg_catalog.pg_stat_activity using (pid)
     order by xact_start limit 5`,
    [pid],
  );
  return rows.map(describe);
}
