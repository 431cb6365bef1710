import type { Footprint } from "./step.js";

type Path = readonly string[];

/** A path stands for everything under it: `[table]` meets `[table, column]`. */
function meet(left: Path, right: Path): boolean {
  return left.every((part, at) => at >= right.length || part === right[at]);
}

function disturbs(one: Footprint, other: Footprint): boolean {
  return one.changes.some((changed) => [...other.changes, ...other.uses].some((path) => meet(changed, path)));
}

/** Whether two plans must not be in flight together. */
export function conflicts(one: Footprint, other: Footprint): boolean {
  return disturbs(one, other) || disturbs(other, one);
}
