// A plan is known by its content too, so that a file with a new date or name does not run again.
import { stat } from "node:fs/promises";
import { identityOf } from "../plan/checksum.js";
import type { State } from "../plan/lifecycle.js";
import type { PlanFile } from "../plan/read/plans-folder.js";
import type { Queryable } from "../postgres/connection/session.js";
import { readPlans } from "../store/plans.js";

/** The dashboard asks every second. */
const known = new Map<string, { readonly version: string; readonly identity: string | undefined }>();

async function identityOfFile(plan: PlanFile): Promise<string | undefined> {
  const stats = await stat(plan.file, { bigint: true }).catch(() => undefined);
  const version = `${stats?.ctimeNs} ${stats?.size}`;
  const cached = known.get(plan.file);
  if (cached?.version === version && cached.identity !== undefined) return cached.identity;
  // A broken file is for `plan` and `up` to report.
  const { loadPlan } = await import("../compiler/load-plan.js");
  const identity = await loadPlan(plan).then(identityOf, () => undefined);
  known.set(plan.file, { version, identity });
  return identity;
}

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
    const identity = await identityOfFile(file);
    const match = stored.find((each) => each.identity === identity && !moved.has(each.id));
    if (match) moved.set(match.id, file);
  }
  return moved;
}
