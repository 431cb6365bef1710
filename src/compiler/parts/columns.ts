// Columns coming and going.

import { refusal } from "../../errors.js";
import type { Keeps, Task } from "../../plan/step.js";
import type { ColumnType } from "../../postgres/catalog/model.js";
import { ident } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import { defaultFor } from "../draft/formula.js";
import type { TableDraft } from "../draft/table.js";
import { noteReshaping } from "../functions/positions.js";
import { type Derived, not, Row } from "../sync/rule.js";
import { setNotNull } from "./constraints.js";
import { requireOmittable } from "./extra-column.js";
import { holdNeighbours, requireDroppable } from "./guards.js";
import { nextNotNullName, requirePlainNotNull } from "./not-null.js";
import { findNulls } from "./required.js";
import { alter, exclusive, reversible, transaction } from "./tasks.js";

export interface ColumnShape {
  readonly column: string;
  readonly type: string;
  readonly nullable?: boolean | undefined;
  readonly default?: string | undefined;
}

export const typeClause = ({ name, collation }: ColumnType): string =>
  collation ? `${name} collate ${collation}` : name;

export function requireAddable(type: ColumnType, label: string): void {
  if (!type.constrained) return;
  throw refusal(
    `Cannot give ${label} the type ${type.name}: PostgreSQL rewrites the whole table for a domain with constraints.`,
    `Use ${type.base} and a check constraint.`,
  );
}

export function newColumn(draft: Draft, table: TableDraft, shape: ColumnShape): DraftColumn {
  const name = shape.column;
  table.claim(name);
  const type = draft.type(shape.type);
  if (!table.found.empty) requireAddable(type, `${table.label}.${name}`);
  const column: DraftColumn = {
    name,
    stored: name,
    final: name,
    type,
    notNull: shape.nullable === false,
    notNullAs: nextNotNullName(draft, table, name),
    default: null,
  };
  table.columns.push(column);
  if (shape.default !== undefined) column.default = defaultFor(draft, table, column, shape.default);
  draft.changes(table, column);
  return column;
}

/** `after` runs in the same transaction, so no row is written in between. */
export function addColumnTask(
  table: TableDraft,
  column: DraftColumn,
  definition = "",
  after: readonly string[] = [],
): Task {
  const name = ident(column.stored);
  const task = reversible(
    `Add the column ${table.label}.${column.stored}`,
    exclusive(table.stored),
    [alter(table.stored, `add column ${name} ${typeClause(column.type)} ${definition}`.trim()), ...after],
    [alter(table.stored, `drop column if exists ${name}`)],
  );
  // The original of a copy or a shadow holds all that they do.
  if (column.replaces || table.columns.some(({ copy }) => copy === column)) return task;
  return { ...task, keeps: keepsOf(table, column) };
}

/** Which of a new column's values the plan could not give it again. */
function keepsOf(table: TableDraft, column: DraftColumn): Keeps {
  const row = new Row("new", false);
  const place = { table: table.stored, column: column.stored };
  const isSet = row.isSet(column);
  const derived = table.rules
    .flatMap((rule): readonly Derived[] => (rule.kind === "replace" ? rule.added : rule.kind === "add" ? [rule] : []))
    .find((each) => each.column === column);
  if (derived && !derived.formula.varies)
    return { ...place, isLogged: isSet, written: `case when ${isSet} then ${not(row.agrees([derived]))} end` };
  if (derived || !column.default || column.default.volatile) return { ...place, isLogged: isSet, written: isSet };
  const differs = not(row.holds(column, `(${column.default.sql})`));
  return { ...place, isLogged: differs, written: differs, unwritten: true };
}

/** An empty column for a trigger and the backfill to fill. Its default comes when the trigger no longer needs the place. */
export function addDerivedColumn(
  draft: Draft,
  table: TableDraft,
  column: DraftColumn,
  defaultAt: "swap" | "contract",
): void {
  const { notNull, default: fallback } = column;
  // A domain's own default would pass for a value that the application wrote.
  const blank = column.type.default === null ? "" : "default null";
  draft.add("expand", () => [addColumnTask(table, column, blank)]);
  if (notNull) draft.add("build", () => setNotNull(table, table.stored, column.stored, column.notNullAs));
  if (!fallback && !blank) return;
  draft.add(defaultAt, () => {
    const [relation, name] = defaultAt === "swap" ? [table.stored, column.stored] : [table.final, column.final];
    const change = (action: string): string[] => [alter(relation, `alter ${ident(name)} ${action}`)];
    const title = `Set the default of ${table.label}.${column.final}`;
    return [
      reversible(
        title,
        exclusive(relation),
        change(fallback ? `set default ${(column.isPreset && column.default?.sql) || fallback.sql}` : "drop default"),
        change("set default null"),
      ),
    ];
  });
}

/** Hides a column at `switch-reads` and drops it at `contract`. Unless it is `filled`, the new release leaves it empty. */
export function removeColumn(draft: Draft, table: TableDraft, column: DraftColumn, filled: boolean): void {
  const label = `${table.label}.${column.name}`;
  if (column.copy) throw refusal(`The plan renames ${label} and then drops it.`, "Drop it under its old name.");
  requireDroppable(table, column);
  if (column.found)
    noteReshaping(draft, { table, effect: `Dropping ${label} takes a column out of the row`, moved: column });
  draft.changes(table, column);
  holdNeighbours(draft, table, column);
  const attached = [...table.indexes, ...table.checks].map((each) => each.read());
  const shared = attached.filter(({ columns }) => columns.includes(column.stored) && columns.length > 1);
  for (const { name } of shared)
    draft.warnings.add(`Dropping ${label} also drops ${name}, which covers other columns too.`);

  const fillsItself = column.default !== null || column.found?.identity || column.found?.generated;
  if (!fillsItself) requireOmittable(draft, table, column, `Dropping ${label}`);
  if (column.notNull && !filled && !fillsItself) relax(draft, table, column, label);
  if (column.found && table.keepsNameOf(column.found)) column.keepsName = true;
  table.doom(column);
  draft.retire();
}

function relax(draft: Draft, table: TableDraft, column: DraftColumn, label: string): void {
  requirePlainNotNull(table, column, "drop");
  const pinned = table.indexes
    .map((index) => index.read())
    .find((index) => {
      return (index.constraint === "primary key" || index.replicaIdentity) && index.columns.includes(column.stored);
    });
  if (pinned) {
    throw refusal(
      `Cannot leave ${label} empty while the new release omits it: ${pinned.name} needs a value.`,
      "Give it a `down`.",
    );
  }
  draft.warnings.add(
    `${label} is required and has no \`down\`, so it becomes nullable. The old release will read nulls in the new release's rows, and a rollback must wait until they are filled.`,
  );
  column.notNull = false;
  draft.add("build", () => [
    {
      ...transaction(`Let ${label} be null`, exclusive(table.stored), [
        alter(table.stored, `alter ${ident(column.stored)} drop not null`),
      ]),
      undo: [
        ...findNulls(table, column, [], column.stored),
        ...setNotNull(table, table.stored, column.stored, column.notNullAs),
      ],
    },
  ]);
}
