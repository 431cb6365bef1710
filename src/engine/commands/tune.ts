import { z } from "zod";
import { BellowsError } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { backfillSchema } from "../../plan/schema.js";
import type { Overrides } from "../../store/limits.js";
import { overrideLimits, setLimits } from "../../store/limits.js";
import { readPlan } from "../../store/plans.js";
import type { Context } from "../context.js";
import { checkProbe } from "../health.js";
import { findStarted } from "../inventory.js";
import type { StatusReport } from "../reports.js";
import { note } from "../transitions.js";
import { control, wrongState } from "./controls.js";

const { shape } = backfillSchema;
const unset = <Word extends string>(word: Word) => z.literal(word).transform(() => null);

const tuneSchema = backfillSchema.extend({
  batchSize: unset("auto").or(shape.batchSize).optional(),
  maxRowsPerSecond: unset("off").or(shape.maxRowsPerSecond).optional(),
  probe: unset("off").or(shape.probe).optional(),
  /** Returns to the plan's own values, before the others given here apply. */
  reset: z.boolean().optional(),
});

export type TuneOptions = z.input<typeof tuneSchema>;

function parse(options: TuneOptions): { overrides: Overrides; reset: boolean } {
  const hint = "Nothing was changed. `bellows tune --help` lists the limits and their values.";
  const result = tuneSchema.safeParse(options);
  if (!result.success) {
    const problems = result.error.issues.map(({ path: [name], message }) =>
      name === undefined ? message : `${String(name)} cannot be ${JSON.stringify(Object(options)[name])}`,
    );
    throw new BellowsError("bad_usage", `${problems.join("; ")}.`, hint);
  }
  const { reset = false, ...overrides } = result.data;
  if (reset || Object.values(overrides).some((value) => value !== undefined)) return { overrides, reset };
  throw new BellowsError("bad_usage", "Name a limit to change.", hint);
}

export async function tune(context: Context, wanted: string, options: TuneOptions): Promise<StatusReport> {
  const { overrides, reset } = parse(options);
  const id = await findStarted(context, wanted);
  await checkProbe(context.db, id, overrides.probe, (await readPlan(context.db, id)).program);
  const given = Object.entries(options).filter(([name, value]) => name !== "reset" && value !== undefined);
  const changes = given.map(([name, value]) => `${name} to ${value}`).join(", ");
  const reason = [reset && "Returned to the plan's own limits", changes && `Set ${changes}`].filter(Boolean).join(". ");
  return control(context, id, async (tx, plan, by) => {
    if (!isInFlight(plan.state)) throw wrongState(plan, "only a plan in flight can be tuned");
    // Before its first backfill, the plan's own limits would later pass for an edit and undo this.
    await setLimits(tx, id, plan.definition.backfill ?? {});
    if (await overrideLimits(tx, id, overrides, reset)) await note(tx, plan, { event: "tuned", by, reason });
    return plan;
  });
}
