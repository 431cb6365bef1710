import type { RowCheck, RowWrite, Task } from "../../plan/step.js";
import { ident } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { Row } from "../sync/rule.js";
import { setNotNull } from "./constraints.js";
import { nextNotNullName } from "./not-null.js";

export const rowOf = (table: TableDraft): Row => new Row(ident(table.stored.name), false);

/** Names the rows that fail a check, which a failed validation would not. `writes` mend them first. */
export function findRows(
  table: TableDraft,
  title: string,
  checks: readonly RowCheck[],
  writes: readonly RowWrite[] = [],
): Task[] {
  const { rowsHidden, inherited, partitions } = table.found;
  if (checks.length === 0 || rowsHidden || inherited || partitions.some(({ foreign }) => foreign)) return [];
  return [{ kind: "walk", title, walk: { table: table.stored, order: "pages", writes, checks } }];
}

export function findNulls(
  table: TableDraft,
  column: DraftColumn,
  writes: readonly RowWrite[] = [],
  label = column.final,
): Task[] {
  const checks = [{ holds: rowOf(table).isSet(column), cause: `${label} is required, but is null` }];
  return findRows(table, `Look for nulls in ${table.label}.${label}`, checks, writes);
}

/** Makes a column NOT NULL. If it is `filled`, its rule's verification has already looked at every row. */
export function requireValues(draft: Draft, table: TableDraft, column: DraftColumn, filled = false): void {
  column.notNull = true;
  const as = nextNotNullName(draft, table, column.name ?? column.final);
  column.notNullAs = as;
  draft.changes(table, column);
  draft.add("build", () => [
    ...(filled || table.found.empty ? [] : findNulls(table, column)),
    ...setNotNull(table, table.stored, column.stored, as, column.final),
  ]);
}
