import type { FindTransform } from "../backfill/migration/code.js";
import { displayPath } from "../plan/read/bad-file.js";
import { listPlanFiles } from "../plan/read/plans-folder.js";

/** Finds a started plan's functions in a plans folder. */
export function transformsIn(plansDir: string): FindTransform {
  return async (id, { place, transform }) => {
    const file = (await listPlanFiles(plansDir)).find((each) => each.id === id);
    if (!file) throw new Error(`the folder ${displayPath(plansDir)} has no file for it.`);
    const { changes } = await (await import("../compiler/load-plan.js")).loadPlan(file);
    const code = changes.filter((change) => change.op === "backfill")[place]?.transform;
    if (code?.run && code.digest === transform?.digest) return code.run;
    throw new Error(`${displayPath(file.file)} holds another version of it.`);
  };
}
