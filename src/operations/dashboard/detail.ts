import { describeStep, preview } from "../../engine/commands/preview.js";
import type { Context } from "../../engine/context.js";
import { findPlan } from "../../engine/inventory.js";
import { toBellowsError } from "../../postgres/connection/pg-error.js";
import { readEvents } from "../../store/events.js";
import { readPlan } from "../../store/plans.js";
import { stepsOf } from "../../store/stored-plan.js";
import { placeOf } from "./card.js";
import type { Detail, StepDetail } from "./page/model.js";

/** A plan that cannot run is no fault of the request: its refusal is what there is to show. */
async function pendingDetail(context: Context, id: string): Promise<Detail> {
  try {
    const { plans } = await preview(context, id);
    const steps = plans
      .flatMap(({ phases }) => phases)
      .flatMap(({ phase, steps }) => steps.map((step): StepDetail => ({ ...step, phase, place: "ahead" })));
    const notes = plans.flatMap(({ waitsFor, warnings }) => [
      ...waitsFor.map((id) => `It waits for ${id}.`),
      ...warnings,
    ]);
    return { steps, notes, events: [] };
  } catch (thrown) {
    const error = toBellowsError(thrown);
    if (error.exitCode !== 2) throw error;
    return { steps: [], notes: [error.message, error.hint], events: [] };
  }
}

/** A plan's SQL and history. Once it has started, they come from the store and need no plan file. */
export async function readDetail(context: Context, wanted: string): Promise<Detail> {
  const { db } = context;
  const { id, state } = await findPlan(context, wanted);
  if (state === "pending") return pendingDetail(context, id);
  const plan = await readPlan(db, id);
  const steps = stepsOf(plan).flatMap((step, at): StepDetail[] =>
    step.kind === "gate" ? [] : [{ ...describeStep(step), phase: step.phase, place: placeOf(plan, at) }],
  );
  return { steps, notes: plan.program.warnings, events: await readEvents(db, id) };
}
