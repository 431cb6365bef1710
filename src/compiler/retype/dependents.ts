// The views, triggers, policies and functions that read a column whose type changes.

import { refusal } from "../../errors.js";
import type { Lock, Relation } from "../../plan/step.js";
import { sameRelation, type View } from "../../postgres/catalog/model.js";
import { recompile } from "../../postgres/sql/carry.js";
import { redirectQuery, redirectTrigger, withBlankRows } from "../../postgres/sql/definitions.js";
import { digest } from "../../postgres/sql/names.js";
import { display, ident, idents, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { typeClause } from "../parts/columns.js";
import { requireNoStoredRows } from "../parts/extra-column.js";
import { CHANGE_IT_FIRST, holdNeighbours, requireNoDependent, triggersOn } from "../parts/guards.js";
import { exclusive } from "../parts/tasks.js";

export interface Retyped {
  readonly table: TableDraft;
  /** As the catalog has it. */
  readonly column: DraftColumn;
}

/** The views that read the columns and every view above those, each after the ones that it reads. */
export function viewsOver(retyped: readonly Retyped[]): View[] {
  const all = new Map(
    retyped.flatMap(({ table }) => table.found.views.map((view) => [qualified(view.relation), view])),
  );
  const direct = new Set(
    retyped.flatMap(({ table, column }) =>
      table.found.views.filter(({ reads }) => reads.includes(column.stored)).map(({ relation }) => qualified(relation)),
    ),
  );
  const affected = new Map<string, View>();
  const seen = new Set<string>();
  const visit = (name: string): boolean => {
    const view = all.get(name);
    if (!view || seen.has(name)) return affected.has(name);
    seen.add(name);
    const below = view.sources.map((source) => visit(qualified(source)));
    if (direct.has(name) || below.includes(true)) affected.set(name, view);
    return affected.has(name);
  };
  for (const name of all.keys()) visit(name);
  return [...affected.values()];
}

/** In the order in which a query locks them: from the top view down to the tables. */
export function locksFor(retyped: readonly Retyped[]): Lock[] {
  const views = viewsOver(retyped).map(({ relation }) => relation);
  const keys = retyped.flatMap(({ table, column }) =>
    table.foreignKeys
      .map((key) => key.read())
      .filter(
        (key) =>
          (table.includes(key.table) && key.columns.includes(column.stored)) ||
          (table.includes(key.target) && key.targetColumns.includes(column.stored)),
      ),
  );
  return exclusive(
    ...views.toReversed(),
    ...keys.map(({ target }) => target),
    ...retyped.map(({ table }) => table.stored),
    ...keys.map(({ table }) => table),
  );
}

export function recompileFunctions(retyped: readonly Retyped[]): string[] {
  const routines = retyped.flatMap(({ table }) => [
    ...table.found.triggers.map(({ routine }) => routine),
    ...table.found.routines,
  ]);
  return recompile(routines.filter(({ owned }) => owned).map(({ signature }) => signature));
}

/** Refuses what cannot be made again on the new type, and keeps other plans off the rest. */
export function requireRetypable(draft: Draft, table: TableDraft, column: DraftColumn): void {
  const action = `change the type of ${table.label}.${column.name}`;
  requireNoDependent(table, column, action);
  requireNoStoredRows(draft, table, `Changing the type of ${table.label}.${column.name}`);
  for (const { relation, materialized, owned, owner, dependents, sources } of viewsOver([{ table, column }])) {
    const view = `view ${display(relation)}`;
    if (materialized) {
      throw refusal(
        `Cannot ${action}: the materialized ${view} reads it, and would have to be filled again under a lock.`,
        "Drop it in an earlier plan, and make it again in a later one.",
      );
    }
    if (!owned) {
      throw refusal(
        `Cannot ${action}: the ${view} must be made again, and belongs to the role ${owner}.`,
        "Connect as a member of that role.",
      );
    }
    const [dependent] = dependents;
    if (dependent) throw refusal(`Cannot ${action}: ${dependent.description} depends on the ${view}.`, CHANGE_IT_FIRST);
    draft.changed.push([qualified(relation)]);
    draft.used.push(...sources.map((source) => [qualified(source), "#"]));
  }
  draft.changes(table, column);
  holdNeighbours(draft, table, column);
}

/** Tries each of them on empty tables that have the new types under the old names. */
export function probeDependents(draft: Draft, retyped: readonly Retyped[]): void {
  const [first] = retyped;
  if (!first) return;
  const tables = [...new Set(retyped.map(({ table }) => table))];
  const views = viewsOver(retyped);
  const temporary = (relation: Relation): Relation => ({
    schema: "pg_temp",
    name: `bellows_${digest(qualified(relation), first.table.tag, first.column.stored)}`,
  });
  const standIn = (relation: Relation): Relation | undefined => {
    const table = tables.find((each) => each.includes(relation));
    if (table) return temporary(table.stored);
    return views.some((view) => sameRelation(view.relation, relation)) ? temporary(relation) : undefined;
  };
  const wayOut = "Change it first, in an `sql` change or an earlier plan, so that it suits both types.";
  const probes: { subject: string; sql: string }[] = [];
  for (const { table, column } of retyped) {
    const copy = temporary(table.stored);
    for (const { name, definition } of triggersOn(table, column)) {
      const blank = withBlankRows(definition, { new: table.stored, old: table.stored });
      const sql = `${redirectTrigger(blank, copy)}; drop trigger ${ident(name)} on ${qualified(copy)}`;
      probes.push({ subject: `the trigger ${name}`, sql });
    }
    for (const policy of table.found.policies.filter(({ columns }) => columns.includes(column.stored))) {
      // Inside a subquery, a policy names its row by the table's name.
      const definition = withBlankRows(policy.definition, { [policy.table.name]: policy.table });
      const named = `pg_temp.${ident(policy.table.name)}`;
      const sql = `create table ${named} (like ${qualified(copy)}); create policy p on ${named} ${definition}; drop table ${named}`;
      probes.push({ subject: `the policy ${policy.name}`, sql });
    }
  }
  for (const { relation, query } of views) {
    const sql = `create view ${qualified(temporary(relation))} as ${redirectQuery(query, standIn)}`;
    probes.push({ subject: `the view ${display(relation)}`, sql });
  }
  if (probes.length === 0) return;
  const create = (table: TableDraft): string => {
    const found = table.columns.filter((column) => column.found);
    const columns = found.map(({ stored, shadow, type }) => `${ident(stored)} ${typeClause(shadow?.type ?? type)}`);
    const added = (table.found.added ?? []).map(({ name, type }) => `${ident(name)} ${typeClause(type)}`);
    // A view may group by the primary key alone.
    const keys = table.found.indexes
      .filter((index) => index.constraint === "primary key" && sameRelation(index.table, table.stored))
      .map((index) => `primary key (${idents(table.keyOf(index).map((each) => (each.replaces ?? each).stored))})`);
    return `create table ${qualified(temporary(table.stored))} (${[...columns, ...added, ...keys].join(", ")})`;
  };
  for (const { subject, sql } of [{ subject: "the primary key", sql: tables.map(create).join("; ") }, ...probes])
    draft.probes.push({ table: first.table, subject: `With the new type, ${subject}`, wayOut, sql: () => sql });
}
