import { BellowsError } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { ownerOf } from "../../plan/tenants.js";
import { requireKeepable } from "../../store/kept-values.js";
import { lockPlan, readApplied, readPlan } from "../../store/plans.js";
import { isGoingBack, type StoredPlan } from "../../store/stored-plan.js";
import { readTenants } from "../../store/tenants.js";
import type { Context } from "../context.js";
import { drive } from "../drive.js";
import { findStarted, pick, takeInventory } from "../inventory.js";
import type { PlanStatus, StatusReport } from "../reports.js";
import { failureOf } from "../steps/failure.js";
import { turnTenant } from "../tenants/lifecycle.js";
import { requireReversible, stepsBegun, turnBack } from "../turn-back.js";
import { wrongState } from "./controls.js";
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

/** The plans to take back, newest first. */
async function select(context: Context, { id, step, to, cancel, schema }: RollbackOptions): Promise<StoredPlan[]> {
  if (
    [id, step, to].filter((each) => each !== undefined).length !== 1 ||
    ((cancel || schema !== undefined) && id === undefined)
  ) {
    const hint = "Give one of a plan's id, --step N and --to ID. --cancel and --schema go with an id.";
    throw new BellowsError("bad_usage", "It is not clear which plans to roll back.", hint);
  }
  if (id !== undefined) return [await readPlan(context.db, await findStarted(context, id, schema))];
  if (step !== undefined && !(Number.isInteger(step) && step > 0)) {
    throw new BellowsError("bad_usage", `--step is ${step}.`, "Give a whole number, 1 or more.");
  }
  const entries = await takeInventory(context);
  const kept = to === undefined ? undefined : pick(entries, to).id;
  const applied = entries.some(({ state }) => state !== "pending") ? await readApplied(context.db) : [];
  if (kept !== undefined) return applied.filter((plan) => plan.id > kept);
  return applied.filter(({ state }) => state !== "skipped").slice(0, step);
}

/** For the part of a plan in one schema. */
async function isWholeInFlight({ db }: Context, { id }: StoredPlan): Promise<boolean> {
  return ownerOf(id) !== id && isInFlight((await readPlan(db, ownerOf(id))).state);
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
  const isReopened = plan.state === "done" && !cancel && (await isWholeInFlight(context, plan));
  const { state, remains } = isReopened
    ? { state: "running", remains: await turnTenant(context, id, false) }
    : await db.transaction(async (tx) => {
        const now = await lockPlan(tx, id);
        return { state: now.state, remains: await turnBack(tx, now, actor, cancel) };
      });
  for (const text of new Set(remains)) logger.warn({ plan: id }, text);
  if (state === "done") await startUndo(context, id, { by: actor, autoApprove: options.autoApprove === true }, options);
  for (; ; await runner.idle()) {
    const rested = await runner.advance(ownerOf(id));
    if (!rested) continue;
    const problem = rested.state === "paused" ? pausedError(rested.id) : failureOf(rested);
    if (problem) throw problem;
    return rested.id === id ? rested : readPlan(db, id);
  }
}

export async function rollback(context: Context, options: RollbackOptions): Promise<StatusReport> {
  const plans = await select(context, options);
  const ids = plans.map(({ id }) => id);
  if (!options.cancel) {
    for (const plan of plans.filter((each) => isInFlight(each.state) && !isGoingBack(each))) {
      if (plan.program.undoes) throw wrongState(plan, "its undo is being called off, and that must finish first");
      const tenants = plan.program.tenants ? await readTenants(context.db, plan.id) : [];
      requireReversible(
        plan,
        tenants.some(({ phase, isTurned, isUndo }) => phase === "contract" && !isTurned && !isUndo),
      );
      if (!options.acceptDataLoss) await requireKeepable(context.db, stepsBegun(plan));
    }
    const done = plans.filter(({ state }) => state === "done");
    if (!done[0] || !(await isWholeInFlight(context, done[0]))) await checkUndo(context, done, ids, options);
  }

  const runner = new Runner(context, ids.map(ownerOf), { ...options, onlyRollback: true });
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
