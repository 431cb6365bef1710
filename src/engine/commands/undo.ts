// Undoing a plan that is done: its inverse runs in its place, as an ordinary plan.

import { BellowsError, refusal } from "../../errors.js";
import { conflicts } from "../../plan/footprint.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { lockKey } from "../../postgres/connection/advisory-lock.js";
import { discardBackfills } from "../../store/backfills.js";
import { lockPlan, readApplied, readPlan, writePlan } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { compilePlan } from "../admission/compile.js";
import { compileUndo, usableInverse } from "../admission/compile-undo.js";
import type { Context } from "../context.js";
import { answersTo } from "../inventory.js";
import { type Mover, settle, transition } from "../transitions.js";
import { inTurn } from "../waiting.js";

export interface UndoOptions {
  /** Undoes a plan even though some of the data that it dropped or overwrote cannot come back. */
  readonly acceptDataLoss?: boolean;
  readonly signal?: AbortSignal;
}

function requireFree(plan: StoredPlan, applied: readonly StoredPlan[], leaving: readonly string[]): void {
  const place = applied.findIndex(({ id }) => id === plan.id);
  const dependents = applied.filter((other, at) => {
    if (leaving.includes(other.id) || other.state === "skipped" || (at > place && !isInFlight(other.state)))
      return false;
    const follows = other.definition.after?.some((wanted) => answersTo({ id: plan.id }, wanted));
    return follows || conflicts(plan.program.footprint, other.program.footprint);
  });
  if (dependents.length === 0) return;
  const ids = dependents.map(({ id }) => id).join(", ");
  throw refusal(
    `Plan ${plan.id} cannot be undone while these plans build on it: ${ids}.`,
    "Roll them back first, in that order, or use `bellows rollback --to ID`.",
  );
}

/** Refuses unless every one of these plans can be undone, in the order given. Others in `leaving` go too. */
export async function checkUndo(
  { db }: Context,
  plans: readonly StoredPlan[],
  leaving: readonly string[],
  { acceptDataLoss }: UndoOptions,
): Promise<void> {
  if (plans.length === 0) return;
  const applied = await readApplied(db);
  const lost: string[] = [];
  for (const plan of plans) {
    requireFree(plan, applied, leaving);
    const { obstacles, losses } = await usableInverse(db, plan);
    if (obstacles.length > 0) {
      const message = `Plan ${plan.id} cannot be undone: ${obstacles.join("; ")}.`;
      throw refusal(message, "Write a new plan that makes the opposite change.");
    }
    if (losses.length > 0) lost.push(`Undoing plan ${plan.id} cannot bring back ${losses.join("; ")}.`);
  }
  if (lost.length === 0 || acceptDataLoss) return;
  const hint = "Nothing was changed. To go on without that data, add --accept-data-loss.";
  throw new BellowsError("data_loss", lost.join(" "), hint);
}

/** Does nothing if another process has just done the same. */
export function startUndo(context: Context, id: string, mover: Mover, options: UndoOptions): Promise<void> {
  const { db, logger } = context;
  return db.session((session) =>
    inTurn(session, lockKey("start"), options.signal, async () => {
      const done = await readPlan(session, id);
      if (done.state !== "done") return;
      await checkUndo(context, [done], [id], options);
      const program = await compileUndo(db, done, (definition) => compilePlan(db, id, definition));
      for (const warning of program.warnings) logger.warn({ plan: id }, warning);
      await session.transaction(async () => {
        const plan = { ...(await lockPlan(session, id)), program, run: done.run + 1, cursor: 0, approved: false };
        await discardBackfills(session, id);
        await writePlan(session, plan);
        const cause = { event: "undo-started", by: mover.by, reason: "Undone on request, by its inverse" };
        await settle(session, await transition(session, plan, { state: "running" }, cause), mover);
      });
    }),
  );
}
