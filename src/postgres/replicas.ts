// What counts as a replica on the hosts whose storage is not PostgreSQL's own.
import type { Queryable } from "./connection/session.js";

/** A condition on `pg_stat_replication r`. Neon's link to its storage is listed there, and serves no query. */
export const IS_NO_STORAGE_LINK = "r.application_name is distinct from 'walproposer'";

export interface AuroraReader {
  readonly name: string;
  readonly lagMs: number | null;
}

const IS_AURORA = "select where pg_catalog.to_regprocedure('pg_catalog.aurora_replica_status()') is not null";

/** An instance that was removed stays listed for a while, with its last report. */
const READERS = `select server_id as name, replica_lag_in_msec::float8 as "lagMs" from pg_catalog.aurora_replica_status() r
  where session_id is distinct from 'MASTER_SESSION_ID'
    and ((to_jsonb(r)->>'last_update_timestamp')::timestamptz < clock_timestamp() - interval '5 minutes') is not true`;

/** They share the writer's storage, so they are not in `pg_stat_replication`. Any other server has none. */
export async function readAuroraReaders(q: Queryable): Promise<AuroraReader[]> {
  return (await q.query(IS_AURORA)).length > 0 ? q.query<AuroraReader>(READERS) : [];
}
