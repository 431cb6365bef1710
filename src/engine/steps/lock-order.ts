// Which relations a step locks, and in what order. The application's own order is unknown, so each lost try teaches it.
import pg from "pg";
import type { Lock } from "../../plan/step.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { dollarQuoted, literal, qualified } from "../../postgres/sql/quote.js";

export interface Target {
  readonly oid: number;
  readonly name: string;
  readonly mode: string;
  readonly isTable: boolean;
  readonly isPartitioned: boolean;
  readonly owner: string;
}

type Wanted = Pick<Target, "oid" | "mode">;

/** LOCK takes no sequence, and would take a view's tables along. There a change that changes nothing does it. */
export function lockStatement({ name, isTable, owner }: Target, mode: string): string {
  return isTable ? `lock table only ${name} in ${mode} mode` : `alter table ${name} owner to ${owner}`;
}

/** With the partitions, parents first. A relation that is missing is for the step's own SQL to create, skip or report. */
const TARGETS = `with recursive wanted (oid, mode, declared, place, depth) as (
    select oid, mode, false, place, 0 from unnest($1::oid[], $2::text[]) with ordinality learned (oid, mode, place)
    union all select pg_catalog.to_regclass(name), mode, true, place, 0
      from unnest($3::text[], $4::text[]) with ordinality listed (name, mode, place)
    union all select inhrelid, mode, true, place, depth + 1 from wanted join pg_catalog.pg_inherits on inhparent = oid where declared)
  select c.oid, format('%I.%I', nspname, relname) as name, mode, relkind in ('r', 'p') as "isTable",
    relkind = 'p' as "isPartitioned", relowner::regrole::text as owner
  from wanted join pg_catalog.pg_class c using (oid) join pg_catalog.pg_namespace n on n.oid = relnamespace
  where case when relkind in ('r', 'p') then declared and depth = 0 or pg_catalog.has_table_privilege(c.oid, 'update, delete, truncate')
    else relkind in ('v', 'm', 'S') and pg_catalog.pg_has_role(relowner, 'usage') end
  order by declared, declared and relkind <> 'v', place, depth, c.oid`;

const AWAITED = `select relation as oid, lower(regexp_replace(left(mode, -4), '\\Y([A-Z])', ' \\1', 'g')) as mode
  from pg_catalog.pg_locks where pid = $1 and not granted and locktype = 'relation' and relation >= 16384
    and mode in ('ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')
    and (select wait_event from pg_catalog.pg_stat_get_activity($1)) = 'relation'`;

/** One serves all the tries of one step. */
export class LockOrder {
  /** The locks that a try has lost on, the latest first. */
  private lost: Wanted[] = [];
  private awaited: Wanted | undefined;
  /** The last try held one lock and lost on another, and changing the order has been tried. */
  isCrossed = false;
  /** The last try lost on a lock that a statement took by itself, and nobody saw which. */
  isInTheDark = false;

  constructor(private readonly declared: readonly Lock[]) {}

  async targets(q: Queryable): Promise<Target[]> {
    const { lost, declared } = this;
    if (lost.length + declared.length === 0) return [];
    return q.query<Target>(TARGETS, [
      lost.map(({ oid }) => oid),
      lost.map(({ mode }) => mode),
      declared.map(({ table }) => qualified(table)),
      declared.map(({ mode }) => mode),
    ]);
  }

  /** Those that the application is known to keep busy. */
  busy(targets: readonly Target[]): Target[] {
    return this.lost.flatMap(({ oid }) => targets.find((target) => target.oid === oid) ?? []);
  }

  /** A lock timeout does not name its relation, so another session looks while `pid` waits. */
  async look(q: Queryable, pid: number): Promise<void> {
    this.awaited = (await q.query<Wanted>(AWAITED, [pid]))[0] ?? this.awaited;
  }

  /** `taken` are the locks that the try gave to `takeLocks`. */
  learn(error: unknown, taken: readonly Target[]): void {
    const place = error instanceof pg.DatabaseError && error.constraint === PLACE ? Number(error.column) : undefined;
    const failed = place === undefined ? this.awaited : taken[place];
    this.awaited = undefined;
    this.isInTheDark = place === undefined && (!failed || taken.some(({ oid }) => oid === failed.oid));
    if (failed) this.lost = [failed, ...this.lost.filter(({ oid }) => oid !== failed.oid)];
    this.isCrossed = this.lost.length > 1 && place !== undefined && place > 0;
  }
}

const PLACE = "bellows_lock_order";

/** SQL for the milliseconds that are left of `budget`, counted from `since`. To PostgreSQL, 0 would mean no limit. */
export const leftOf = (budget: string | number, since: string): string =>
  `greatest(1, ${budget} - extract(epoch from pg_catalog.clock_timestamp() - ${since}) * 1000)::integer`;

export const setLockTimeout = (ms: string): string => `pg_catalog.set_config('lock_timeout', (${ms})::text, true)`;

const setting = (name: string): string => `extract(epoch from pg_catalog.current_setting('${name}')::interval) * 1000`;

export const DEADLOCK_TIMEOUT_MS: string = setting("deadlock_timeout");

// A deadlock's victim is whoever looks for one while it lasts, which a session does once it has waited for
// deadlock_timeout. So while we hold a lock, we stop waiting for another well before any query behind us would look.
const SAFE_MS = `${DEADLOCK_TIMEOUT_MS} / 4`;

/** Takes the locks one by one, within `timeoutMs` in all. Its error tells `LockOrder` where it stopped. */
export function takeLocks(targets: readonly Target[], timeoutMs: number, since: string): string {
  const statements = targets.map((target) => literal(lockStatement(target, target.mode)));
  return `do ${dollarQuoted(`declare command text; place integer := 0;
begin
  foreach command in array array[${statements.join(", ")}]::text[] loop
    perform ${setLockTimeout(leftOf(`case place when 0 then ${timeoutMs} else least(${timeoutMs}, ${SAFE_MS}) end`, since))};
    execute command;
    place := place + 1;
  end loop;
  perform ${setLockTimeout(leftOf(timeoutMs, since))};
exception when lock_not_available or deadlock_detected or undefined_table then
  raise lock_not_available using message = sqlerrm, constraint = '${PLACE}', column = place;
end`)}`;
}

/** Goes before each statement, which may take locks that nobody declared. */
export function limitWaits(since: string): string {
  return `select ${setLockTimeout(`least(nullif(${setting("lock_timeout")}, 0)::integer, ${leftOf(SAFE_MS, since)})`)}`;
}
