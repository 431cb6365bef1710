// What breaks when a table has a column that plain DDL would not have given it, or has its columns in another order.

import { literal, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { noteReshaping } from "../functions/positions.js";
import { requireNone } from "./guards.js";

const oidOf = (table: TableDraft): string => `to_regclass(${literal(qualified(table.stored))})`;

/** `subject` is as in "Renaming users.name". */
export function requireRoomForColumn(draft: Draft, table: TableDraft, subject: string, otherwise = ""): void {
  noteReshaping(draft, { table, effect: `${subject} gives the table another column for a while`, otherwise });
  // A parsed body has had its star replaced by the columns of that day.
  const parsed = `select format('the function %s returns the table''s row from a fixed list of columns', p.oid::regprocedure) as problem
    from pg_proc p join pg_class c on reltype = prorettype where c.oid = ${oidOf(table)} and prosqlbody is not null`;
  requireNone(draft, table, subject, parsed, `Give it a body in quotes first, in an earlier plan. ${otherwise}`.trim());
}

/** A retyped column ends up as the table's last. */
export function requireFreeOrder(draft: Draft, table: TableDraft, column: DraftColumn, subject: string): void {
  if (table.found.columns.at(-1) === column.found && !table.columns.some(({ shadow }) => shadow)) return;
  noteReshaping(draft, { table, effect: `${subject} makes it the table's last column`, moved: column });
}

/** Rows that are stored as values in another table are not converted, and PostgreSQL's own ALTER TYPE refuses them too. */
export function requireNoStoredRows(draft: Draft, table: TableDraft, subject: string): void {
  const query = `with recursive holders (type) as (
      select reltype from pg_class where oid = ${oidOf(table)}
      union select coalesce(reltype, objid) from holders join pg_depend on (refclassid, refobjid) = ('pg_type'::regclass, type)
        and classid in ('pg_type'::regclass, 'pg_class'::regclass) left join pg_class c on (classid, objid) = ('pg_class'::regclass, c.oid))
    select format('the column %s.%I stores rows of the table', attrelid::regclass, attname) as problem
    from holders join pg_depend on (refclassid, refobjid, classid) = ('pg_type'::regclass, type, 'pg_class'::regclass)
      join pg_attribute on (attrelid, attnum) = (objid, objsubid) join pg_class c on c.oid = attrelid and relkind in ('r', 'm', 'p') limit 1`;
  requireNone(draft, table, subject, query, "Change that column to `jsonb` first, in an earlier plan.");
}

/** A column that an INSERT leaves out is checked against its domain before any trigger can fill it. */
export function requireOmittable(draft: Draft, table: TableDraft, column: DraftColumn, subject: string): void {
  const { constrained, name } = column.type;
  if (!constrained) return;
  draft.probes.push({
    table,
    subject: `${subject} needs inserts that leave the old column out. That`,
    wayOut: `Move the rule against nulls from the domain ${name} to its columns first, in an earlier plan.`,
    sql: () => `select null::${name}`,
  });
}

/** A rule sees the values that a statement names, before any trigger has carried them to the other column. */
export function requireNoRule(draft: Draft, table: TableDraft, column: DraftColumn, subject: string): void {
  const query = `select format('the rule %I reads it, and would not see what is written under the new name', rulename) as problem
    from pg_rewrite r join pg_depend on (classid, objid, refclassid, refobjid) = ('pg_rewrite'::regclass, r.oid, 'pg_class'::regclass, ev_class)
      join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid)
    where ev_class = ${oidOf(table)} and attname = ${literal(column.stored)} and ev_type in ('2', '3') and ev_enabled <> 'D' limit 1`;
  requireNone(draft, table, subject, query, "Replace the rule with a trigger first, in an earlier plan.");
}
