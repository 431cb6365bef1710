// Reads the counters that tell of use. They only rise, so two readings show what happened between them.

import type { OldShape } from "../../../plan/step.js";
import { describeError, isConnectionLost, sqlState } from "../../../postgres/connection/pg-error.js";
import type { Queryable } from "../../../postgres/connection/session.js";
import { IS_NO_STORAGE_LINK, readAuroraReaders } from "../../../postgres/replicas.js";
import { display, qualified } from "../../../postgres/sql/quote.js";
import { spellingsOf } from "./statements.js";

export interface Entry {
  /** For the statements whose text is hidden, which are summed by role, `hiddenKey(role)`. */
  readonly key: string;
  readonly role: string;
  readonly query: string | null;
  readonly isTopLevel: boolean;
  readonly calls: number;
}

export interface Statistics {
  readonly resetAt: number;
  readonly evictions: number;
  readonly entries: readonly Entry[];
}

export interface Sample {
  /** By table. */
  readonly writes: Readonly<Record<string, number>>;
  readonly statistics: Statistics | null;
  readonly unknowns: readonly string[];
}

export const hiddenKey = (role: string): string => `hidden:${role}`;

const UNSEEN = "so reads cannot be seen";

const SERVER = `select current_setting('pg_stat_statements.track', true) as track,
  current_setting('compute_query_id') as "queryIds",
  (select extnamespace::regnamespace::text from pg_catalog.pg_extension where extname = 'pg_stat_statements') as schema,
  (select count(*)::integer from pg_catalog.pg_stat_replication r where ${IS_NO_STORAGE_LINK} and not exists (
    select from pg_catalog.pg_replication_slots where active_pid = r.pid and slot_type = 'logical')) as replicas`;

interface Server {
  readonly track: string | null;
  readonly queryIds: string;
  /** Quoted. */
  readonly schema: string | null;
  readonly replicas: number;
}

/** Only the statements in whose text a table's name appears are worth parsing. */
async function readStatistics(tx: Queryable, schema: string, shapes: readonly OldShape[]): Promise<Statistics> {
  const entries = await tx.query<Entry>(
    `select case when text is null then $2 || role else concat_ws(':', userid, id, top) end as key,
       role, text as query, top as "isTopLevel", sum(calls)::float8 as calls
     from (select userid, pg_catalog.pg_get_userbyid(userid)::text as role, calls, toplevel or queryid is null or query is null as top,
             case when query is not null then queryid end as id, case when queryid is not null then query end as text
           from ${schema}.pg_stat_statements
           where dbid = (select oid from pg_catalog.pg_database where datname = current_database())) listed
     where text is null or exists (select from unnest($1::text[]) name where strpos(lower(text), lower(name)) > 0)
     group by 1, 2, 3, 4`,
    [spellingsOf(shapes), hiddenKey("")],
  );
  const [info] = await tx.query<Omit<Statistics, "entries">>(
    `select (extract(epoch from stats_reset) * 1000)::float8 as "resetAt", dealloc::float8 as evictions from ${schema}.pg_stat_statements_info`,
  );
  return { resetAt: info?.resetAt ?? 0, evictions: info?.evictions ?? 0, entries };
}

/** The server's refusal, as a text, in place of an error that would end the transaction. */
async function tolerating<Result extends object>(tx: Queryable, read: () => Promise<Result>): Promise<Result | string> {
  await tx.query("savepoint reading");
  try {
    return await read();
  } catch (error) {
    if (sqlState(error) === undefined || isConnectionLost(error)) throw error;
    await tx.query("rollback to reading");
    return describeError(error);
  }
}

/** The statistics, or why there are none. */
async function statisticsOf(
  tx: Queryable,
  { schema, track, queryIds }: Server,
  shapes: readonly OldShape[],
): Promise<Statistics | string> {
  if (schema === null) return `pg_stat_statements is not installed in this database, ${UNSEEN}.`;
  if (track === "none" || queryIds === "off") return `pg_stat_statements is set to track nothing, ${UNSEEN}.`;
  const found = await tolerating(tx, () => readStatistics(tx, schema, shapes));
  return typeof found === "string" ? `pg_stat_statements does not answer, ${UNSEEN}: ${found}.` : found;
}

async function unseenReplicas(tx: Queryable, { replicas }: Server): Promise<string[]> {
  const readers = replicas > 0 ? [] : await tolerating(tx, () => readAuroraReaders(tx));
  if (typeof readers === "string")
    return [`Aurora's readers cannot be listed, and may run statements unseen: ${readers}.`];
  return replicas + readers.length > 0
    ? ["A replica is connected, and the statements that run there cannot be seen."]
    : [];
}

export async function takeSample(tx: Queryable, shapes: readonly OldShape[]): Promise<Sample> {
  if (shapes.length === 0) return { writes: {}, statistics: null, unknowns: [] };
  const [server] = (await tx.query<Server>(SERVER)) as [Server];
  const unknowns = await unseenReplicas(tx, server);
  const writes: [string, number][] = [];
  for (const { table, counter } of shapes) {
    if (!counter) continue;
    const sql = `select (case when is_called then last_value else 0 end)::float8 as count from ${qualified(counter)}`;
    const found = await tolerating(tx, () => tx.query<{ count: number }>(sql));
    if (typeof found === "string") unknowns.push(`The writes to ${display(table)} cannot be counted: ${found}.`);
    else writes.push([display(table), found[0]?.count ?? 0]);
  }
  const found = await statisticsOf(tx, server, shapes);
  if (typeof found === "string") unknowns.push(found);
  return { writes: Object.fromEntries(writes), statistics: typeof found === "string" ? null : found, unknowns };
}
