import type { FindTransform } from "../backfill/migration/code.js";
import { isOnRows } from "../plan/change-schema.js";
import { displayPath } from "../plan/read/bad-file.js";
import { changesOf } from "../plan/tenants.js";
import type { Context } from "./context.js";
import { takeInventory } from "./inventory.js";

/** Finds a started plan's functions in a plans folder. */
export function transformsIn({ db, plansDir }: Context): FindTransform {
  return async (id, { place, transform }, schema) => {
    const file = (await takeInventory({ db, plansDir })).find((each) => each.id === id)?.file;
    if (!file) throw new Error(`the folder ${displayPath(plansDir)} has no file for it.`);
    const plan = await (await import("../compiler/load-plan.js")).loadPlan({ id, file });
    const change = (schema === undefined ? plan.changes : changesOf(plan, schema)).filter(isOnRows)[place];
    const code = change?.op === "backfill" ? change.transform : undefined;
    if (code?.run && code.digest === transform?.digest) return code.run;
    throw new Error(`${displayPath(file)} holds another version of it.`);
  };
}
