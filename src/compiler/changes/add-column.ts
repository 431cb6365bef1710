import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import { ident } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import { derive, scopeOf } from "../draft/formula.js";
import type { TableDraft } from "../draft/table.js";
import { addColumnTask, addDerivedColumn, newColumn } from "../parts/columns.js";
import { setNotNull } from "../parts/constraints.js";
import { columnTable } from "../parts/guards.js";
import { addColumnKeys } from "../parts/keys.js";
import { nameNotNull } from "../parts/not-null.js";
import { serialType, withSequence } from "../parts/serial.js";
import { alter } from "../parts/tasks.js";

export function addColumn(draft: Draft, change: ChangeOf<"addColumn">): void {
  const table = columnTable(draft, change);
  const scope = scopeOf(table);
  const column = newColumn(draft, table, change);
  const setup = serialType(change.type) ? withSequence(draft, table, column) : () => [];
  if (change.up !== undefined) {
    table.rules.push({ kind: "add", ...derive(draft, table, column, "up", change.up, scope) });
    addDerivedColumn(draft, table, column, "contract");
    draft.gates.add("switch-reads");
  } else if (column.default?.volatile) {
    addWithVolatileDefault(draft, table, column, column.default.sql, setup);
  } else {
    addAtOnce(draft, table, column);
  }
  addColumnKeys(draft, table, column, change);
}

/** PostgreSQL stores a constant default in the catalog, and touches no row. */
function addAtOnce(draft: Draft, table: TableDraft, column: DraftColumn): void {
  if (column.notNull && !column.default && !column.type.default) {
    const label = `${table.label}.${column.name}`;
    const wayOut = "Give it a `default`, or an `up` that computes it.";
    if (!table.found.empty)
      throw refusal(`Cannot add ${label} as required: existing rows and the old release have no value for it.`, wayOut);
    draft.warnings.add(
      `${label} is required and has no value, so this plan will be refused where the table has rows. ${wayOut}`,
    );
  }
  const definition = [column.default ? `default ${column.default.sql}` : "", column.notNull ? "not null" : ""].join(
    " ",
  );
  draft.add("expand", () => [
    addColumnTask(
      table,
      column,
      definition.trim(),
      column.notNull ? nameNotNull(table.stored, column.stored, column.notNullAs) : [],
    ),
  ]);
}

/** In ADD COLUMN such a default would rewrite the table. Set afterwards it serves new rows, and a backfill the rest. */
function addWithVolatileDefault(
  draft: Draft,
  table: TableDraft,
  column: DraftColumn,
  sql: string,
  setup: () => string[],
): void {
  const formula = { reads: [], varies: true, reachesOut: false, render: () => sql };
  table.rules.push({ kind: "default", column, formula });
  draft.add("expand", () => [
    addColumnTask(table, column, column.type.default === null ? "" : "default null", [
      ...setup(),
      alter(table.stored, `alter ${ident(column.stored)} set default ${sql}`),
    ]),
  ]);
  if (column.notNull) draft.add("build", () => setNotNull(table, table.stored, column.stored, column.notNullAs));
}
