import { parseDuration } from "../../duration.js";
import type { BackfillSettings } from "../../plan/schema.js";
import type { Session } from "../../postgres/connection/session.js";
import { DEFAULT_LIMITS } from "../limits.js";
import type { Settings } from "../row-sql.js";
import { readProbe } from "./probe.js";
import { type Mark, readReplicas } from "./replicas.js";
import type { Health, Signal } from "./reports.js";
import { GRANT, judged, OFF, reading, unknown } from "./signal.js";

export interface Measurement {
  readonly health: Health;
  readonly mark: Mark | null;
}

// A batch is known by its lock on the checkpoints. Those in line behind a waiter wait for the batch too.
// Each call of pg_blocking_pids locks the lock table, so their number is bounded.
const LOCK_WAITERS = `
  with recursive locks as materialized (select pid, granted, database, relation, mode from pg_catalog.pg_locks),
  batches as (
    select pid from locks where relation = 'bellows.walk_ranges'::regclass and mode = 'RowShareLock'
      and database = (select oid from pg_catalog.pg_database where datname = current_database())),
  waiting as materialized (
    select pid, pg_catalog.pg_blocking_pids(pid) as blockers from (
      select pid from locks where not granted and exists (select from batches)
      except select pid from batches limit 200 + $1::bigint) waiter),
  behind as (select pid from batches union select waiting.pid from waiting join behind on behind.pid = any (blockers))
  select count(*)::integer as waiters from behind join waiting using (pid)`;

async function lockWaiters(session: Session, limit: number): Promise<Signal> {
  const waiters = (await session.query<{ waiters: number }>(LOCK_WAITERS, [limit]))[0]?.waiters ?? 0;
  return judged(waiters, limit, `${waiters} ${waiters === 1 ? "session waits" : "sessions wait"} for a batch's locks`);
}

async function archiveBacklog(session: Session, limit: number): Promise<Signal> {
  const [server] = await session.query<{ archives: boolean; mayList: boolean; grant: string }>(
    `select current_setting('archive_mode') <> 'off' as archives, ${GRANT} as grant,
       has_function_privilege('pg_catalog.pg_ls_archive_statusdir()', 'execute') as "mayList"`,
  );
  if (!server?.archives) return { ...OFF, limit, detail: "the server does not archive WAL" };
  if (!server.mayList) return unknown(limit, `this role may not read the archive backlog: ${server.grant}`);
  const [ready] = await session.query<{ files: number }>(
    "select count(*)::integer as files from pg_catalog.pg_ls_archive_statusdir() where name like '%.ready'",
  );
  const files = ready?.files ?? 0;
  return judged(files, limit, `${files} WAL ${files === 1 ? "file waits" : "files wait"} to be archived`);
}

const numeric = (limit: unknown): number | null => (typeof limit === "number" ? limit : null);

/** Reads every signal. One that fails is unknown, and does not hide the others. */
export async function measure(
  session: Session,
  given: BackfillSettings,
  settings: Settings,
  lastMark: Mark | null,
): Promise<Measurement> {
  const limits = { ...DEFAULT_LIMITS, ...given };
  const counted = async (what: string, limit: number | null, read: typeof lockWaiters): Promise<Signal> => {
    if (limit === null) return OFF;
    return reading(
      session,
      () => read(session, limit),
      (cause) => unknown(limit, `${what} cannot be read: ${cause}`),
    );
  };
  const replicaLimits = {
    ms: numeric(parseDuration(String(limits.maxReplicaLag))),
    bytes: numeric(limits.maxReplicaLagBytes),
    ignored: limits.ignoreReplicas ?? [],
  };
  const { mark, ...replicas } = await readReplicas(session, replicaLimits, lastMark);
  const health = {
    ...replicas,
    archiveBacklog: await counted("the archive backlog", numeric(limits.maxArchiveBacklog), archiveBacklog),
    lockWaiters: await counted("lock waits", numeric(limits.maxLockWaiters), lockWaiters),
    probe: limits.probe === undefined ? OFF : await readProbe(session, limits.probe, settings),
  };
  return { health, mark };
}
