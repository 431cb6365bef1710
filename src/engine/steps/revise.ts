// Gives a plan in flight the steps and the triggers that this release would write for it.
import { isSwitched, mergeSteps } from "../../compiler/merge-steps.js";
import { BellowsError } from "../../errors.js";
import { COMPILER_VERSION, type Program, type Task, type Transaction } from "../../plan/step.js";
import { ifStillThere } from "../../postgres/sql/run-each.js";
import { lockPlan, writePlan } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { recompile } from "../admission/recompile.js";
import type { Hold } from "./lock-guard.js";
import { runTask } from "./run-task.js";

interface Revision {
  readonly program: Program;
  /** What must commit together with it. */
  readonly tasks: readonly Task[];
}

/** A twin's index is dropped with the rest, in place of concurrently. */
function asOne(title: string, tasks: readonly Task[]): Transaction {
  const locks = tasks.flatMap((task) => {
    if (task.kind === "transaction") return task.locks;
    return task.kind === "statement" && task.table ? [{ table: task.table, mode: "access exclusive" } as const] : [];
  });
  const sql = tasks.flatMap((task) => {
    if (task.kind === "transaction") return task.sql;
    return task.kind === "statement" ? [task.sql.replace("drop index concurrently", "drop index")] : [];
  });
  return { kind: "transaction", title, locks, sql };
}

/** Once an enum has been replaced, or the contract has begun, the catalog no longer shows what the plan found. */
function canRewind({ program, cursor, definition }: StoredPlan): boolean {
  const done = program.steps.slice(0, cursor);
  if (done.some(({ phase, kind }) => phase === "contract" && kind !== "gate")) return false;
  return !isSwitched(done) || !definition.changes.some(({ op }) => op === "renameEnumValue" || op === "setEnumValues");
}

async function revisionOf({ context }: Hold, plan: StoredPlan): Promise<Revision> {
  const asItIs = { program: plan.program, tasks: [] };
  if (!canRewind(plan)) return asItIs;
  const keeps = (why: string): Revision => {
    context.logger.warn({ plan: plan.id }, `The plan keeps the triggers of the release that started it: ${why}`);
    return asItIs;
  };
  try {
    const { program, renewals } = await recompile(context.db, plan);
    const { steps, takeBack, renew, strangers } = mergeSteps(plan.program.steps, plan.cursor, program.steps);
    if (strangers[0]) return keeps(`today it would also "${strangers[0].title}".`);
    const undo = asOne("", takeBack);
    return {
      program: { ...plan.program, steps, changes: program.changes },
      tasks: [{ ...undo, sql: undo.sql.map(ifStillThere) }, ...renew.flatMap((digest) => renewals.get(digest) ?? [])],
    };
  } catch (error) {
    if (error instanceof BellowsError && error.code === "plan_refused") return keeps(error.message);
    throw error;
  }
}

export async function revise(hold: Hold, plan: StoredPlan): Promise<StoredPlan> {
  const { program, tasks } = await revisionOf(hold, plan);
  return runTask(hold, plan, asOne("Bring the plan up to date", tasks), async () => {
    const revised = { ...(await lockPlan(hold.session, plan.id)), program: { ...program, compiler: COMPILER_VERSION } };
    await writePlan(hold.session, revised);
    return revised;
  });
}
