import type { Transaction } from "../../plan/step.js";
import type { Session } from "../../postgres/connection/session.js";
import { dollarQuoted } from "../../postgres/sql/quote.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { watching } from "../waiting.js";
import { AT_ONCE, type Drained, draining } from "./drain.js";
import { guarded, type Hold } from "./lock-guard.js";
import {
  DEADLOCK_TIMEOUT_MS,
  LockOrder,
  limitWaits,
  lockStatement,
  setLockTimeout,
  type Target,
  takeLocks,
} from "./lock-order.js";
import { outlastSnapshots } from "./old-snapshots.js";

const GENTLE = "share update exclusive";
const FIRST_DRAIN_MS = 100;

/** Autovacuum yields only to a session that has waited for deadlock_timeout. This lock's wait holds up no query. */
async function evictAutovacuum(session: Session, targets: readonly Target[], task: Transaction): Promise<void> {
  // A transaction that goes on to LOCK its table would deadlock with the lock, so we let go of it again where we can.
  // A partition that was attached after the scans would escape them.
  const isKept = ({ mode, isPartitioned }: Target): boolean => mode === GENTLE || (isPartitioned && !!task.scans);
  const statements = targets
    .filter(({ isTable }) => isTable)
    .map(
      (target) => `begin ${lockStatement(target, GENTLE)}; ${isKept(target) ? "" : "raise sqlstate 'BL0LK';"}
        exception when sqlstate 'BL0LK' or undefined_table then null; end;`,
    );
  const patience = setLockTimeout(`(${DEADLOCK_TIMEOUT_MS} + 500)::integer`);
  await session.query(`do ${dollarQuoted(`begin perform ${patience}; ${statements.join("\n")} end`)}`);
}

/** Runs a task's statements under the lock guard. What `bookkeeping` writes commits with them, or not at all. */
export async function runTransaction(
  hold: Hold,
  plan: StoredPlan,
  task: Transaction,
  bookkeeping: () => Promise<StoredPlan>,
): Promise<StoredPlan> {
  const { session, context, pid } = hold;
  const order = new LockOrder(task.locks);
  let drains = 0;

  // From the first blocking lock to the commit in one message, so that a client that freezes cannot hold the lock.
  async function run(blocking: readonly Target[], { sql: first, since }: Drained): Promise<void> {
    const statements = task.sql.flatMap((sql) => [limitWaits(since), sql]);
    const script = [...first, takeLocks(blocking, context.lockTimeoutMs, since), ...statements].join("\n;\n");
    const send = (): Promise<unknown> =>
      context.observer?.transaction(session, task, script) ?? session.query(`${script}\n;\ncommit`);
    try {
      await watching(order.isInTheDark ? 2 : 25, () => order.look(context.db, pid), send);
    } catch (error) {
      order.learn(error, blocking);
      throw error;
    }
  }

  if (task.outlastsSnapshots) await outlastSnapshots(hold, plan);
  return guarded(hold, plan, task, async () => {
    await session.query("begin isolation level read committed");
    try {
      const moved = await bookkeeping();
      await session.setLocal(plan.program.settings);
      const targets = await order.targets(session);
      await evictAutovacuum(session, targets, task);
      for (const scan of task.scans ?? [])
        await session.query(`savepoint scan; ${scan}\n; rollback to scan; release scan`);
      const blocking = targets.filter(({ mode }) => mode !== GENTLE);
      const finish = (drained: Drained): Promise<void> => run(blocking, drained);
      if (order.isCrossed) await draining(hold, order.busy(blocking), FIRST_DRAIN_MS * 2 ** drains++, finish);
      else await finish(AT_ONCE);
      return moved;
    } catch (error) {
      await session.abandon();
      throw error;
    }
  });
}
