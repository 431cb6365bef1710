import type { Footprint } from "./step.js";

type Path = readonly string[];

const SCHEMA = /^(?:"(?:[^"]|"")*"|\*)\./;

/** The schema `*` stands for any. */
function isSame(left: string, right: string | undefined): boolean {
  if (left === right || right === undefined) return left === right;
  return (left.startsWith("*.") || right.startsWith("*.")) && left.replace(SCHEMA, "") === right.replace(SCHEMA, "");
}

/** A path stands for everything under it: `[table]` meets `[table, column]`. */
function meet(left: Path, right: Path): boolean {
  return left.every((part, at) => at >= right.length || (at === 0 ? isSame(part, right[0]) : part === right[at]));
}

/** The footprint of a plan that does in every schema what this one does in `schema`. */
export function inEverySchema({ changes, uses }: Footprint, schema: string): Footprint {
  const prefix = `"${schema.replaceAll('"', '""')}".`;
  const widen = ([owner = "", ...rest]: Path): Path => [
    owner.startsWith(prefix) ? `*.${owner.slice(prefix.length)}` : owner,
    ...rest,
  ];
  return { changes: changes.map(widen), uses: uses.map(widen) };
}

function disturbs(one: Footprint, other: Footprint): boolean {
  return one.changes.some((changed) => [...other.changes, ...other.uses].some((path) => meet(changed, path)));
}

/** Whether two plans must not be in flight together. */
export function conflicts(one: Footprint, other: Footprint): boolean {
  return disturbs(one, other) || disturbs(other, one);
}
