// Why a checkout has no file for a stored plan: it was deleted on purpose, or it had not been written yet.
import type { Lifetime } from "../../store/events.js";

/** It takes a later file to show that the checkout once had this plan, so a checkout without files has pruned none. */
export function wasPruned(id: string, files: readonly string[], lifetimes: ReadonlyMap<string, Lifetime>): boolean {
  const { started = 0, ended = null } = lifetimes.get(id) ?? {};
  const later = files.filter((file) => file > id).map((file) => lifetimes.get(file)?.started);
  // A plan that started after all of the checkout's was merged late, whatever its id says.
  if (later.length === files.length) return later.some((start) => start === undefined || start > started);
  // A gap can also be a branch that lacks the plan. Only a plan that was released after its end rules that out.
  return ended !== null && later.some((start) => start !== undefined && start > ended);
}
