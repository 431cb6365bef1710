import type { Queryable } from "../../postgres/connection/session.js";

/** The application_name of the sessions that help a step to its locks. */
export const DRAINING = "bellows drain";

interface Blocker {
  readonly pid: number;
  readonly role: string | null;
  readonly application: string | null;
  readonly state: string | null;
  readonly seconds: number | null;
  /** The table that it works on, if it is an autovacuum worker. */
  readonly vacuums: string | null;
  readonly againstWraparound: boolean | null;
}

export interface Blockers {
  readonly names: string;
  /** What to do, if waiting or ending a transaction is not the answer. */
  readonly advice: string | undefined;
}

const limit = (name: string): string => `least(pg_catalog.current_setting('${name}')::integer,
  (select option_value::integer from pg_catalog.pg_options_to_table(reloptions) where option_name = '${name}'))`;

// An ordinary role sees little of an autovacuum worker: that it has no role, and its lock. The table's age tells the rest.
const VACUUM = `select coalesce((select t.oid from pg_catalog.pg_class t where t.reltoastrelid = c.oid), c.oid)::regclass::text as vacuums,
    coalesce(query like '%to prevent wraparound%', false) or query not like 'autovacuum:%' and (
      pg_catalog.age(relfrozenxid) > ${limit("autovacuum_freeze_max_age")}
      or pg_catalog.mxid_age(relminmxid) > ${limit("autovacuum_multixact_freeze_max_age")}) as "againstWraparound"
  from pg_catalog.pg_locks l join pg_catalog.pg_class c on c.oid = relation and relkind in ('r', 'm', 't')
  where l.pid = blocking.pid and mode = 'ShareUpdateExclusiveLock' and granted and usesysid is null limit 1`;

function describe({ pid, role, application, state, seconds, vacuums, againstWraparound }: Blocker): string {
  if (vacuums)
    return `${againstWraparound ? "an anti-wraparound vacuum" : "an autovacuum"} of ${vacuums} (process ${pid})`;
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
function readSessions(q: Queryable, pids: string, value: unknown): Promise<Blocker[]> {
  return q.query<Blocker>(
    `select pid, usename as role, application_name as application, state, vacuum.*,
       extract(epoch from clock_timestamp() - xact_start)::integer as seconds
     from (select distinct unnest(${pids}) as pid) blocking
     left join pg_catalog.pg_stat_activity using (pid)
     left join lateral (${VACUUM}) vacuum on true
     order by xact_start limit 5`,
    [value],
  );
}

function adviceOn({ pid, vacuums }: Blocker): string {
  return `That vacuum yields to nobody, and starts again if it is ended. Let it finish: pg_stat_progress_vacuum shows how far it is. To hurry it, run \`vacuum (freeze) ${vacuums}\`, which is not throttled, and while that waits have a superuser run \`select pg_cancel_backend(${pid})\`.`;
}

/** Costs a fraction of `findBlockers`. */
export async function waitsForLock(q: Queryable, pid: number): Promise<boolean> {
  return (
    (await q.query("select from pg_catalog.pg_stat_get_activity($1) where wait_event_type = 'Lock'", [pid])).length > 0
  );
}

/** The sessions that `pid` waits for right now, if any. */
export async function findBlockers(q: Queryable, pid: number): Promise<Blockers | undefined> {
  const others = `array(select unnest(pg_catalog.pg_blocking_pids($1))
    except select pid from pg_catalog.pg_stat_activity where application_name = '${DRAINING}')`;
  const found = await readSessions(q, others, pid);
  if (found.length === 0) return undefined;
  const vacuum = found.find(({ againstWraparound }) => againstWraparound);
  return { names: found.map(describe).join(", "), advice: vacuum && adviceOn(vacuum) };
}

export async function describeSessions(q: Queryable, pids: readonly number[]): Promise<string[]> {
  return (await readSessions(q, "$1::integer[]", pids)).map(describe);
}
