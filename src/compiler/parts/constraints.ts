// Constraints, added in two moves: a short lock to declare one, and then a scan that blocks nobody.

import type { Lock, Relation, Task } from "../../plan/step.js";
import type { ForeignKey } from "../../postgres/catalog/model.js";
import {
  dropConstraintParts,
  oidOf,
  type PartedConstraint,
  undeclaredParts,
  unvalidatedParts,
} from "../../postgres/sql/partition-parts.js";
import { display, ident, idents, literal, qualified } from "../../postgres/sql/quote.js";
import { runEach } from "../../postgres/sql/run-each.js";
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

/** Gives each partition a constraint of its own. `needs` is the task that relies on all of them. */
function addToPartitions(
  rule: PartedConstraint,
  title: string,
  held: readonly Lock[],
  needs: Task,
): { build: Task[]; last: Task } {
  const [declaring, validating] = [undeclaredParts(rule), unvalidatedParts(rule)];
  const where = `${title} on each partition of ${display(rule.table)}`;
  const drop = transaction(`Undo: Declare ${where}`, exclusive(...held.map(({ table }) => table)), [
    dropConstraintParts(rule),
  ]);
  return {
    build: [
      transaction(`Declare ${where}`, held, [runEach(`select sql from (${declaring}) parts`)], drop),
      { ...validate(rule.table, rule.name, title), title: `Validate ${where}`, partwise: [validating] },
    ],
    last: { ...needs, partwise: [declaring, validating] },
  };
}

/**
 * A table that is made with LIKE would copy the rule from its parent, and refuse the rows that are loaded into it without
 * the column. So only the partitions have it, until `last` runs.
 */
export function setNotNullLater(draft: TableDraft, column: string, label: string): { build: Task[]; last: Task } {
  const table = draft.stored;
  const name = draft.scaffold("required", column, table.schema, table.name);
  const rule = {
    table,
    name,
    clause: checkClause({ table, name, expression: `${ident(column)} is distinct from null` }),
    unless: `exists (select from pg_attribute where (attrelid, attname) = (member.relid, ${literal(column)}) and attnotnull)`,
  };
  const sql = [alter(table, `alter ${ident(column)} set not null`), dropConstraintParts(rule)];
  const held = exclusive(table);
  const require = transaction(`Make ${display(table)}.${label} required`, held, sql);
  return addToPartitions(rule, `that ${label} is not null`, held, require);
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

/** A partitioned table cannot have a NOT VALID key, but adopts its partitions' valid ones. */
export function addForeignKey(key: ForeignKey, title: string, isPartitioned: boolean): Task[] {
  const { table, name, target } = key;
  const heading = `Declare ${title} on ${display(table)}`;
  const undo = transaction(`Undo: ${heading}`, exclusive(target, table), [dropConstraint(table, name)]);
  const held = locks("share row exclusive", target, table);
  const clause = `${foreignKeyClause(key)} not valid`;
  if (!isPartitioned) {
    const declare = transaction(heading, held, [alter(table, clause)], undo);
    return [declare, ...(key.validated ? [validate(table, name, title)] : [])];
  }
  // Adopting a partition's key drops some of its triggers, and that locks the referenced table fully.
  const adopt = transaction(heading, exclusive(target, table), [alter(table, foreignKeyClause(key))], undo);
  const unless = `exists (select from pg_constraint where (conrelid, conname) = (${oidOf(table)}, ${literal(name)}))`;
  const { build, last } = addToPartitions({ table, name, clause, unless }, title, held, adopt);
  return [...build, last];
}
