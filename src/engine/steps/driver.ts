import { startBackfill } from "../../backfill/start.js";
import { BellowsError } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { STALE_STATE, type Step, SWITCH } from "../../plan/step.js";
import { lockKey, tryLock, unlock } from "../../postgres/connection/advisory-lock.js";
import { sqlState } from "../../postgres/connection/pg-error.js";
import { discardBackfills, readBackfill, setPaused } from "../../store/backfills.js";
import { lockPlan, noStepAtCursor, Overtaken, readPlan } from "../../store/plans.js";
import { backfillKey, currentStep, type StoredPlan } from "../../store/stored-plan.js";
import type { Context } from "../context.js";
import { completeStep, type Mover, passGate } from "../transitions.js";
import { stopIfAborted } from "../waiting.js";
import { assertNoneDetached, cleanDetached, hasDetached } from "./detached.js";
import { isOutdated, isStale, runWatched } from "./drift.js";
import { fail, stepFailure } from "./failure.js";
import { assertNoneLate, fillLate, hasLate, noteFirstLook, withoutLate } from "./late-partitions.js";
import type { Hold } from "./lock-guard.js";
import { withoutMissing } from "./missing.js";
import { commitMove, type Move, runTask } from "./run-task.js";

export interface DriveOptions {
  /** Which gates to pass. */
  readonly gates: "none" | "approved" | "all";
  /** Leaves the plan alone if it has been started afresh meanwhile. */
  readonly onlyRollback?: boolean;
  readonly signal?: AbortSignal;
  /** The caller has just seen to the schema, so a backfill that still runs needs no look at the catalog. */
  readonly isPolling?: boolean;
  /** Called before each step. */
  readonly onStep?: (plan: StoredPlan) => Promise<void>;
}

export interface Outcome {
  readonly plan: StoredPlan;
  /** What a plan that is not at rest waits for: its backfill, or another process that drives it. */
  readonly awaits: "backfill" | "driver" | null;
}

function canMove(plan: StoredPlan, { gates, onlyRollback }: DriveOptions): boolean {
  if (onlyRollback && !plan.rollbackSteps && !plan.program.undoes) return false;
  if (plan.state !== "waiting") return plan.state === "running";
  return gates === "all" || (gates === "approved" && plan.approved);
}

/** Undefined while the backfill runs. */
async function runBackfill(
  hold: Hold,
  plan: StoredPlan,
  { walk: backfill, tolerant }: Extract<Step, { kind: "walk" }>,
  move: Move,
): Promise<StoredPlan | undefined> {
  const { id, program, definition } = plan;
  const request = {
    plan: id,
    key: backfillKey(plan),
    backfill: await withoutLate(hold.session, plan, backfill),
    settings: program.settings,
    limits: definition.backfill ?? {},
  };
  const { session } = hold;
  // On the session that has the plan's lock: a driver that has lost it must start no backfill behind a rollback's back.
  const { state, error } = await startBackfill(session, request);
  if (state === "done" || (tolerant && error?.code === "bad_rows")) return commitMove(hold, plan, move);
  if (error && state === "failed") return fail(hold, plan, error);
  // A pause or a rollback that came while the ranges were planned has missed this backfill.
  return hold.session.transaction(async () => {
    const now = await lockPlan(hold.session, id);
    if (now.state === "paused") await setPaused(hold.session, id, true);
    return now.state === "running" && now.run === plan.run ? undefined : now;
  });
}

/** A step that replaces or drops scaffolding makes sure under its locks that no partition has slipped by. */
function minding(plan: StoredPlan, step: Step): Step {
  const isDecisive = plan.rollbackSteps || step.triggers || step.title === SWITCH || step.phase === "contract";
  if (step.kind !== "transaction" || !isDecisive) return step;
  return { ...step, sql: [...assertNoneDetached(plan), ...assertNoneLate(plan), ...step.sql] };
}

async function runStep(hold: Hold, plan: StoredPlan, step: Step, mover: Mover): Promise<StoredPlan | undefined> {
  const { session, context } = hold;
  context.logger.debug({ plan: plan.id, phase: step.phase }, step.title);
  // Only with the driver's lock held is it certain that no backfill of the forward run can still be started.
  if (plan.rollbackSteps && plan.cursor === 0) await session.transaction(() => discardBackfills(session, plan.id));
  const move: Move = () => completeStep(session, plan, mover);
  try {
    if (step.kind === "walk") return await runBackfill(hold, plan, step, move);
    return await runWatched(hold, plan, plan.program.watch, minding(plan, step), move).catch((error: unknown) => {
      const rest = plan.rollbackSteps && withoutMissing(minding(plan, step), error);
      if (!rest) throw error;
      return runTask(hold, plan, rest, move);
    });
  } catch (error) {
    const failure = stepFailure(plan, step, error);
    if (!failure) throw error;
    if (sqlState(error) === STALE_STATE && plan.rollbackSteps) return plan;
    // The step may have been written for a schema that is no more.
    if (sqlState(error) === STALE_STATE || (await isStale(session, plan, false))) return follow(hold, plan);
    return fail(hold, plan, failure);
  }
}

