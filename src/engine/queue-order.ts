// Which plans a pending plan waits for, as far as its names tell. Nothing is compiled, so `status` stays quick.
import { conflicts } from "../plan/footprint.js";
import { isInFlight } from "../plan/lifecycle.js";
import { loadPlan } from "../plan/load.js";
import type { StoredPlan } from "../store/stored-plan.js";
import { declaredFootprint } from "./compile.js";
import type { Context } from "./context.js";
import type { Entry } from "./inventory.js";

/** Empty, with no file loaded, unless a plan is in flight. */
export async function findWaits(
  { db }: Context,
  entries: readonly Entry[],
  started: Iterable<StoredPlan>,
): Promise<Map<string, string[]>> {
  const waits = new Map<string, string[]>();
  const inFlight = [...started].filter(({ state }) => isInFlight(state));
  const ahead = new Map(inFlight.map(({ id, program }) => [id, program.footprint]));
  if (ahead.size === 0) return waits;
  for (const { id, file, state } of entries) {
    if (state !== "pending" || file === undefined) continue;
    // A broken file is for `plan` and `up` to report. It must not hide the state of the others.
    const definition = await loadPlan({ id, file }).catch(() => undefined);
    if (!definition) continue;
    const footprint = await declaredFootprint(db, definition);
    waits.set(id, [...ahead].flatMap(([other, rival]) => (conflicts(footprint, rival) ? [other] : [])).sort());
    ahead.set(id, footprint);
  }
  return waits;
}
