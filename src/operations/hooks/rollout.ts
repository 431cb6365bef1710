import type { Context } from "../../engine/context.js";
import { note } from "../../engine/transitions.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { lockPlan } from "../../store/plans.js";
import { ROLLOUT_EVENT, readRollout, rolloutReason } from "../../store/rollouts.js";
import type { Finding } from "./survey.js";

/**
 * Adds a rollout to the history of each plan in flight, and of the newest plan. Other finished plans get it only if
 * their `app` has changed. A repeat adds nothing.
 */
export async function recordRollout(context: Context, findings: readonly Finding[], ref?: string): Promise<void> {
  const started = findings.flatMap(({ id, stored, app }) => (stored && app ? [{ id, app }] : []));
  for (const { id, app } of started) {
    const reason = rolloutReason(app);
    await context.db.transaction(async (tx) => {
      const plan = await lockPlan(tx, id);
      const last = await readRollout(tx, id);
      const followsAll = isInFlight(plan.state) || id === started.at(-1)?.id;
      if (last?.reason === reason && (!followsAll || last.ref === (ref ?? null))) return;
      await note(tx, plan, { event: ROLLOUT_EVENT, by: context.actor, ref, reason });
    });
  }
}
