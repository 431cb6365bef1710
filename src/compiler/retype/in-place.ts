// A change of type that leaves every stored value as it is.

import type { Task } from "../../plan/step.js";
import type { ColumnType } from "../../postgres/catalog/model.js";
import { PUT_BACK, setAside } from "../../postgres/sql/carry.js";
import { display, ident } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { typeClause } from "../parts/columns.js";
import { checkClause, dropConstraint } from "../parts/constraints.js";
import { alter, transaction } from "../parts/tasks.js";
import { commentOn } from "./constraints.js";
import { locksFor, probeDependents, recompileFunctions } from "./dependents.js";

/** What ALTER TYPE would build or check again under its lock, even though it rewrites no row. */
export function rebuiltUnderLock(table: TableDraft, column: DraftColumn): string | undefined {
  const { indexes, foreignKeys } = table.found;
  const index = indexes.find(
    ({ columns, plain, table: owner }) => columns.includes(column.stored) && (!plain || table.isPartitioned(owner)),
  );
  const key = foreignKeys.find(
    ({ table: owner, columns, ends }) =>
      table.includes(owner) && columns.includes(column.stored) && ends?.from.partitions,
  );
  return index ? `the index ${index.name}` : key && `the foreign key ${key.name}`;
}

/** `wayBack` is what a rollback does: the narrower type cannot come back in place. */
export function retypeInPlace(
  draft: Draft,
  table: TableDraft,
  column: DraftColumn,
  type: ColumnType,
  wayBack: Pick<Task, "undo" | "remains">,
): void {
  column.type = type;
  if (column.copy) column.copy.type = type;
  const retyped = [{ table, column }];
  probeDependents(draft, retyped);
  // ALTER TYPE would scan the table for each check.
  const checks = table.found.checks.filter(({ columns }) => columns.includes(column.stored));
  const sql = [
    setAside([{ table: table.stored, column: column.stored }]),
    ...checks.map((check) => dropConstraint(check.table, check.name)),
    alter(table.stored, `alter ${ident(column.stored)} type ${typeClause(type)}`),
    ...checks.flatMap((check) => [alter(check.table, checkClause(check)), ...commentOn(check)]),
    PUT_BACK,
    ...recompileFunctions(retyped),
  ];
  const title = `Change ${table.label}.${column.stored} to ${type.name}, which rewrites nothing`;
  const validations = checks
    .filter(({ validated }) => validated)
    .map(
      ({ table: owner, name }): Task => ({
        kind: "statement",
        title: `Validate the check ${name} on ${display(owner)}`,
        table: owner,
        sql: alter(owner, `validate constraint ${ident(name)}`),
      }),
    );
  const held = locksFor(retyped);
  draft.add("expand", () => [{ ...transaction(title, held, sql), ...wayBack }, ...validations]);
}
