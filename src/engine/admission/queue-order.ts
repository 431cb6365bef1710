// Which plans the pending plans wait for, as far as names tell. Nothing is compiled.

import { BellowsError } from "../../errors.js";
import { conflicts } from "../../plan/footprint.js";
import { isInFlight } from "../../plan/lifecycle.js";
import type { Plan } from "../../plan/schema.js";
import type { Context } from "../context.js";
import { answersTo, type Entry, readStarted } from "../inventory.js";
import { lookAt } from "../plan-files.js";
import { declaredFootprints } from "./compile.js";

/** By the id of each pending plan that loads. A broken file holds up all that come after it. */
export async function findWaits(context: Context, entries: readonly Entry[]): Promise<Map<string, string[]>> {
  const definitions = new Map<string, Plan>();
  for (const { id, file, state } of entries) {
    const plan = state === "pending" && file !== undefined ? await lookAt({ id, file }) : undefined;
    if (plan && !(plan instanceof BellowsError)) definitions.set(id, plan);
  }
  const footprintOf = await declaredFootprints(context.db);
  const footprints = new Map([...definitions].map(([id, plan]) => [id, footprintOf(plan)]));
  const inFlight = await readStarted(
    context,
    entries.filter(({ state }) => isInFlight(state)),
  );
  for (const [id, { program }] of inFlight) footprints.set(id, program.footprint);
  const follows = (id: string, other: Entry): boolean =>
    definitions.get(id)?.after?.some((name) => answersTo(other, name)) ?? false;

  function waits(entry: Entry, other: Entry): boolean {
    if (other.state === "done" || other.state === "skipped") return false;
    if (follows(entry.id, other)) return true;
    const isAhead =
      isInFlight(other.state) || (other.state === "pending" && other.id < entry.id && !follows(other.id, entry));
    const [own, theirs] = [footprints.get(entry.id), footprints.get(other.id)];
    return isAhead && (!own || !theirs || conflicts(own, theirs));
  }
  return new Map(
    entries
      .filter(({ id }) => definitions.has(id))
      .map((entry) => [
        entry.id,
        entries.filter((other) => other !== entry && waits(entry, other)).map(({ id }) => id),
      ]),
  );
}
