import pg from "pg";
import { BellowsError, type ErrorReport } from "../../errors.js";
import { ASSERTION_STATE, DRIFT_STATE, type Step, type Task } from "../../plan/step.js";
import { describeError, isConnectionLost } from "../../postgres/connection/pg-error.js";
import { writePosition } from "../../store/plans.js";
import { currentStep, type StoredPlan, stepsOf } from "../../store/stored-plan.js";
import { transition } from "../transitions.js";
import type { Hold } from "./lock-guard.js";
import { commitMove, type Move, runTask } from "./run-task.js";

/** What to store if the server refused a step. Anything else, such as a lost connection, does not fail the plan. */
export function stepFailure(plan: StoredPlan, task: Task, error: unknown): ErrorReport | undefined {
  if (error instanceof BellowsError && error.code === "step_failed") return error.toJSON();
  if (!(error instanceof pg.DatabaseError) || isConnectionLost(error)) return undefined;
  const again = `run \`bellows retry ${plan.id}\` and \`bellows up ${plan.id}\``;
  if (error.code === ASSERTION_STATE) {
    return {
      code: "assertion_failed",
      message: error.message,
      hint: `Correct the data or the assertion, then ${again}.`,
    };
  }
  if (error.code === DRIFT_STATE) {
    return { code: "schema_drift", message: error.message, hint: `${error.hint ?? "Restore it."} Then ${again}.` };
  }
  return {
    code: "step_failed",
    message: `Plan ${plan.id} failed at "${task.title}": ${describeError(error)}.`,
    hint: `Remove the cause, then ${again}.${plan.rollbackSteps ? "" : ` Or give up with \`bellows rollback ${plan.id}${plan.program.undoes ? " --cancel" : ""}\`.`}`,
  };
}

/** The error that a failed plan has stored. */
export function failureOf({ error }: StoredPlan): BellowsError | undefined {
  return error ? new BellowsError(error.code, error.message, error.hint) : undefined;
}

/** The step to undo before the plan may rest. A retreat never crosses a gate. */
function stepToTakeBack(plan: StoredPlan): Step | undefined {
  const previous = stepsOf(plan)[plan.cursor - 1];
  return currentStep(plan)?.retreats && previous?.kind !== "gate" ? previous : undefined;
}

/** Fails the plan, after any retreat. The cursor follows each undo, so that a kill part-way leaves it true. */
export async function fail(hold: Hold, plan: StoredPlan, error: ErrorReport): Promise<StoredPlan> {
  const { session, context } = hold;
  const markFailed = (at: StoredPlan): Promise<StoredPlan> =>
    transition(session, at, { state: "failed", error }, { event: "failed", by: context.actor, reason: error.message });
  const step = stepToTakeBack(plan);
  if (!step) return commitMove(hold, plan, () => markFailed(plan));

  // A backfill that is taken back must run again, under a new key.
  const back = { ...plan, cursor: plan.cursor - 1, run: plan.run + (step.kind === "walk" ? 1 : 0) };
  const move: Move = async () => {
    if (!stepToTakeBack(back)) return markFailed(back);
    await writePosition(session, back);
    return back;
  };
  const undo = step.undo ?? [];
  let moved = undo.length === 0 ? await commitMove(hold, plan, move) : plan;
  for (const [at, task] of undo.entries()) {
    try {
      moved = await runTask(hold, plan, task, at === undo.length - 1 ? move : async () => plan);
    } catch (cause) {
      if (!stepFailure(plan, task, cause)) throw cause;
      context.logger.warn({ plan: plan.id }, `"${step.title}" could not be taken back: ${describeError(cause)}.`);
      return commitMove(hold, plan, () => markFailed(plan));
    }
  }
  return moved.state === "failed" ? moved : fail(hold, moved, error);
}
