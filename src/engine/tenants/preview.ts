// Sorts a plan's schemas into groups whose steps are alike.
import type { ErrorReport } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import type { Plan } from "../../plan/schema.js";
import type { Program, Step } from "../../plan/step.js";
import { anonymous, tenantId, wholeIn } from "../../plan/tenants.js";
import type { Database } from "../../postgres/connection/database.js";
import { readPlans } from "../../store/plans.js";
import { stepsOf } from "../../store/stored-plan.js";
import { compileIn, type Fanned, whySkipped } from "../admission/tenants.js";
import { ownFailure } from "./lifecycle.js";
import { listSchemas } from "./list.js";

interface Work extends Pick<Program, "warnings"> {
  readonly steps: readonly Step[];
  readonly settings?: Program["settings"];
  readonly error?: ErrorReport;
}

export interface Group extends Work {
  readonly names: string[];
}

async function workIn(
  db: Database,
  id: string,
  plan: Plan,
  fanned: Fanned,
  name: string,
  hasStarted: boolean,
): Promise<Work> {
  const [stored] = hasStarted ? await readPlans(db, [tenantId(id, name)]) : [];
  if (stored && stored.program.steps.length > 0)
    return { ...stored.program, steps: stepsOf(stored).slice(isInFlight(stored.state) ? stored.cursor : 0) };
  try {
    const skipped = await whySkipped(db, id, plan, fanned, name);
    if (skipped) return { steps: [], warnings: [`${skipped}, so the plan is skipped there.`] };
    const { changes, ...whole } = wholeIn(plan, name);
    // Once the plan has started, the changes that run once may have been made.
    const own = hasStarted ? changes.filter((_, at) => plan.changes[at]?.schema === undefined) : changes;
    return await compileIn(db, id, name, { ...whole, changes: own });
  } catch (cause) {
    const error = ownFailure(id, cause);
    if (!error) throw cause;
    return { steps: [], warnings: [], error };
  }
}

/** The largest group first. Each has the steps of its first schema. */
export async function groupSchemas(
  db: Database,
  id: string,
  plan: Plan,
  fanned: Fanned,
  hasStarted: boolean,
): Promise<Group[]> {
  const groups = new Map<string, Group>();
  for (const name of await listSchemas(db, id, plan)) {
    const { steps, warnings, settings, error } = await workIn(db, id, plan, fanned, name, hasStarted);
    // The text of a step can hold oids and sizes, so its title stands for it.
    const key = anonymous(JSON.stringify([steps.map(({ title }) => title), warnings, error?.message]), name);
    const group = groups.get(key) ?? { names: [], steps, warnings, settings, error };
    groups.set(key, group);
    group.names.push(name);
  }
  return [...groups.values()].sort((one, other) => other.names.length - one.names.length);
}
