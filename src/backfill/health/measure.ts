import { parseDuration } from "../../duration.js";
import type { BackfillSettings } from "../../plan/schema.js";
import type { Session } from "../../postgres/connection/session.js";
import { countBatchWaiters } from "../../store/batches.js";
import type { Mark, Measurement } from "../../store/health.js";
import type { Signal } from "../../store/health-reports.js";
import { DEFAULT_LIMITS } from "../../store/limits.js";
import type { Settings } from "../../store/stored-backfill.js";
import { readProbe } from "./probe.js";
import { readReplicas } from "./replicas.js";
import { GRANT, judged, OFF, reading, unknown } from "./signal.js";

async function lockWaiters(session: Session, limit: number): Promise<Signal> {
  const waiters = await countBatchWaiters(session, limit);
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
