// Which plans a pending plan waits for, as far as names tell. Nothing is compiled.

import { loadPlan } from "../../compiler/load-plan.js";
import { conflicts } from "../../plan/footprint.js";
import { isInFlight } from "../../plan/lifecycle.js";
import type { Footprint } from "../../plan/step.js";
import type { Context } from "../context.js";
import { type Entry, pick, readStarted } from "../inventory.js";
import { declaredFootprint } from "./compile.js";

async function footprintOf({ db }: Context, { id, file }: Entry): Promise<Footprint> {
  // A broken file is for `plan` and `up` to report.
  const definition = file === undefined ? undefined : await loadPlan({ id, file }).catch(() => undefined);
  return definition ? declaredFootprint(db, definition) : { changes: [], uses: [] };
}

export async function findWaits(context: Context, entries: readonly Entry[], wanted: string): Promise<string[]> {
  const entry = pick(entries, wanted);
  const own = await footprintOf(context, entry);
  const ahead = entries.filter(({ id, state }) => isInFlight(state) || (state === "pending" && id < entry.id));
  const started = await readStarted(context, ahead);
  const waitsFor: string[] = [];
  for (const other of ahead) {
    const footprint = started.get(other.id)?.program.footprint ?? (await footprintOf(context, other));
    if (conflicts(own, footprint)) waitsFor.push(other.id);
  }
  return waitsFor;
}
