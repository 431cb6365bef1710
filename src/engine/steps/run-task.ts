import { BellowsError } from "../../errors.js";
import type { Task } from "../../plan/step.js";
import { sqlState } from "../../postgres/connection/pg-error.js";
import { restoreFromArchive } from "../../store/deleted-rows.js";
import { lockUnmoved } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import type { Hold } from "./lock-guard.js";
import { assertPartsDone, PART_MISSING, runParts } from "./partwise.js";
import { runStatement } from "./run-statement.js";
import { runTransaction } from "./run-transaction.js";

/** Stores a plan's next position, in a transaction that holds the plan where it was last seen. */
export type Move = () => Promise<StoredPlan>;

function checked({ session }: Hold, plan: StoredPlan, move: Move): Move {
  return async () => {
    await lockUnmoved(session, plan);
    return move();
  };
}

export function commitMove(hold: Hold, plan: StoredPlan, move: Move): Promise<StoredPlan> {
  return hold.session.transaction(checked(hold, plan, move));
}

async function runPartwise(hold: Hold, plan: StoredPlan, task: Task, move: Move): Promise<StoredPlan> {
  for (;;) {
    await runParts(hold, plan, task, (part) => runTask(hold, plan, part, async () => plan));
    if (task.kind !== "transaction") return commitMove(hold, plan, move);
    try {
      const sql = [...assertPartsDone(task), ...task.sql];
      return await runTransaction(hold, plan, { ...task, sql }, checked(hold, plan, move));
    } catch (error) {
      if (sqlState(error) !== PART_MISSING) throw error;
    }
  }
}

/** Runs a task and makes its move: together for a transaction, and afterwards for a statement, which can be repeated. */
export async function runTask(hold: Hold, plan: StoredPlan, task: Task, move: Move): Promise<StoredPlan> {
  if (task.partwise) return runPartwise(hold, plan, task, move);
  if (task.kind === "transaction") return runTransaction(hold, plan, task, checked(hold, plan, move));
  if (task.kind !== "statement") {
    const message = `Plan ${plan.id} has a ${task.kind} at "${task.title}", where only SQL can run.`;
    throw new BellowsError("internal_error", message, "This is a fault in Bellows. Please report it.");
  }
  await runStatement(hold, plan, task.restores ? { ...task, sql: restoreFromArchive(task.restores, plan.id) } : task);
  return commitMove(hold, plan, move);
}
