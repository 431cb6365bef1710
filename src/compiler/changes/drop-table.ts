import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import { type ForeignKey, sameRelation } from "../../postgres/catalog/model.js";
import { assertNoProblem } from "../../postgres/sql/assertion.js";
import { display, literal, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { holdTable } from "../parts/whole-table.js";

const REMOVE_IT_FIRST = "Drop or change that first, in an earlier plan.";

export function dropTable(draft: Draft, change: ChangeOf<"dropTable">): void {
  const table = draft.ownTable(change);
  if (!sameRelation(table.stored, table.final)) {
    throw refusal(`The plan renames ${display(table.stored)} and then drops it.`, "Drop it under its old name.");
  }
  draft.dropped.push(table);
  requireStandsAlone(draft, table);
  probeDependents(draft, table);
  for (const key of table.foreignKeys.map((each) => each.read())) {
    if (table.includes(key.target) || !table.includes(key.table)) continue;
    draft.used.push(...key.targetColumns.map((column) => [qualified(key.target), column]));
    if (key.onDelete !== "no action" && key.onDelete !== "restrict") continue;
    draft.warnings.add(
      `Until \`contract\`, the foreign key ${key.name} of ${table.label} refuses to delete the rows of ${display(key.target)} that it references. If the new release deletes them, drop the key in an earlier plan.`,
    );
  }
  table.final = { schema: table.stored.schema, name: table.scaffold("old", table.stored.name) };
  holdTable(draft, table);
}

/** Whether the plan's changes so far remove the key, its table or one of its columns. */
function isGone(draft: Draft, key: ForeignKey): boolean {
  const holder = draft.tables.find((each) => each.includes(key.table));
  if (!holder) return false;
  if (draft.dropped.includes(holder) || !holder.foreignKeys.some(({ name }) => name === key.name)) return true;
  return key.columns.some((name) => holder.storedAs(name)?.doomed);
}

function requireStandsAlone(draft: Draft, table: TableDraft): void {
  const action = `drop ${table.label}`;
  const { parent, inherited, views } = table.found;
  if (parent) {
    throw refusal(
      `Cannot ${action}: its rows are part of ${display(parent)}, where they cannot be hidden.`,
      "Detach it first, in an earlier plan.",
    );
  }
  if (inherited) throw refusal(`Cannot ${action}: other tables inherit from it.`, REMOVE_IT_FIRST);
  const [view] = views;
  if (view) {
    const kind = view.materialized ? "materialized view" : "view";
    throw refusal(`Cannot ${action}: the ${kind} ${display(view.relation)} reads it.`, REMOVE_IT_FIRST);
  }
  const key = table.foreignKeys
    .map((each) => each.read())
    .find((each) => table.includes(each.target) && !isGone(draft, each));
  if (key) {
    throw refusal(
      `Cannot ${action}: the foreign key ${key.name} of ${display(key.table)} references it.`,
      "Put a `dropConstraint` for the key, or a `dropTable` for its table, before this change.",
    );
  }
}

/**
 * Whatever else needs the table, its row type or its sequences, and does not go with a table that the plan drops.
 * The keys and views on it are judged above, where it is known which of them the plan drops.
 */
function probeDependents(draft: Draft, table: TableDraft): void {
  const oids = (...tables: readonly TableDraft[]): string => {
    const family = tables.flatMap(({ stored, found }) => [stored, ...found.partitions.map((each) => each.relation)]);
    return `array[${family.map((each) => `to_regclass(${literal(qualified(each))})`).join(", ")}]::oid[]`;
  };
  const query = `with recursive
    needed (class, object) as (select 'pg_class'::regclass::oid, unnest(${oids(table)})
      union select classid, objid from needed join pg_depend on (refclassid, refobjid) = (class, object) and deptype in ('a', 'i')),
    going (class, object) as (select 'pg_class'::regclass::oid, unnest(${oids(...draft.dropped)})
      union select classid, objid from going join pg_depend on (refclassid, refobjid) = (class, object) and deptype in ('a', 'i'))
    select format('%s depends on it', pg_describe_object(classid, objid, objsubid)) as problem
    from needed join pg_depend on (refclassid, refobjid) = (class, object) and deptype = 'n'
    where not exists (select from going where (going.class, going.object) = (classid, objid))
      and not (classid = 'pg_constraint'::regclass and objid in (select oid from pg_constraint where contype = 'f'))
      and not (classid = 'pg_rewrite'::regclass and class = 'pg_class'::regclass and object = any (${oids(table)})
        and objid in (select oid from pg_rewrite where rulename = '_RETURN'))
    limit 1`;
  draft.probes.push({
    table,
    subject: `Dropping ${table.label}`,
    wayOut: REMOVE_IT_FIRST,
    sql: () => assertNoProblem(query, REMOVE_IT_FIRST),
  });
}
