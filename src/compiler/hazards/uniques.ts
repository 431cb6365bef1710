// INSERT … ON CONFLICT fails as soon as no unique index matches its target.
import type { Named } from "../../postgres/sql/statements.js";
import type { Site } from "./site.js";
import { columnsOf, type Index, type Table } from "./table.js";

/** How PostgreSQL and the ORMs name a unique index. */
const LOOKS_UNIQUE = /_p?key\d*$|(^|_)(unique|uniq|uq|uk|ux|pk)(_|$)/i;
const SAFE =
  "Release code whose ON CONFLICT does not rely on it, and drop it afterwards. To replace it, build the new one first. In a plan: an `sql` change with `phase: contract`.";

function serves(other: Index, { keys, target }: Index): boolean {
  const sameKeys = other.keys.every((key) => keys.includes(key)) && keys.every((key) => other.keys.includes(key));
  if (!other.target || !sameKeys || other.target.expressions !== target?.expressions) return false;
  return other.target.predicate === "" || other.target.predicate === target.predicate;
}

export function dropUnique(
  site: Site,
  name: Named,
  found: { table: Table; index: Index } | undefined,
  concurrent = false,
): void {
  const { schema } = site;
  if (site.setting.phase === "contract") return;
  const { now } = schema;
  // CONCURRENTLY cannot share a transaction with the other statement, so for a while there is neither index.
  const isInTime = ({ builtAt = 0, ...other }: Index): boolean => builtAt < now || !(concurrent || other.concurrent);
  if (!found) {
    if (schema.facts || !LOOKS_UNIQUE.test(name.name)) return;
    site.report({
      code: "breaking-drop",
      level: "advice",
      message: `By its name, ${name.name} is unique. Dropping it fails each INSERT … ON CONFLICT of the running release that relies on it.`,
      safe: SAFE,
      unless: () => {
        const again = schema.index(name)?.index;
        return again?.target !== undefined && isInTime(again);
      },
    });
    return;
  }
  const { table, index } = found;
  if (!index.target || table.fresh || table.view || (index.builtAt ?? 0) > schema.began) return;
  const columns = columnsOf(index);
  const keys = index.keys.map((key) => key?.name ?? "an expression").join(", ");
  site.reportWithoutRefusal({
    code: "breaking-drop",
    message: `Dropping ${name.name}, which keeps ${table.label} (${keys}) unique, fails each INSERT … ON CONFLICT of the running release that relies on it.`,
    safe: SAFE,
    // A dropped column or table has a finding of its own.
    unless: () =>
      !columns.every((column) => table.has(column)) ||
      table.someIndex(columns, (other) => serves(other, index) && isInTime(other)),
  });
}
