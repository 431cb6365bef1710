// A plan is known by its content too, so that a file with a new date or name does not run again.
import { BellowsError } from "../errors.js";
import { identityOf } from "../plan/checksum.js";
import type { State } from "../plan/lifecycle.js";
import type { PlanFile } from "../plan/read/plans-folder.js";
import type { Queryable } from "../postgres/connection/session.js";
import { readPlans } from "../store/plans.js";
import { lookAt } from "./plan-files.js";

/** By the id of each started plan that has lost its file, the new file that holds the same plan. */
export async function findMoved(
  q: Queryable,
  files: readonly PlanFile[],
  states: ReadonlyMap<string, State>,
): Promise<Map<string, PlanFile>> {
  const moved = new Map<string, PlanFile>();
  const ids = new Set(files.map(({ id }) => id));
  const fresh = files.filter(({ id }) => !states.has(id));
  const lost = [...states.keys()].filter((id) => !ids.has(id));
  if (fresh.length === 0 || lost.length === 0) return moved;
  const stored = (await readPlans(q, lost))
    .sort((one, other) => Number(one.state === "rolled-back") - Number(other.state === "rolled-back"))
    .map(({ id, definition }) => ({ id, identity: identityOf(definition) }));
  for (const file of fresh) {
    const plan = await lookAt(file);
    const identity = plan instanceof BellowsError ? undefined : identityOf(plan);
    const match = stored.find((each) => each.identity === identity && !moved.has(each.id));
    if (match) moved.set(match.id, file);
  }
  return moved;
}
