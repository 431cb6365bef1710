import { readPlan } from "../store/plans.js";
import type { Context } from "./context.js";
import { driveSteps, type Outcome } from "./steps/driver.js";
import type { FanOutOptions } from "./tenants/round.js";

/** Takes a started plan as far as it goes now, whether it runs in one schema or in many. */
export async function drive(context: Context, id: string, options: FanOutOptions): Promise<Outcome> {
  const plan = await readPlan(context.db, id);
  if (!plan.program.tenants) return driveSteps(context, id, options, plan);
  return (await import("./tenants/fan-out.js")).fanOut(context, plan, options);
}
