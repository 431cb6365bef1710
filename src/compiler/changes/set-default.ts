import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import type { Relation } from "../../plan/step.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import { defaultFor } from "../draft/formula.js";
import { alter, exclusive, reversible, transaction } from "../parts/tasks.js";

const action = (column: string, sql: string | null): string =>
  `alter ${ident(column)} ${sql === null ? "drop default" : `set default ${sql}`}`;

export function setDefault(draft: Draft, change: ChangeOf<"setDefault">): void {
  const table = draft.ownTable(change);
  const column = table.column(change.column);
  const label = `${table.label}.${change.column}`;
  if (column.found?.identity || column.found?.generated) {
    throw refusal(`Cannot set the default of ${label}: PostgreSQL generates its values.`, "Use an `sql` change.");
  }
  const before = column.found?.default ?? null;
  const wanted = change.default === null ? null : defaultFor(draft, table, column, change.default);
  const title = `${wanted ? "Set" : "Drop"} the default of ${label}`;
  draft.changes(table, column);
  if (column.replaces) {
    // A shadow gets its default in the switch.
    column.default = wanted;
    return;
  }
  column.losesDefault = !wanted;
  // The old release may rely on a default that goes, and a column that the plan fills has a placeholder until the end.
  if (!wanted || (!column.found && table.rules.length > 0)) {
    const reliedOn = column.found ? column.found.default : column.notNull && column.default && !wanted;
    if (reliedOn) draft.gates.add("switch-reads");
    draft.add("contract", () => {
      if (column.shadow) return [];
      const { final } = column;
      return [transaction(title, exclusive(table.final), [alter(table.final, action(final, wanted?.sql ?? null))])];
    });
    return;
  }
  column.default = wanted;
  const restore = (relation: Relation, sql: string | null): string =>
    `alter table only ${qualified(relation)} ${action(column.stored, sql)}`;
  draft.add("expand", () => [
    reversible(
      title,
      exclusive(table.stored),
      [alter(table.stored, action(column.stored, wanted.sql))],
      [
        alter(table.stored, action(column.stored, before)),
        ...table.found.partitions.flatMap(({ relation, columns }) =>
          columns
            .filter((each) => each.name === column.stored && each.default !== before)
            .map((each) => restore(relation, each.default)),
        ),
      ],
    ),
  ]);
}
