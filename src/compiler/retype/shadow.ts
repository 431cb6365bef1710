// A column of the new type, kept in step with the original until it takes its place.

import { refusal } from "../../errors.js";
import { qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { addColumnTask, requireAddable } from "../parts/columns.js";
import { setNotNull, setNotNullLater } from "../parts/constraints.js";
import { requireFreeOrder, requireOmittable, requireRoomForColumn } from "../parts/extra-column.js";
import { requirePlainNotNull } from "../parts/not-null.js";
import { asTwin, grant } from "../parts/tasks.js";
import { INTEGER_LIMITS } from "./conversions.js";

/** Why the column cannot hand its place to another, if there is a reason. */
function obstacle(table: TableDraft, column: DraftColumn, type: DraftColumn["type"]): [string, string] | undefined {
  const later = "Drop it first, and add it again once the plan is done.";
  if (column.found?.generated) return ["it is a generated column", "Add a plain column with `up`, and drop this one."];
  if (column.found?.identity && !(type.name in INTEGER_LIMITS))
    return ["it is an identity column, which must be an integer", "Drop its identity first, in an `sql` change."];
  for (const index of table.indexes.map((each) => each.read())) {
    if (!index.columns.includes(column.stored)) continue;
    if (index.constraint === "exclude")
      return [`the exclusion constraint ${index.name} cannot be built without blocking writes`, later];
    if (index.deferrable) return [`a twin of the deferrable key ${index.name} would be checked too early`, later];
  }
  return undefined;
}

/** A default of the column's own, and not one that comes with its domain. */
export function ownDefault({ default: given, found }: DraftColumn): DraftColumn["default"] {
  return found?.default === null && given?.sql === `(${found.type.default})` ? null : given;
}

export function addShadow(
  draft: Draft,
  table: TableDraft,
  column: DraftColumn,
  type: DraftColumn["type"],
): DraftColumn {
  const label = `${table.label}.${column.name}`;
  const [why, wayOut] = obstacle(table, column, type) ?? [];
  if (why && wayOut) throw refusal(`Cannot change the type of ${label}: ${why}.`, wayOut);
  if (!table.found.empty) requireAddable(type, label);
  const subject = `Changing the type of ${label}`;
  requireRoomForColumn(draft, table, subject);
  requireFreeOrder(draft, table, column, subject);
  requireOmittable(draft, table, column, subject);
  requirePlainNotNull(table, column, "change the type of");
  const { copy, name, final, notNull, notNullAs } = column;
  const stored = final === column.stored ? table.scaffold("new", final) : final;
  draft.aliased.delete(column);
  const fallback = column.losesDefault ? null : ownDefault(column);
  const shadow: DraftColumn = { name, stored, final, type, notNull, notNullAs, default: fallback, replaces: column };
  if (copy) {
    // It is being renamed too. The shadow serves the new release in the copy's place.
    table.columns.splice(table.columns.indexOf(copy), 1);
    table.rules.splice(
      table.rules.findIndex((rule) => rule.kind === "mirror" && rule.copy === copy),
      1,
    );
    column.copy = undefined;
  }
  table.columns.push(shadow);
  table.doom(column);
  column.shadow = shadow;
  draft.retire();
  draft.add("expand", () => {
    const grants = grant(qualified(table.stored), column.found?.grants ?? [], shadow.stored);
    return [addColumnTask(table, shadow, type.default === null ? "" : "default null", grants)];
  });
  // The original refuses a null first, so no error names the partitions' checks.
  const isLater = (): boolean =>
    table.isPartitioned(table.stored) &&
    shadow.notNull &&
    Boolean(column.found?.notNull) &&
    shadow.stored !== shadow.final;
  const later = (): ReturnType<typeof setNotNullLater> => setNotNullLater(table, shadow.stored, shadow.final);
  draft.add("disarm", () => (isLater() ? [later().last] : []));
  draft.add("build", () =>
    isLater()
      ? asTwin(later().build)
      : requiredOn(table, column, shadow.notNull).flatMap((each) =>
          asTwin(setNotNull(table, each, shadow.stored, column.found?.notNull ? null : shadow.notNullAs, shadow.final)),
        ),
  );
  return shadow;
}

/** The table, or else the partitions in which the original is NOT NULL by itself. */
export function requiredOn(table: TableDraft, column: DraftColumn, everywhere: boolean): TableDraft["stored"][] {
  if (everywhere) return [table.stored];
  if (column.found?.notNull) return [];
  return table.found.partitions
    .filter(({ columns }) => columns.some(({ name, notNull }) => name === column.stored && notNull))
    .map(({ relation }) => relation);
}
