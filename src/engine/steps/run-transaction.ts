import type { Lock, LockMode, Task } from "../../plan/step.js";
import type { Session } from "../../postgres/connection/session.js";
import { qualified } from "../../postgres/sql/quote.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { guarded, type Hold } from "./lock-guard.js";
import { outlastSnapshots } from "./old-snapshots.js";

interface Target {
  readonly name: string;
  readonly mode: LockMode;
  readonly isTable: boolean;
  readonly owner: string;
}

/** The locks whose relations LOCK can take. One that is missing is for the step's own SQL to create, skip or report. */
async function findTargets(session: Session, locks: readonly Lock[]): Promise<Target[]> {
  if (locks.length === 0) return [];
  return session.query<Target>(
    `select wanted.name, wanted.mode, relkind <> 'v' as "isTable", relowner::regrole::text as owner
     from unnest($1::text[], $2::text[]) with ordinality wanted (name, mode, place)
     join pg_catalog.pg_class on oid = pg_catalog.to_regclass(wanted.name) and relkind in ('r', 'p', 'v')
     order by place`,
    [locks.map(({ table }) => qualified(table)), locks.map(({ mode }) => mode)],
  );
}

function lockStatement(targets: readonly Target[], mode: LockMode): string {
  return `lock table ${targets.map(({ name }) => name).join(", ")} in ${mode} mode`;
}

/** Autovacuum yields only to a session that has waited for deadlock_timeout. This lock's wait holds up no query. */
async function evictAutovacuum(session: Session, targets: readonly Target[]): Promise<void> {
  const tables = targets.filter(({ isTable }) => isTable);
  if (tables.length === 0) return;
  await session.query(`select pg_catalog.set_config('lock_timeout',
      (extract(epoch from pg_catalog.current_setting('deadlock_timeout')::interval) * 1000 + 500)::integer::text, true);
    ${lockStatement(tables, "share update exclusive")}`);
}

function script(targets: readonly Target[], sql: readonly string[], timeoutMs: number): string {
  // A query locks a view before its tables. LOCK would take the tables along, so a change that changes nothing does it.
  const views = targets.flatMap(({ isTable, name, owner }) =>
    isTable ? [] : [`alter view ${name} owner to ${owner}`],
  );
  const blocking = targets.filter(({ mode, isTable }) => isTable && mode !== "share update exclusive");
  const modes = [...new Set(blocking.map(({ mode }) => mode))];
  const inMode = (mode: LockMode): Target[] => blocking.filter((target) => target.mode === mode);
  return [
    `set local lock_timeout = ${timeoutMs}`,
    // lock_timeout counts each table and partition apart, while the first one's queries already wait.
    `set local statement_timeout = ${Math.max(timeoutMs * 2, 50)}`,
    ...views,
    ...modes.map((mode) => lockStatement(inMode(mode), mode)),
    "set local statement_timeout = 0",
    ...sql,
  ].join("\n;\n");
}

/** Runs a task's statements under the lock guard. What `bookkeeping` writes commits with them, or not at all. */
export async function runTransaction(
  hold: Hold,
  plan: StoredPlan,
  task: Extract<Task, { kind: "transaction" }>,
  bookkeeping: () => Promise<StoredPlan>,
): Promise<StoredPlan> {
  const { session, context } = hold;
  if (task.outlastsSnapshots) await outlastSnapshots(hold, plan);
  return guarded(hold, plan, task, async () => {
    await session.query("begin isolation level read committed");
    try {
      const moved = await bookkeeping();
      await session.setLocal(plan.program.settings);
      const targets = await findTargets(session, task.locks);
      await evictAutovacuum(session, targets);
      for (const scan of task.scans ?? []) await session.query(scan);
      const sql = script(targets, task.sql, context.lockTimeoutMs);
      // From the first blocking lock to the commit in one message, so that a client that freezes cannot hold the lock.
      await (context.observer?.transaction(session, task, sql) ?? session.query(`${sql}\n;\ncommit`));
      return moved;
    } catch (error) {
      await session.abandon();
      throw error;
    }
  });
}
