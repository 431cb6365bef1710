// What stands in the way of a column change, refused by name before anything changes.

import { refusal } from "../../errors.js";
import type { Trigger } from "../../postgres/catalog/model.js";
import { assertNoProblem } from "../../postgres/sql/assertion.js";
import { display, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";

export const CHANGE_IT_FIRST = "Change it first, in an `sql` change or an earlier plan.";

/** A table whose columns the plan changes. */
export function columnTable(draft: Draft, name: Parameters<Draft["table"]>[0]): TableDraft {
  const table = draft.ownTable(name);
  const { parent, inherited } = table.found;
  if (parent) {
    throw refusal(
      `The table ${table.label} takes its columns from ${display(parent)}.`,
      `Make the change to ${display(parent)}.`,
    );
  }
  if (inherited) {
    throw refusal(
      `Other tables inherit from ${table.label}, and neither its triggers nor its indexes would reach their rows.`,
      "Use an `sql` change, or convert it to a partitioned table first.",
    );
  }
  return table;
}

/** Refuses the plan if a query of the catalog returns a `problem`. */
export function requireNone(draft: Draft, table: TableDraft, subject: string, query: string, wayOut: string): void {
  draft.probes.push({ table, subject, wayOut, sql: () => assertNoProblem(query, wayOut) });
}

export function triggersOn(table: TableDraft, column: DraftColumn): Trigger[] {
  return table.found.triggers.filter(({ columns }) => columns.includes(column.stored));
}

export function requireNoDependent(table: TableDraft, column: DraftColumn, action: string): void {
  if (table.found.partitionKey.includes(column.stored)) {
    throw refusal(`Cannot ${action}: the table is partitioned by it.`, "Move the rows to a new table instead.");
  }
  const dependent = table.found.dependents.find(({ columns }) => columns.includes(column.stored));
  if (!dependent) return;
  const wayOut = dependent.name === null ? "Drop or change that first, in an earlier plan." : CHANGE_IT_FIRST;
  throw refusal(`Cannot ${action}: ${dependent.description} depends on it.`, wayOut);
}

/** Refuses to drop a column that plain DDL could drop only with CASCADE. */
export function requireDroppable(table: TableDraft, column: DraftColumn): void {
  const action = `drop ${table.label}.${column.name}`;
  const name = column.stored;
  const { views, policies } = table.found;
  const incoming = table.foreignKeys
    .map((key) => key.read())
    .filter((key) => table.includes(key.target) && key.targetColumns.includes(name));
  const [obstacle] = [
    ...views
      .filter(({ reads }) => reads.includes(name))
      .map((view) => `the ${view.materialized ? "materialized " : ""}view ${display(view.relation)} reads it`),
    ...policies.filter(({ columns }) => columns.includes(name)).map((policy) => `the policy ${policy.name} reads it`),
    ...triggersOn(table, column).map((trigger) => `the trigger ${trigger.name} depends on it`),
    ...incoming.map((key) => `the foreign key ${key.name} of ${display(key.table)} references it`),
  ];
  if (obstacle) throw refusal(`Cannot ${action}: ${obstacle}.`, CHANGE_IT_FIRST);
  requireNoDependent(table, column, action);
}

/** Keeps other plans off whatever shares an index, constraint, trigger, policy or view with the column. */
export function holdNeighbours(draft: Draft, table: TableDraft, column: DraftColumn): void {
  const { indexes, checks, foreignKeys, triggers, policies, views } = table.found;
  const own = qualified(table.stored);
  for (const { columns, name } of [...indexes, ...checks, ...triggers, ...policies]) {
    if (columns.includes(column.stored)) draft.used.push(...[...columns, `#${name}`].map((each) => [own, each]));
  }
  for (const key of foreignKeys) {
    const ends = [
      { relation: key.table, columns: [...key.columns, `#${key.name}`] },
      { relation: key.target, columns: key.targetColumns },
    ];
    if (!ends.some(({ relation, columns }) => table.includes(relation) && columns.includes(column.stored))) continue;
    draft.used.push(...ends.flatMap(({ relation, columns }) => columns.map((each) => [qualified(relation), each])));
  }
  draft.used.push(
    ...views.filter(({ reads }) => reads.includes(column.stored)).map(({ relation }) => [qualified(relation)]),
  );
}
