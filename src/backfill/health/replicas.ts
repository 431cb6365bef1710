import type { Session } from "../../postgres/connection/session.js";
import { IS_NO_STORAGE_LINK, readAuroraReaders } from "../../postgres/replicas.js";
import type { Mark } from "../../store/health.js";
import type { Health, Signal } from "../../store/health-reports.js";
import { GRANT, judged, OFF, reading, unknown } from "./signal.js";

export interface ReplicaLimits {
  readonly ms: number | null;
  readonly bytes: number | null;
  readonly ignored: readonly string[];
}

export interface ReplicaReading extends Pick<Health, "replicaLag" | "replicaLagBytes"> {
  readonly mark: Mark | null;
}

interface Standby {
  readonly name: string;
  readonly isHidden: boolean;
  /** Of a hidden standby, what its slot says that it has received. It cannot have replayed more. */
  readonly lsn: number | null;
  readonly lagMs: number | null;
}

interface Replication extends Mark {
  readonly grant: string;
  readonly standbys: readonly Standby[];
}

// Base backups and pg_receivewal replay nothing. A logical consumer may confirm nothing until more rows are written.
// Aurora may refuse to give a WAL position, so it is asked for only when there is a standby to compare with.
const REPLICATION = `
  with found as materialized (select array(
    select jsonb_build_object('name', r.application_name, 'isHidden', r.state is null,
      'lsn', coalesce(r.replay_lsn, s.restart_lsn) - '0/0', 'lagMs', extract(epoch from r.replay_lag) * 1000)
    from pg_catalog.pg_stat_replication r left join pg_catalog.pg_replication_slots s on s.active_pid = r.pid
    where s.slot_type is distinct from 'logical' and (r.state is null or r.replay_lsn is not null)
      and r.application_name <> all ($1) and ${IS_NO_STORAGE_LINK}) as standbys)
  select case when cardinality(standbys) > 0 then pg_catalog.pg_current_wal_flush_lsn() - '0/0' else 0 end::float8 as lsn,
    ${GRANT} as grant, (extract(epoch from clock_timestamp()) * 1000)::float8 as "atMs", to_jsonb(standbys) as standbys
  from found`;

const seconds = (ms: number): string => `${Number((ms / 1000).toFixed(2))}s`;
const size = (bytes: number): string => (bytes < 2 ** 20 ? `${bytes} bytes` : `${Math.round(bytes / 2 ** 20)} MB`);

function judge({ lsn, atMs, grant, standbys }: Replication, limits: ReplicaLimits, mark: Mark | null): ReplicaReading {
  const lacks = (standby: Standby, wanted: number): boolean => standby.lsn !== null && standby.lsn < wanted;
  const bytesBehind = (standby: Standby): number => Math.max(0, lsn - (standby.lsn ?? lsn));
  // The server's own figure stands still between a standby's replies, and outlasts its catching up.
  const msBehind = (standby: Standby): number =>
    Math.max(lacks(standby, lsn) ? (standby.lagMs ?? 0) : 0, mark && lacks(standby, mark.lsn) ? atMs - mark.atMs : 0);

  function worst(limit: number | null, behind: typeof msBehind, show: typeof size): Health["replicaLag"] {
    if (limit === null) return OFF;
    const [last] = standbys.toSorted((left, right) => behind(right) - behind(left));
    if (!last) return judged(0, limit, "no standby is connected");
    const value = Math.round(behind(last));
    if (value <= limit && standbys.some(({ isHidden }) => isHidden)) {
      return unknown(limit, `this role may not read replica lag: ${grant}`);
    }
    return judged(value, limit, `the standby "${last.name}" is ${show(value)} behind`, show(limit));
  }

  return {
    replicaLag: worst(limits.ms, msBehind, seconds),
    replicaLagBytes: worst(limits.bytes, bytesBehind, size),
    mark: mark && standbys.some((standby) => lacks(standby, mark.lsn)) ? mark : { lsn, atMs },
  };
}

/** Undefined if there is no such reader. Aurora tells their lag only as a time. */
function auroraLag(session: Session, limit: number, ignored: readonly string[]): Promise<Signal | undefined> {
  const read = async (): Promise<Signal | undefined> => {
    const readers = (await readAuroraReaders(session)).filter(({ name }) => !ignored.includes(name));
    const [last] = readers.toSorted((left, right) => (right.lagMs ?? 0) - (left.lagMs ?? 0));
    if (!last) return undefined;
    const value = Math.round(last.lagMs ?? 0);
    const silent = readers.find(({ lagMs }) => lagMs === null);
    if (value <= limit && silent) return unknown(limit, `the reader "${silent.name}" reports no lag`);
    return judged(value, limit, `the reader "${last.name}" is ${seconds(value)} behind`, seconds(limit));
  };
  return reading(session, read, (cause) => unknown(limit, `the lag of Aurora's readers cannot be read: ${cause}`));
}

/** An unknown lag is worse than one within the limit, and better than one beyond it. */
const severity = ({ value, limit }: Signal): number => (typeof value === "number" ? value : (limit ?? 0) + 0.5);

export async function readReplicas(
  session: Session,
  limits: ReplicaLimits,
  mark: Mark | null,
): Promise<ReplicaReading> {
  const unread = (cause: string): ReplicaReading => {
    const signal = (limit: number | null): Health["replicaLag"] =>
      limit === null ? OFF : unknown(limit, `replica lag cannot be read: ${cause}`);
    return { replicaLag: signal(limits.ms), replicaLagBytes: signal(limits.bytes), mark: null };
  };
  if (limits.ms === null && limits.bytes === null) return { replicaLag: OFF, replicaLagBytes: OFF, mark: null };
  const read = async (): Promise<ReplicaReading> => {
    const [found] = await session.query<Replication>(REPLICATION, [limits.ignored]);
    return found ? judge(found, limits, mark) : unread("the server gave no answer");
  };
  const standbys = await reading(session, read, unread);
  const readers = limits.ms === null ? undefined : await auroraLag(session, limits.ms, limits.ignored);
  return readers && severity(readers) >= severity(standbys.replicaLag)
    ? { ...standbys, replicaLag: readers }
    : standbys;
}
