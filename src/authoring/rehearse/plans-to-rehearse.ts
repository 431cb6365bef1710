// Which plans a rehearsal runs, and in what order.

import { loadPlan } from "../../compiler/load-plan.js";
import { Order } from "../../engine/admission/order.js";
import type { Source } from "../../engine/admission/sources.js";
import { answersTo, type Entry, listEntries, pick } from "../../engine/inventory.js";
import { BellowsError } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import type { Plan } from "../../plan/schema.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { storedVersion } from "../../store/migrate.js";
import { readPlans } from "../../store/plans.js";

export interface PlansToRehearse {
  /** Only brought to their end. */
  readonly first: readonly Source[];
  readonly rehearsed: readonly Source[];
}

/** Unlike `takeInventory`, this never brings the store up to date, and so writes nothing. */
export async function readPlansToRehearse(
  q: Queryable,
  plansDir: string,
  wanted: string | undefined,
): Promise<PlansToRehearse> {
  const entries = await listEntries(q, plansDir, (await storedVersion(q)) > 0);
  const target = wanted === undefined ? undefined : pick(entries, wanted);
  if (target?.state === "done" || target?.state === "skipped") {
    const hint = "Rehearse it on a database from before it, with --template NAME.";
    throw new BellowsError(
      "wrong_state",
      `Plan ${target.id} is ${target.state}, so there is nothing to rehearse.`,
      hint,
    );
  }

  const sources: Source[] = [];
  const seen = new Set<string>();
  async function add({ id, file, state }: Entry): Promise<void> {
    if (seen.has(id)) return;
    seen.add(id);
    const [stored] = state === "pending" ? [] : await readPlans(q, [id]);
    const definition: Plan | undefined = file === undefined ? stored?.definition : await loadPlan({ id, file });
    if (!definition) return;
    const follows = (entry: Entry): boolean => definition.after?.some((name) => answersTo(entry, name)) === true;
    for (const earlier of entries) if (earlier.state === "pending" && follows(earlier)) await add(earlier);
    sources.push({ id, definition, stored });
  }
  const isAhead = ({ id }: Entry): boolean => target === undefined || !isInFlight(target.state) || id < target.id;
  for (const entry of entries) if (entry !== target && isInFlight(entry.state) && isAhead(entry)) await add(entry);
  for (const entry of entries) {
    const isDue =
      entry.state === "pending" && (target === undefined || (entry.id < target.id && !isInFlight(target.state)));
    if (isDue || entry === target) await add(entry);
  }
  // It refuses an `after` that names no plan or goes in a circle.
  new Order(entries, sources);

  if (!target)
    return { first: sources.filter(({ stored }) => stored), rehearsed: sources.filter(({ stored }) => !stored) };
  const at = sources.findIndex(({ id }) => id === target.id);
  return { first: sources.slice(0, at), rehearsed: sources.slice(at, at + 1) };
}
