import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import type { Relation } from "../../plan/step.js";
import { parseType } from "../../postgres/sql/expression.js";
import { ident, idents, qualified } from "../../postgres/sql/quote.js";
import { didYouMean } from "../../spelling.js";
import type { Draft } from "../draft/draft.js";
import { defaultFor } from "../draft/formula.js";
import { addColumnKeys } from "../parts/keys.js";
import { alter, exclusive, transaction } from "../parts/tasks.js";

type Change = ChangeOf<"createTable">;

function columnsOf({ columns, timestamps }: Change): Change["columns"] {
  const stamps =
    timestamps === "camelCase" ? ["createdAt", "updatedAt"] : timestamps ? ["created_at", "updated_at"] : [];
  return [...columns, ...stamps.map((column) => ({ column, type: "timestamptz", nullable: false, default: "now()" }))];
}

/** Without defaults and references, which may need what is not committed yet. */
export function tableDefinition(table: Relation, change: Change): string {
  const items = columnsOf(change).map(({ column, type, nullable, identity }) =>
    [ident(column), parseType(type), identity && `generated ${identity} as identity`, nullable === false && "not null"]
      .filter(Boolean)
      .join(" "),
  );
  const names = columnsOf(change).map(({ column }) => column);
  const stray = change.primaryKey?.find((name) => !names.includes(name));
  if (stray !== undefined) {
    const hint = didYouMean(stray, names, "Add it to `columns`.");
    throw refusal(`The new table ${table.name} has no column "${stray}" for its primary key.`, hint);
  }
  if (change.primaryKey) items.push(`primary key (${idents(change.primaryKey)})`);
  return `create table ${qualified(table)} (${items.join(", ")})`;
}

export function createTable(draft: Draft, change: Change): void {
  const table = draft.table(change);
  const { stored } = table;
  const defaults = columnsOf(change).flatMap((shape) => {
    if (shape.default === undefined) return [];
    const column = table.column(shape.column);
    column.default = defaultFor(draft, table, column, shape.default);
    return [alter(stored, `alter ${ident(shape.column)} set default ${column.default.sql}`)];
  });
  const title = `Create the table ${table.label}`;
  const undo = transaction(`Undo: ${title}`, exclusive(stored), [`drop table if exists ${qualified(stored)}`]);
  draft.changed.push([qualified(stored)]);
  draft.add("expand", () => [
    { ...transaction(title, [], [tableDefinition(stored, change), ...defaults], undo), keeps: { table: stored } },
  ]);
  // Every unique key comes first, since a reference may point at a later column of this table.
  for (const { column, unique } of change.columns) addColumnKeys(draft, table, table.column(column), { unique });
  for (const { column, references } of change.columns)
    addColumnKeys(draft, table, table.column(column), { references });
}
