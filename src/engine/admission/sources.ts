import { loadPlan } from "../../compiler/load-plan.js";
import { BellowsError } from "../../errors.js";
import { canonicalJson, checksum } from "../../plan/checksum.js";
import { isInFlight } from "../../plan/lifecycle.js";
import type { Plan } from "../../plan/schema.js";
import { partOf, SHARED, tenantId } from "../../plan/tenants.js";
import { setLimits } from "../../store/limits.js";
import { lockPlan, writePlan } from "../../store/plans.js";
import { isGoingBack, type StoredPlan } from "../../store/stored-plan.js";
import { readTenants } from "../../store/tenants.js";
import { withEditedAssertions } from "../conditions.js";
import type { Context } from "../context.js";
import { checkProbe } from "../health.js";
import { type Entry, readStarted } from "../inventory.js";

/** A plan with its file loaded. */
export interface Source {
  readonly id: string;
  /** From the file, or from the store if there is no file. */
  readonly definition: Plan;
  readonly stored: StoredPlan | undefined;
}

/** A rollback runs stored steps, and a restart compiles afresh, so the file is free again from the rollback on. */
function isBinding(stored: StoredPlan | undefined): stored is StoredPlan {
  return stored !== undefined && stored.state !== "rolled-back" && !isGoingBack(stored);
}

export function isEdited(definition: Plan, stored: StoredPlan): boolean {
  return isBinding(stored) && checksum(definition) !== stored.checksum;
}

export function editedError({ id, state }: StoredPlan, file: string): BellowsError {
  const wayOut = isInFlight(state) ? `undo the plan first with \`bellows rollback ${id}\`` : "write a new plan";
  return new BellowsError(
    "plan_edited",
    `The changes in ${file} were edited after plan ${id} started.`,
    `Nothing was changed. Restore the file, or ${wayOut}.`,
  );
}

/** Loads and checks every file before anything runs. */
export async function loadSources(context: Context, entries: readonly Entry[]): Promise<Source[]> {
  const started = await readStarted(context, entries);
  const sources: Source[] = [];
  for (const { id, file } of entries) {
    const stored = started.get(id);
    const definition = file === undefined ? stored?.definition : await loadPlan({ id, file });
    if (!definition) continue;
    if (file && stored && isEdited(definition, stored)) throw editedError(stored, file);
    sources.push({ id, definition, stored });
  }
  return sources;
}

/** Stores the fields that may change after a plan has started. */
export async function adoptEdits({ db }: Context, { id, definition, stored }: Source): Promise<void> {
  if (!isBinding(stored) || canonicalJson(definition) === canonicalJson(stored.definition)) return;
  const probe = definition.backfill?.probe;
  if (isInFlight(stored.state) && probe !== stored.definition.backfill?.probe)
    await checkProbe(db, id, probe, stored.program);
  await db.transaction(async (tx) => {
    const plan = await lockPlan(tx, id);
    if (plan.checksum !== stored.checksum) return;
    await writePlan(tx, { ...plan, definition, program: await withEditedAssertions(plan.program, definition) });
    await setLimits(tx, id, definition.backfill ?? {});
  });
  if (!definition.schemas || canonicalJson(definition.verify) === canonicalJson(stored.definition.verify)) return;
  for (const { name, state } of await readTenants(db, id)) {
    if (!isInFlight(state) || name === SHARED) continue;
    await db.transaction(async (tx) => {
      const plan = await lockPlan(tx, tenantId(id, name));
      const part = partOf(definition, name);
      await writePlan(tx, { ...plan, definition: part, program: await withEditedAssertions(plan.program, part) });
    });
  }
}
