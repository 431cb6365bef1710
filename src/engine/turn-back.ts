// Turns a plan in flight round, so that the undo tasks of its steps run next.
import { BellowsError } from "../errors.js";
import { type Gate, isInFlight } from "../plan/lifecycle.js";
import { AFTER_ROLLBACK, type Step, SWITCH } from "../plan/step.js";
import { asArguments } from "../plan/tenants.js";
import type { Queryable } from "../postgres/connection/session.js";
import { discardBackfills, setPaused } from "../store/backfills.js";
import { keepingUndo } from "../store/kept-values.js";
import { writePlan } from "../store/plans.js";
import { readRollout, rolloutReason } from "../store/rollouts.js";
import { currentStep, gateOf, phaseOf, type StoredPlan } from "../store/stored-plan.js";
import { resume, retry, wrongState } from "./commands/controls.js";
import { transition } from "./transitions.js";

/** The steps that may have had an effect. A statement or backfill can be part done, and an approval tells of a release. */
export function stepsBegun(plan: StoredPlan): readonly Step[] {
  const kind = currentStep(plan)?.kind;
  const begun = kind === "statement" || kind === "walk" || plan.approved;
  return plan.program.steps.slice(0, plan.cursor + (begun ? 1 : 0));
}

/** Whether the plan's own undo tasks can still take it back. */
function isReversible(plan: StoredPlan): boolean {
  return isInFlight(plan.state) && !stepsBegun(plan).some(({ phase, kind }) => phase === "contract" && kind !== "gate");
}

function rollbackSteps(plan: StoredPlan): Step[] {
  const begun = stepsBegun(plan);
  const find = (gate: Gate): Step | undefined => begun.findLast((step) => gateOf(step) === gate);
  const released = find("switch-reads") ?? find("dual-write");
  const undone = begun.toReversed().flatMap((step): Step[] => {
    const { phase } = step;
    const undo = keepingUndo(plan, step).map((task) => ({ ...task, phase }));
    if (step !== released) return undo;
    return [{ kind: "gate", gate: "revert", title: "Wait until the old release is back", phase }, ...undo];
  });
  // The driver discards the plan's backfills before the first step, which must therefore not be a backfill of its own.
  const phase = phaseOf(plan) ?? "expand";
  return [{ kind: "transaction", title: "Stop the work in progress", phase, locks: [], sql: [] }, ...undone];
}

/** A gate that stayed shut after a rollout, as over a straggler, tells of a release just as an approval does. */
async function isReleased(tx: Queryable, plan: StoredPlan): Promise<boolean> {
  const gate = gateOf(currentStep(plan));
  if (plan.approved || (gate !== "switch-reads" && gate !== "dual-write")) return plan.approved;
  const rollout = await readRollout(tx, plan.id);
  return rollout !== undefined && rollout.reason !== rolloutReason(plan.program.undoes ? "new" : "old");
}

export function requireReversible(plan: StoredPlan, hasContracted = false): void {
  if (plan.rollbackSteps || (isReversible(plan) && !hasContracted)) return;
  const [id, { program }] = [asArguments(plan.id), plan];
  throw new BellowsError(
    "wrong_state",
    `${program.undoes ? "The undo of plan" : "Plan"} ${id} has begun to contract, so it cannot be turned round.`,
    `Nothing was changed. Finish it with \`bellows up ${id}\`, then ${program.undoes ? "run that again" : "roll it back"}.`,
  );
}

/** Turns the plan round, or makes a rollback that has stopped runnable again. Returns what will not be taken back. */
export async function turnBack(tx: Queryable, plan: StoredPlan, by: string, cancel: boolean): Promise<string[]> {
  if (cancel && !(plan.program.undoes && isInFlight(plan.state))) throw wrongState(plan, "it has no undo to call off");
  if (plan.state === "skipped") {
    await transition(
      tx,
      plan,
      { state: "rolled-back" },
      { event: "rolled-back", by, reason: "It had changed nothing" },
    );
  }
  if (!isInFlight(plan.state)) return [];
  if (plan.rollbackSteps || (plan.program.undoes && !cancel)) {
    if (plan.state === "paused") await resume(tx, plan, by);
    if (plan.state === "failed") await retry(tx, plan, by);
    return [];
  }
  requireReversible(plan);
  // A schema that is still being driven would start a discarded backfill again, so these only stop for now.
  await (plan.program.tenants ? setPaused(tx, plan.id, true) : discardBackfills(tx, plan.id));
  const steps = rollbackSteps({ ...plan, approved: await isReleased(tx, plan) });
  const turned = { ...plan, rollbackSteps: steps, run: plan.run + 1, cursor: 0, approved: false };
  await writePlan(tx, turned);
  const reason = cancel ? "The undo is called off on request" : "Rolled back on request";
  await transition(tx, turned, { state: "running" }, { event: "rollback-started", by, reason });
  const isSwitched = plan.program.steps.slice(0, plan.cursor).some(({ title }) => title === SWITCH);
  return [
    ...stepsBegun(plan).flatMap(({ remains }) => remains ?? []),
    ...plan.program.warnings.filter((warning) => isSwitched && warning.includes(AFTER_ROLLBACK)),
  ];
}
