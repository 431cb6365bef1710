import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import type { RowWrite } from "../../plan/step.js";
import { ident } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import { derive } from "../draft/formula.js";
import { setNotNull } from "../parts/constraints.js";
import { leavingOf } from "../parts/leaving.js";
import { requirePlainNotNull } from "../parts/not-null.js";
import { findNulls, rowOf } from "../parts/required.js";
import { alter, exclusive, transaction } from "../parts/tasks.js";
import { unseenByTriggers } from "../sync/user-triggers.js";

export function dropNotNull(draft: Draft, change: ChangeOf<"dropNotNull">): void {
  const table = draft.ownTable(change);
  const column = table.column(change.column);
  if (!column.notNull) return;
  requirePlainNotNull(table, column, "allow nulls in");
  const label = `${table.label}.${change.column}`;
  const indexes = [
    ...table.indexes.map((each) => each.read()),
    ...leavingOf(table).flatMap(({ index }) => index ?? []),
  ];
  const key = indexes.find(
    (each) => (each.constraint === "primary key" || each.replicaIdentity) && table.keyOf(each).includes(column),
  );
  if (key || column.found?.identity) {
    throw refusal(
      `Cannot let ${label} be null: ${key?.name ?? "its identity"} needs a value.`,
      "Drop that in an earlier plan.",
    );
  }
  const down = change.down === undefined ? undefined : derive(draft, table, column, "down", change.down).formula;
  const { notNullAs } = column;
  column.notNull = false;
  column.notNullAs = null;
  draft.changes(table, column);
  // A column that the plan fills becomes required only in `build`.
  draft.add(column.found ? "expand" : "build", () => {
    const row = rowOf(table);
    const empty = row.isNull(column);
    const writes: RowWrite[] = down
      ? [{ set: `${row.name(column)} = ${down.render(row)}`, candidates: empty, needed: empty }]
      : [];
    const sql = alter(table.stored, `alter ${ident(column.stored)} drop not null`);
    const mend = unseenByTriggers(draft, table, findNulls(table, column, writes));
    const undo = [...mend, ...setNotNull(table, table.stored, column.stored, notNullAs)];
    return [{ ...transaction(`Let ${label} be null`, exclusive(table.stored), [sql]), ...(column.found && { undo }) }];
  });
}
