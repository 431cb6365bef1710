import { discardWalks } from "../backfill/walks.js";
import type { Queryable } from "../db/session.js";
import { BellowsError } from "../errors.js";
import { type Gate, isInFlight } from "../plan/lifecycle.js";
import type { Step } from "../plan/step.js";
import { lockPlan, writePlan } from "../store/plans.js";
import { currentStep, gateOf, phaseOf, type StoredPlan } from "../store/stored-plan.js";
import type { Context } from "./context.js";
import { resume, retry } from "./controls.js";
import { failureOf } from "./failure.js";
import { findStarted } from "./inventory.js";
import type { StatusReport } from "./reports.js";
import { pausedError, Runner, type RunOptions } from "./runner.js";
import { reportOn } from "./status.js";
import { transition } from "./transitions.js";

export interface RollbackOptions extends RunOptions {
  readonly id: string;
}

/** The steps that may have had an effect. A statement or walk can be part done, and an approval tells of a release. */
function stepsBegun(plan: StoredPlan): readonly Step[] {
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
    const undo = (step.undo ?? []).map((task) => ({ ...task, phase }));
    if (step !== released) return undo;
    return [{ kind: "gate", gate: "revert", title: "Wait until the old release is back", phase }, ...undo];
  });
  // The driver discards the plan's walks before the first step, which must therefore not be a walk of its own.
  const phase = phaseOf(plan) ?? "expand";
  return [{ kind: "transaction", title: "Stop the work in progress", phase, locks: [], sql: [] }, ...undone];
}

/** Turns the plan round, or makes a rollback that has stopped runnable again. Returns what will not be taken back. */
async function turnBack(tx: Queryable, plan: StoredPlan, by: string): Promise<string[]> {
  if (plan.rollbackSteps) {
    if (plan.state === "paused") await resume(tx, plan, by);
    if (plan.state === "failed") await retry(tx, plan, by);
    return [];
  }
  if (!isReversible(plan)) {
    throw new BellowsError(
      "wrong_state",
      `Plan ${plan.id} ${isInFlight(plan.state) ? "has begun to contract" : `is ${plan.state}`}, so it cannot be rolled back.`,
      "Nothing was changed. Write a new plan that makes the opposite change.",
    );
  }
  await discardWalks(tx, plan.id);
  const turned = { ...plan, rollbackSteps: rollbackSteps(plan), run: plan.run + 1, cursor: 0, approved: false };
  await writePlan(tx, turned);
  await transition(
    tx,
    turned,
    { state: "running" },
    { event: "rollback-started", by, reason: "Rolled back on request" },
  );
  return stepsBegun(plan).flatMap(({ remains }) => remains ?? []);
}

export async function rollback(context: Context, options: RollbackOptions): Promise<StatusReport> {
  const id = await findStarted(context, options.id);
  const remains = await context.db.transaction(async (tx) => turnBack(tx, await lockPlan(tx, id), context.actor));
  for (const text of new Set(remains)) context.logger.warn({ plan: id }, text);

  const runner = new Runner(context, [id], { ...options, onlyRollback: true });
  try {
    for (; ; await runner.idle()) {
      const plan = await runner.advance(id);
      if (!plan) continue;
      const problem = plan.state === "paused" ? pausedError(id) : failureOf(plan);
      if (problem) throw problem;
      return await reportOn(context, plan);
    }
  } finally {
    await runner.stop();
  }
}
