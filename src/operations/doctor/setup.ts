// The checks of what Bellows is given to work with: the server, the way to it, and its own schema.

import { describeError, sqlState } from "../../postgres/connection/pg-error.js";
import type { Pooling } from "../../postgres/connection/pooler.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { OLDEST_SERVER } from "../../postgres/connection/settings.js";
import { ident } from "../../postgres/sql/quote.js";
import { STORE_VERSION } from "../../store/migrate.js";
import { advice, type Finding, fine, problem } from "./finding.js";

/** Read before `doctor` makes its own transactions read-only. */
export async function checkServer(q: Queryable): Promise<Finding[]> {
  const rows = await q.query<{ version: string; major: number; database: string; standby: boolean; frozen: boolean }>(
    `select split_part(current_setting('server_version'), ' ', 1) as version, current_database() as database,
       current_setting('server_version_num')::integer / 10000 as major, pg_is_in_recovery() as standby,
       current_setting('default_transaction_read_only')::boolean as frozen`,
  );
  return rows.map(({ version, major, database, standby, frozen }) => {
    if (major < OLDEST_SERVER) {
      return problem(`PostgreSQL ${version} is too old.`, `Upgrade the server to ${OLDEST_SERVER} or later.`);
    }
    if (standby) return problem(`This PostgreSQL ${version} is a standby.`, "Connect to the primary.");
    if (frozen) return problem("Sessions are read-only.", "Turn default_transaction_read_only off for this role.");
    return fine(`PostgreSQL ${version}, database ${database}.`);
  });
}

export function checkPooler(pooling: Pooling): Finding[] {
  const hint = "Give Bellows a direct connection, or a pool in session mode. The application may keep its pooler.";
  const findings: Record<Pooling, Finding> = {
    none: fine("The connection is direct."),
    session: fine("The connection goes through a pooler in session mode."),
    transaction: problem(
      "The connection goes through a pooler in transaction mode, where Bellows' locks and settings do not hold.",
      hint,
    ),
    unknown: advice("The connection goes through a pooler that did not serve two sessions at once.", hint),
  };
  return [findings[pooling]];
}

export function checkStore(version: number): Finding[] {
  if (version === 0) return [fine("Bellows has not run here. The first `bellows up` creates its schema.")];
  if (version === STORE_VERSION) return [fine(`The bellows schema is at version ${version}, the current one.`)];
  const message = `The bellows schema is at version ${version} of ${STORE_VERSION}, so workers and notifications were not checked.`;
  return [advice(message, "Any other command upgrades it. Workers of an older Bellows then refuse to work.")];
}

export async function checkStatements(q: Queryable): Promise<Finding[]> {
  const blind = "Gates cannot see who reads the old shape";
  const [found] = await q.query<{ schema: string | null; seesAll: boolean; off: boolean | null; role: string }>(
    `select (select nspname from pg_extension e join pg_namespace n on n.oid = extnamespace
         where extname = 'pg_stat_statements') as schema,
       pg_has_role('pg_read_all_stats', 'usage') as "seesAll", quote_ident(current_user) as role,
       current_setting('pg_stat_statements.track', true) = 'none' as off`,
  );
  const preload = "Add pg_stat_statements to shared_preload_libraries and restart the server";
  if (!found?.schema) {
    const hint = `${preload}, if it is not there. Then, as an administrator: CREATE EXTENSION pg_stat_statements;`;
    return [advice(`${blind}: the extension is not installed in this database.`, hint)];
  }
  try {
    await q.query(`select from ${ident(found.schema)}.pg_stat_statements(false) limit 1`);
  } catch (error) {
    if (sqlState(error) === undefined) throw error;
    const hint = sqlState(error) === "55000" ? preload : `Let ${found.role} read ${found.schema}.pg_stat_statements`;
    return [advice(`${blind}: ${describeError(error)}.`, `${hint}.`)];
  }
  if (found.off) return [advice(`${blind}: pg_stat_statements.track is none.`, "Set it to top or all.")];
  if (found.seesAll) return [fine("Gates can see who reads the old shape.")];
  return [advice(`${blind} under other roles.`, `As an administrator: GRANT pg_monitor TO ${found.role};`)];
}
