import { extname } from "node:path";
import { BellowsError } from "../errors.js";
import { badFile, type UserFile } from "../plan/read/bad-file.js";
import { parseJson, parseYaml } from "../plan/read/data.js";
import { withPastedSpace } from "../plan/read/pasted.js";
import type { PlanFile } from "../plan/read/plans-folder.js";
import { readText } from "../plan/read/text.js";
import { validate } from "../plan/read/validate.js";
import { definePlan, type Plan, planSchema } from "../plan/schema.js";
import { checkSql } from "./check-sql.js";
import { withIndexNames } from "./index-names.js";

async function parse(file: UserFile, text: string): Promise<unknown> {
  const ending = extname(file.path).toLowerCase();
  if (ending === ".json") return parseJson(file, text);
  if (ending === ".yaml" || ending === ".yml") return parseYaml(file, text);
  const { runModule } = await import("../plan/read/module.js");
  return runModule(file, text, { definePlan });
}

/** Reads and validates a plan, as its file is now. */
export async function loadPlan(plan: PlanFile): Promise<Plan> {
  const file: UserFile = { path: plan.file, code: "invalid_plan" };
  const text = await readText(file);
  if (text.trim() === "") throw badFile(file, "is empty.", "Write the plan, or remove the file.");
  try {
    const definition = validate(file, planSchema, await parse(file, text));
    await checkSql(file, definition);
    return withIndexNames(definition);
  } catch (error) {
    throw error instanceof BellowsError ? withPastedSpace(error, text) : error;
  }
}
