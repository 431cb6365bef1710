// Constraints, added in two moves: a short lock to declare one, and then a scan that blocks nobody.

import type { Relation, Task } from "../../plan/step.js";
import type { ForeignKey } from "../../postgres/catalog/model.js";
import { display, ident, idents, qualified } from "../../postgres/sql/quote.js";
import type { TableDraft } from "../draft/table.js";
import { type NotNullName, nameNotNull } from "./not-null.js";
import { alter, exclusive, locks, reversible, transaction } from "./tasks.js";

export const dropConstraint = (table: Relation, name: string): string =>
  alter(table, `drop constraint if exists ${ident(name)}`);

function validate(table: Relation, name: string, title: string): Task {
  const sql = alter(table, `validate constraint ${ident(name)}`);
  return { kind: "statement", title: `Validate ${title} on ${display(table)}`, table, sql, retreats: true };
}

export interface CheckSpec {
  readonly table: Relation;
  readonly name: string;
  readonly title: string;
  readonly expression: string;
  readonly noInherit?: boolean;
  readonly notEnforced?: boolean;
  readonly validated?: boolean;
}

export function checkClause({ name, expression, noInherit, notEnforced }: Omit<CheckSpec, "title">): string {
  return `add constraint ${ident(name)} check (${expression})${noInherit ? " no inherit" : ""} ${notEnforced ? "not enforced" : "not valid"}`;
}

export function addCheck(spec: CheckSpec): Task[] {
  const { table, name, title, validated = true } = spec;
  return [
    reversible(
      `Declare ${title} on ${display(table)}`,
      exclusive(table),
      [alter(table, checkClause(spec))],
      [dropConstraint(table, name)],
    ),
    ...(validated ? [validate(table, name, title)] : []),
  ];
}

/** With a validated check in place, SET NOT NULL skips its scan. */
export function setNotNull(
  draft: TableDraft,
  table: Relation,
  column: string,
  as: NotNullName | null | undefined,
  label = column,
): Task[] {
  const name = draft.scaffold("required", column, table.schema, table.name);
  const title = `Make ${display(table)}.${label} required`;
  return [
    ...addCheck({
      table,
      name,
      title: `that ${label} is not null`,
      expression: `${ident(column)} is distinct from null`,
    }),
    reversible(
      title,
      exclusive(table),
      [
        alter(table, `alter ${ident(column)} set not null`),
        dropConstraint(table, name),
        ...nameNotNull(table, column, as),
      ],
      [alter(table, `alter ${ident(column)} drop not null`)],
    ),
  ];
}

export function foreignKeyClause(key: ForeignKey): string {
  const { name, columns, target, targetColumns, matchFull, onUpdate, onDelete, onDeleteColumns, timing } = key;
  const narrowed = onDeleteColumns.length > 0 ? ` (${idents(onDeleteColumns)})` : "";
  const list = (names: readonly string[]): string =>
    names.map((each, at) => (key.period && at === names.length - 1 ? "period " : "") + ident(each)).join(", ");
  const traits = `${timing}${key.notEnforced ? " not enforced" : ""}`.trim();
  const references = `references ${qualified(target)} (${list(targetColumns)})${matchFull ? " match full" : ""}`;
  return `add constraint ${ident(name)} foreign key (${list(columns)}) ${references} on update ${onUpdate} on delete ${onDelete}${narrowed} ${traits}`.trim();
}

/** `partitions` are given for a partitioned table, which cannot have a NOT VALID key but adopts its partitions' valid ones. */
export function addForeignKey(key: ForeignKey, title: string, partitions?: readonly Relation[]): Task[] {
  const declare = (table: Relation, suffix: string): Task => {
    const heading = `Declare ${title} on ${display(table)}`;
    const undo = transaction(`Undo: ${heading}`, exclusive(key.target, table), [dropConstraint(table, key.name)]);
    // Adopting a partition's key drops some of its triggers, and that locks the referenced table fully.
    const held = suffix ? locks("share row exclusive", key.target, table) : exclusive(key.target, table);
    return transaction(heading, held, [alter(table, foreignKeyClause(key) + suffix)], undo);
  };
  const each = (partitions ?? [key.table]).flatMap((table) => [
    declare(table, " not valid"),
    ...(key.validated ? [validate(table, key.name, title)] : []),
  ]);
  return partitions ? [...each, declare(key.table, "")] : each;
}
