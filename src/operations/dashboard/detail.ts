import { describeStep, preview } from "../../engine/commands/preview.js";
import type { Context } from "../../engine/context.js";
import { findPlan } from "../../engine/inventory.js";
import { SHARED, tenantId } from "../../plan/tenants.js";
import { toBellowsError } from "../../postgres/connection/pg-error.js";
import { readEvents } from "../../store/events.js";
import { readPlan, readPlans } from "../../store/plans.js";
import { type StoredPlan, stepsOf } from "../../store/stored-plan.js";
import { readTenants } from "../../store/tenants.js";
import { placeOf } from "./card.js";
import type { Detail, StepDetail } from "./page/model.js";
import { longestRunning } from "./schemas.js";

function sampleNote(id: string, schema: string): string {
  return `These are the steps in the schema ${schema}. \`bellows plan ${id}\` shows how the others differ.`;
}

/** A plan that cannot run is no fault of the request: its refusal is what there is to show. */
async function pendingDetail(context: Context, id: string): Promise<Detail> {
  try {
    const { plans } = await preview(context, id);
    const steps = plans
      .flatMap(({ phases }) => phases)
      .flatMap(({ phase, steps }) => steps.map((step): StepDetail => ({ ...step, phase, place: "ahead" })));
    const notes = plans.flatMap(({ waitsFor, warnings, schemas = [] }) => [
      ...waitsFor.map((id) => `It waits for ${id}.`),
      ...(schemas.find(({ phases }) => phases.length > 0)?.names.slice(0, 1) ?? []).map((name) => sampleNote(id, name)),
      ...warnings,
    ]);
    return { steps, notes, events: [] };
  } catch (thrown) {
    const error = toBellowsError(thrown);
    if (error.exitCode !== 2) throw error;
    return { steps: [], notes: [error.message, error.hint], events: [] };
  }
}

function stepDetails(plan: StoredPlan): StepDetail[] {
  return stepsOf(plan).flatMap((step, at): StepDetail[] => {
    if (step.kind === "gate") return [];
    const { sql, ...rest } = describeStep(step);
    return [{ ...rest, sql: sql.filter((text) => text !== ""), phase: step.phase, place: placeOf(plan, at) }];
  });
}

/** A plan with `schemas` has no SQL of its own, so the schema that matters most stands for all. */
async function schemasDetail(db: Context["db"], plan: StoredPlan): Promise<Pick<Detail, "steps" | "notes">> {
  const tenants = (await readTenants(db, plan.id)).filter(({ name, state }) => name !== SHARED && state !== "skipped");
  const failed = tenants.find(({ state }) => state === "failed");
  const [slowest] = longestRunning(tenants);
  const others = tenants.find(({ state }) => state !== "failed");
  // A schema that failed to compile has no steps.
  for (const { name } of [failed, slowest, others].filter((each) => each !== undefined)) {
    const [own] = await readPlans(db, [tenantId(plan.id, name)]);
    if (!own || stepsOf(own).length === 0) continue;
    return { steps: stepDetails(own), notes: [sampleNote(plan.id, name), ...own.program.warnings] };
  }
  const note = `No schema has steps yet. \`bellows plan ${plan.id}\` shows what each will run.`;
  return { steps: stepDetails(plan), notes: [note, ...plan.program.warnings] };
}

/** A plan's SQL and history. Once it has started, they come from the store and need no plan file. */
export async function readDetail(context: Context, wanted: string): Promise<Detail> {
  const { db } = context;
  const { id, state } = await findPlan(context, wanted);
  if (state === "pending") return pendingDetail(context, id);
  const plan = await readPlan(db, id);
  const events = await readEvents(db, id);
  if (plan.program.tenants) return { ...(await schemasDetail(db, plan)), events };
  return { steps: stepDetails(plan), notes: plan.program.warnings, events };
}