/** Compiles the plan again. One that cannot follow the schema fails, unless it is at rest anyway. */
async function follow(hold: Hold, stale: StoredPlan): Promise<StoredPlan> {
  const plan = await (await import("./revise.js")).revise(hold, stale);
  const error = plan.program.watch?.obstacle?.error;
  if (!error || plan.rollbackSteps) return plan;
  if (plan.state === "running") return fail(hold, plan, error);
  hold.context.logger.warn({ plan: plan.id, code: error.code }, `${error.message} ${error.hint}`);
  return plan;
}

const tendsPartitions = ({ state, program }: StoredPlan): boolean =>
  program.families !== undefined && isInFlight(state);

const fills = ({ state }: StoredPlan): boolean => state === "running" || state === "waiting";

/** Undefined if the work on the partitions leaves the plan as it was. */
async function tend(hold: Hold, plan: StoredPlan, work: typeof fillLate): Promise<StoredPlan | undefined> {
  if (!tendsPartitions(plan)) return undefined;
  try {
    const tended = await work(hold, plan);
    return tended === plan ? undefined : tended;
  } catch (error) {
    if (sqlState(error) === STALE_STATE) return plan;
    const isUnfit = error instanceof BellowsError && error.code === "schema_drift";
    const task = { kind: "statement", title: "Follow the partitions", sql: "" } as const;
    const failure = isUnfit ? error.toJSON() : stepFailure(plan, task, error);
    if (!failure) throw error;
    if (plan.state === "running") return fail(hold, plan, failure);
    // What is left uncleaned would keep the plan from being compiled again, turn after turn.
    if (!isUnfit) throw new BellowsError(failure.code, failure.message, failure.hint);
    hold.context.logger.warn({ plan: plan.id, code: failure.code }, `${failure.message} ${failure.hint}`);
    return undefined;
  }
}

/** Null if the plan is at rest, and undefined while its backfill runs. */
async function takeTurn(hold: Hold, plan: StoredPlan, options: DriveOptions): Promise<StoredPlan | null | undefined> {
  const { session, context } = hold;
  const mover = { by: context.actor, autoApprove: options.gates === "all" };
  try {
    const isRunning = plan.state === "running";
    // Cleaning comes first: new triggers would wipe out the traces by which a detached partition is known.
    const cleaned = (await tend(hold, plan, noteFirstLook)) ?? (await tend(hold, plan, cleanDetached));
    if (cleaned) return cleaned;
    // A transaction looks for itself.
    const looks =
      !isRunning ||
      currentStep(plan)?.kind !== "transaction" ||
      isOutdated(plan) ||
      tendsPartitions(plan) ||
      !canMove(plan, options);
    if (looks && (await isStale(session, plan, isRunning))) return await follow(hold, plan);
    const filled = fills(plan) && (await tend(hold, plan, fillLate));
    if (filled) return filled;
    if (!canMove(plan, options)) return null;
    if (plan.state === "waiting") {
      return await commitMove(hold, plan, async () => passGate(session, await readPlan(session, plan.id), mover));
    }
    const step = currentStep(plan);
    if (!step) throw noStepAtCursor(plan);
    await options.onStep?.(plan);
    return await runStep(hold, plan, step, mover);
  } catch (error) {
    if (error instanceof Overtaken) return readPlan(session, plan.id);
    throw error;
  }
}

async function driveHeld(hold: Hold, id: string, options: DriveOptions): Promise<Outcome> {
  let plan = await readPlan(hold.session, id);
  for (;;) {
    if (canMove(plan, options)) stopIfAborted(options.signal);
    const moved = await takeTurn(hold, plan, options);
    if (!moved) return { plan, awaits: moved === null ? null : "backfill" };
    if (moved.cursor !== plan.cursor) hold.context.onMoved?.(id);
    plan = moved;
  }
}

/** Runs a started plan's steps until it comes to rest or must wait. Any number of processes may call this at once. */
export async function driveSteps(
  context: Context,
  id: string,
  options: DriveOptions,
  seen?: StoredPlan,
): Promise<Outcome> {
  const { db } = context;
  const plan = seen ?? (await readPlan(db, id));
  const isFilling =
    canMove(plan, options) &&
    currentStep(plan)?.kind === "walk" &&
    (await readBackfill(db, id, backfillKey(plan)))?.state === "running";
  if (isFilling && options.isPolling) return { plan, awaits: "backfill" };
  if (isFilling || !canMove(plan, options)) {
    const isUntended =
      tendsPartitions(plan) && ((await hasDetached(db, plan)) || (fills(plan) && (await hasLate(db, plan))));
    if (!isUntended && !(await isStale(db, plan, false))) return { plan, awaits: isFilling ? "backfill" : null };
  }
  // On an error the session is closed, which lets go of the lock.
  return db.session(async (session) => {
    const key = lockKey("plan", id);
    if (!(await tryLock(session, key))) return { plan, awaits: "driver" };
    const [backend] = await session.query<{ pid: number }>("select pg_catalog.pg_backend_pid() as pid");
    const outcome = await driveHeld({ context, session, pid: backend?.pid ?? 0, signal: options.signal }, id, options);
    await unlock(session, key);
    return outcome;
  });
}
