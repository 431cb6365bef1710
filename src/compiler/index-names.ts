import type { ChangeOf } from "../plan/change-schema.js";
import type { Plan } from "../plan/schema.js";
import { indexLabel } from "../postgres/sql/definitions.js";
import { defaultName } from "../postgres/sql/names.js";

/** What PostgreSQL calls the columns of the index. */
export function indexLabels({ columns, include = [] }: ChangeOf<"createIndex">): string[] {
  const keys = columns.map((key) =>
    typeof key === "string" ? key : "column" in key ? key.column : indexLabel(key.expression),
  );
  return [...keys, ...include].map(
    (label, at, all) => label + (all.slice(0, at).filter((each) => each === label).length || ""),
  );
}

/** Gives each index without a name the one that PostgreSQL would. The parser must be loaded if one has an expression. */
export function withIndexNames(plan: Plan): Plan {
  const changes = plan.changes.map((change) => {
    if (change.op !== "createIndex" || change.name) return change;
    const name = defaultName(change.table, indexLabels(change), "idx", () => false);
    return { renumber: !change.ifNotExists, ...change, name };
  });
  return { ...plan, changes };
}
