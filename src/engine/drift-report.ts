import { describeChanges, readFactsOnce } from "../postgres/catalog/facts.js";
import type { Queryable } from "../postgres/connection/session.js";
import type { StoredPlan } from "../store/stored-plan.js";

/** One sentence for each change that a plan at rest has not followed yet. A running plan follows by itself. */
export async function driftOf(
  q: Queryable,
  { program: { watch }, state, rollbackSteps }: StoredPlan,
): Promise<string[]> {
  if (!watch?.facts || rollbackSteps || (state !== "waiting" && state !== "paused")) return [];
  const now = await readFactsOnce(q, watch);
  const { obstacle } = watch;
  const isStuck = obstacle && describeChanges(obstacle.facts, now).length === 0;
  return isStuck ? [obstacle.error.message, obstacle.error.hint] : describeChanges(watch.facts, now);
}
