// The end of a table's old columns: hidden at `switch-reads`, dropped at `contract`.

import type { Relation } from "../../plan/step.js";
import { assertNoProblem } from "../../postgres/sql/assertion.js";
import { PUT_BACK, setAside } from "../../postgres/sql/carry.js";
import { ident, literal, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { alter, exclusive, renameColumn, reversible, transaction } from "../parts/tasks.js";

export function swapNames(draft: Draft, table: TableDraft): void {
  const moving = table.columns.filter(
    ({ stored, final, shadow, replaces }) => stored !== final && !shadow && !replaces,
  );
  if (moving.length === 0) return;
  // The hidden ones go first, to free their names.
  const ordered = [...moving.filter(({ doomed }) => doomed), ...moving.filter(({ doomed }) => !doomed)];
  const renames = ordered.map(({ stored, final }) => renameColumn(table.stored, stored, final));
  // A view or a policy that was made under a new name goes to the column that now has it.
  const copies = table.columns.flatMap(({ copy }) => (copy ? [{ table: table.stored, column: copy.stored }] : []));
  const isRead = (reads: readonly string[]): boolean => copies.some(({ column }) => reads.includes(column));
  const views = table.found.views.filter(({ reads }) => isRead(reads)).map(({ relation }) => relation);
  const isUsed =
    views.length > 0 ||
    [...table.found.policies, ...table.found.triggers, ...table.found.statistics].some(({ columns }) =>
      isRead(columns),
    );
  draft.add("swap", () => [
    reversible(
      `Switch ${table.label} to its new columns`,
      exclusive(...views, table.stored),
      isUsed ? [setAside(copies), ...renames, PUT_BACK] : renames,
      ordered.toReversed().map(({ stored, final }) => renameColumn(table.stored, final, stored)),
    ),
  ]);
}

/**
 * DROP COLUMN takes a column's indexes and constraints along without a word, even those made since the plan began, and
 * fails on a view.
 */
export function assertNothingNew(
  table: TableDraft,
  relation: Relation,
  names: readonly string[],
  views = true,
): string {
  const { indexes, checks, foreignKeys, statistics } = table.found;
  // What the plan drops is no longer listed, but is there until `contract`.
  const known = [table.indexes, table.checks, table.foreignKeys, indexes, checks, foreignKeys, statistics].flat();
  const array = (texts: readonly string[]): string => `array[${texts.map(literal).join(", ")}]::name[]`;
  const root = `${literal(qualified(relation))}::regclass`;
  const query = `select distinct format('%s was made after the plan began, and would be lost with its column.', pg_describe_object(classid, objid, 0)) as problem
from pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid), lateral (select case classid
  when 'pg_class'::regclass then (select relname from pg_class where oid = objid and relkind in ('i', 'I') and not relispartition)
  when 'pg_constraint'::regclass then (select conname from pg_constraint where oid = objid and contype <> 'n' and conparentid = 0 and coninhcount = 0)
  when 'pg_rewrite'::regclass then ${views ? "'_RETURN'::name" : "null"}
  when 'pg_statistic_ext'::regclass then (select stxname from pg_statistic_ext where oid = objid) end as name) named
where refclassid = 'pg_class'::regclass and refobjid in (select ${root} union select relid from pg_partition_tree(${root}))
  and attname = any (${array(names)})
  and name <> all (${array([...new Set(known.map(({ name }) => name))])}) and name !~ '(^|~)_bellows_'`;
  return assertNoProblem(query, "Drop it and run `bellows retry`, then make it again once the plan is done.");
}

export function dropDoomed(draft: Draft, table: TableDraft): void {
  const doomed = table.columns.filter((column) => column.doomed);
  if (doomed.length === 0) return;
  const isDoomed = (name: string): boolean => doomed.some(({ stored }) => stored === name);
  // Dropping a foreign key locks the table that it references.
  const keys = table.foreignKeys
    .map((key) => key.read())
    .filter((key) => table.includes(key.table) && key.columns.some(isDoomed));
  const finals = doomed.map(({ final }: DraftColumn) => final);
  draft.add("contract", () => [
    transaction(
      `Drop the ${doomed.some(({ keepsName }) => keepsName) ? "old" : "hidden"} columns of ${table.label}`,
      exclusive(...keys.map(({ target }) => draft.finalName(target)), table.final),
      [
        assertNothingNew(table, table.final, finals),
        ...finals.map((name) => alter(table.final, `drop column ${ident(name)}`)),
      ],
    ),
  ]);
}
