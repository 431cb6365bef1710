// The gates that need tending while nobody approves: those that pass by themselves, and those with a window to fill.
import { lockPlan } from "../../store/plans.js";
import { currentStep, gateOf, gateSettings, isAtSameGate, type StoredPlan } from "../../store/stored-plan.js";
import type { Context } from "../context.js";
import { markApproved } from "../transitions.js";
import { examine, look, windowOf } from "./gate-conditions.js";

export interface TendOptions {
  /** Waits through a short quiet window, as a command that will not come back must. */
  readonly watches: boolean;
  readonly signal?: AbortSignal;
}

/** How often a worker looks: often enough that little of a window is lost, and seldom enough to cost nothing. */
export function lookEveryMs(context: Context, plan: StoredPlan): number {
  return Math.min(Math.max(windowOf(context, plan) / 20, 1000), 30_000);
}

/** Whether the plan waits at an `auto` gate that is now approved. */
export async function tendGate(context: Context, plan: StoredPlan, { watches, signal }: TendOptions): Promise<boolean> {
  const gate = gateOf(currentStep(plan));
  const { auto = false, quietFor } = gateSettings(plan);
  if (!gate || plan.state !== "waiting" || !(auto || quietFor)) return false;
  if (plan.approved) return auto;
  const { obstacles, usage } = await (auto && watches
    ? examine(context, plan, gate, signal)
    : look(context, plan, gate));
  if (!auto || obstacles.length > 0) return false;
  return context.db.transaction(async (tx) => {
    const now = await lockPlan(tx, plan.id);
    if (!isAtSameGate(plan, now)) return false;
    const reason = [
      "The gate is auto, and its conditions hold.",
      ...(usage?.unknowns ?? []).map((text) => `Unknown: ${text}`),
    ];
    if (!now.approved) await markApproved(tx, now, { by: context.actor, reason: reason.join(" ") });
    return true;
  });
}
