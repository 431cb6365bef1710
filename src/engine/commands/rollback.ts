import { BellowsError } from "../../errors.js";
import { type Gate, isInFlight } from "../../plan/lifecycle.js";
import { AFTER_ROLLBACK, type Step, SWITCH } from "../../plan/step.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { discardBackfills } from "../../store/backfills.js";
import { keepingUndo, requireKeepable } from "../../store/kept-values.js";
import { lockPlan, readApplied, readPlan, writePlan } from "../../store/plans.js";
import { readRollout, rolloutReason } from "../../store/rollouts.js";
import { currentStep, gateOf, isGoingBack, phaseOf, type StoredPlan } from "../../store/stored-plan.js";
import type { Context } from "../context.js";
import { findStarted, pick, takeInventory } from "../inventory.js";
import type { PlanStatus, StatusReport } from "../reports.js";
import { drive } from "../steps/driver.js";
import { failureOf } from "../steps/failure.js";
import { transition } from "../transitions.js";
import { resume, retry, wrongState } from "./controls.js";
import { pausedError, Runner, type RunOptions } from "./runner.js";
import { statusOf } from "./status.js";
import { checkUndo, startUndo, type UndoOptions } from "./undo.js";

/** Give one of `id`, `step` and `to`. */
export interface RollbackOptions extends RunOptions, UndoOptions {
  readonly id?: string;
  /** The last so many plans to have started, newest first. */
  readonly step?: number;
  /** Every plan after this one, which stays. */
  readonly to?: string;
  /** With `id`: calls off an undo in flight, so that the plan is `done` again. */
  readonly cancel?: boolean;
}

/** The steps that may have had an effect. A statement or backfill can be part done, and an approval tells of a release. */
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

function requireReversible(plan: StoredPlan): void {
  if (plan.rollbackSteps || isReversible(plan)) return;
  const { id, program } = plan;
  throw new BellowsError(
    "wrong_state",
    `${program.undoes ? "The undo of plan" : "Plan"} ${id} has begun to contract, so it cannot be turned round.`,
    `Nothing was changed. Finish it with \`bellows up ${id}\`, then ${program.undoes ? "run that again" : "roll it back"}.`,
  );
}

/** Turns the plan round, or makes a rollback that has stopped runnable again. Returns what will not be taken back. */
async function turnBack(tx: Queryable, plan: StoredPlan, by: string, cancel: boolean): Promise<string[]> {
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
  await discardBackfills(tx, plan.id);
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

/** The plans to take back, newest first. */
async function select(context: Context, { id, step, to, cancel }: RollbackOptions): Promise<StoredPlan[]> {
  if ([id, step, to].filter((each) => each !== undefined).length !== 1 || (cancel && id === undefined)) {
    const hint = "Give one of a plan's id, --step N and --to ID. --cancel goes with an id.";
    throw new BellowsError("bad_usage", "It is not clear which plans to roll back.", hint);
  }
  if (id !== undefined) return [await readPlan(context.db, await findStarted(context, id))];
  if (step !== undefined && !(Number.isInteger(step) && step > 0)) {
    throw new BellowsError("bad_usage", `--step is ${step}.`, "Give a whole number, 1 or more.");
  }
  const entries = await takeInventory(context);
  const kept = to === undefined ? undefined : pick(entries, to).id;
  const applied = entries.some(({ state }) => state !== "pending") ? await readApplied(context.db) : [];
  if (kept !== undefined) return applied.filter((plan) => plan.id > kept);
  return applied.filter(({ state }) => state !== "skipped").slice(0, step);
}

async function takeBack(
  context: Context,
  runner: Runner,
  plan: StoredPlan,
  options: RollbackOptions,
): Promise<StoredPlan> {
  const { db, actor, logger } = context;
  const { id } = plan;
  const cancel = options.cancel === true;
  // It moves nothing, but writes the undo for the schema as it is now.
  if (!plan.rollbackSteps && !plan.program.undoes)
    await drive(context, id, { gates: "none", onlyRollback: true, signal: options.signal });
  const { state, remains } = await db.transaction(async (tx) => {
    const now = await lockPlan(tx, id);
    return { state: now.state, remains: await turnBack(tx, now, actor, cancel) };
  });
  for (const text of new Set(remains)) logger.warn({ plan: id }, text);
  if (state === "done") await startUndo(context, id, { by: actor, autoApprove: options.autoApprove === true }, options);
  for (; ; await runner.idle()) {
    const rested = await runner.advance(id);
    if (!rested) continue;
    const problem = rested.state === "paused" ? pausedError(id) : failureOf(rested);
    if (problem) throw problem;
    return rested;
  }
}

export async function rollback(context: Context, options: RollbackOptions): Promise<StatusReport> {
  const plans = await select(context, options);
  const ids = plans.map(({ id }) => id);
  if (!options.cancel) {
    for (const plan of plans.filter((each) => isInFlight(each.state) && !isGoingBack(each))) {
      if (plan.program.undoes) throw wrongState(plan, "its undo is being called off, and that must finish first");
      requireReversible(plan);
      if (!options.acceptDataLoss) await requireKeepable(context.db, stepsBegun(plan));
    }
    const done = plans.filter(({ state }) => state === "done");
    await checkUndo(context, done, ids, options);
  }

  const runner = new Runner(context, ids, { ...options, onlyRollback: true });
  const statuses: PlanStatus[] = [];
  try {
    for (const [at, plan] of plans.entries()) {
      const rested = await takeBack(context, runner, plan, options);
      statuses.push(await statusOf(context, rested));
      if (rested.state === "rolled-back" || at === plans.length - 1) continue;
      const left = ids.slice(at + 1).join(", ");
      context.logger.warn({ plan: plan.id }, `Still to roll back once ${plan.id} is: ${left}.`);
      break;
    }
  } finally {
    await runner.stop();
  }
  return { version: 1, plans: statuses };
}
