// Sets a checkout's plan files against the stored plans.

import { loadPlan } from "../../compiler/load-plan.js";
import type { Context } from "../../engine/context.js";
import { type Entry, readStarted, takeInventory } from "../../engine/inventory.js";
import { editedError, isEdited } from "../../engine/plan-files.js";
import { findLaggards } from "../../engine/tenants/report.js";
import { listPlanFiles, requirePlansFolder } from "../../plan/read/plans-folder.js";
import type { Plan } from "../../plan/schema.js";
import type { Lifetime } from "../../store/events.js";
import { readLifetimes } from "../../store/events.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { type App, type Stage, stageOf, type Verdict, verdictOf } from "./compatibility.js";
import { wasPruned } from "./pruning.js";

/** The plan files, by path. */
export type Checkout = ReadonlyMap<string, Plan>;

/** One plan, as it concerns the checkout's release. */
export interface Finding extends Entry {
  /** Missing if the checkout has no file for the plan, or only that of an earlier attempt. */
  readonly definition: Plan | undefined;
  readonly stored: StoredPlan | undefined;
  /** Null if the file was pruned: the release then needs nothing and attests nothing. */
  readonly app: App | null;
  readonly stage: Stage;
  readonly verdict: Verdict;
  /** The schemas that alone make the release too new. */
  readonly laggards: readonly string[];
}

export async function loadCheckout({ plansDir }: Context): Promise<Checkout> {
  await requirePlansFolder(plansDir);
  const checkout = new Map<string, Plan>();
  for (const file of await listPlanFiles(plansDir)) checkout.set(file.file, await loadPlan(file));
  return checkout;
}

function ownDefinition({ file }: Entry, definition?: Plan, stored?: StoredPlan): Plan | undefined {
  if (!file || !definition || !stored || !isEdited(definition, stored)) return definition;
  // The plan was rolled back, corrected and started again. A release that used none of it may still come back.
  if (stored.run > 1 && (definition.app ?? "old") === "old") return undefined;
  throw editedError(stored, file);
}

export async function survey(context: Context, checkout: Checkout): Promise<Finding[]> {
  const entries = await takeInventory(context);
  const started = await readStarted(context, entries);
  const files = entries.flatMap(({ id, file }) => (file === undefined ? [] : [id]));
  const lacksFiles = files.length < entries.length;
  const lifetimes = lacksFiles ? await readLifetimes(context.db) : new Map<string, Lifetime>();
  const behind = new Map<string, readonly string[]>();
  for (const plan of started.values()) behind.set(plan.id, await findLaggards(context.db, plan));
  return entries.map((entry) => {
    const { id, file } = entry;
    const stored = started.get(id);
    const definition = ownDefinition(entry, checkout.get(file ?? ""), stored);
    const app = file === undefined && wasPruned(id, files, lifetimes) ? null : (definition?.app ?? "old");
    const stage = stageOf(stored);
    const own = app ? verdictOf(app, stage) : "ok";
    const laggards =
      own === "ok" && app && app !== "old" && stage !== "unfilled" && stage !== "app-writes"
        ? (behind.get(id) ?? [])
        : [];
    const verdict = laggards.length > 0 ? "too-new" : own;
    return { ...entry, state: stored?.state ?? "pending", definition, stored, app, stage, verdict, laggards };
  });
}

/** Whether the plan came after this checkout. */
export function isUnknown({ definition, app }: Finding): boolean {
  return definition === undefined && app !== null;
}
