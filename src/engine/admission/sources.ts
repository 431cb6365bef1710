import { loadPlan } from "../../compiler/load-plan.js";
import { canonicalJson } from "../../plan/checksum.js";
import { isInFlight } from "../../plan/lifecycle.js";
import type { Plan } from "../../plan/schema.js";
import { partOf, SHARED, tenantId } from "../../plan/tenants.js";
import { setLimits } from "../../store/limits.js";
import { lockPlan, writePlan } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { readTenants } from "../../store/tenants.js";
import { withEditedAssertions } from "../conditions.js";
import type { Context } from "../context.js";
import { checkProbe } from "../health.js";
import { type Entry, readStarted } from "../inventory.js";
import { digestOf, editedError, isBinding, isEdited } from "../plan-files.js";

/** A plan with its file loaded. */
export interface Source {
  readonly id: string;
  /** From the file, or from the store if there is no file. */
  readonly definition: Plan;
  readonly stored: StoredPlan | undefined;
  readonly fileDigest?: string;
}

/** Loads and checks every file before anything runs. */
export async function loadSources(context: Context, entries: readonly Entry[]): Promise<Source[]> {
  const started = await readStarted(context, entries);
  const sources: Source[] = [];
  for (const { id, file } of entries) {
    const stored = started.get(id);
    const fileDigest = file === undefined ? undefined : await digestOf(file);
    const definition = file === undefined ? stored?.definition : await loadPlan({ id, file });
    if (!definition) continue;
    if (file && stored && isEdited(definition, stored)) throw editedError(stored, file);
    sources.push({ id, definition, stored, fileDigest });
  }
  return sources;
}

/** Stores the fields that may change after a plan has started. */
export async function adoptEdits({ db }: Context, source: Source): Promise<void> {
  const { id, definition, stored, fileDigest = stored?.program.fileDigest } = source;
  if (!isBinding(stored)) return;
  // A plan in flight is written by its driver, and gets a new digest only with an edit.
  const isKnown = fileDigest === stored.program.fileDigest || isInFlight(stored.state);
  if (isKnown && canonicalJson(definition) === canonicalJson(stored.definition)) return;
  const probe = definition.backfill?.probe;
  if (isInFlight(stored.state) && probe !== stored.definition.backfill?.probe)
    await checkProbe(db, id, probe, stored.program);
  await db.transaction(async (tx) => {
    const plan = await lockPlan(tx, id);
    if (plan.checksum !== stored.checksum) return;
    await writePlan(tx, {
      ...plan,
      definition,
      program: await withEditedAssertions({ ...plan.program, fileDigest }, definition),
    });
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
