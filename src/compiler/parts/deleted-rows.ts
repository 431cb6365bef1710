// Where a plan with `archive` keeps the rows that it deletes, and what puts them back.
import type { Relation, Task } from "../../plan/step.js";
import { ARCHIVE_SCHEMA, clip, digest } from "../../postgres/sql/names.js";
import { closeRelations, createPrivateSchema } from "../../postgres/sql/private.js";
import { display, literal, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";

/** One for all the plan's deletions, so that they are put back in the reverse order. */
export function deletedRowsOf(plan: string): Relation {
  return { schema: ARCHIVE_SCHEMA, name: `deleted_by_${clip(plan, 40)}_${digest(plan).slice(0, 6)}` };
}

export function restoreDeletedRows(plan: string): Task[] {
  const restores = deletedRowsOf(plan);
  const sql = `select source, old_row from ${qualified(restores)} order by batch desc`;
  return [{ kind: "statement", title: `Put back the rows in ${display(restores)}`, restores, sql }];
}

const archiving = new WeakSet<Draft>();

export function archiveDeletedRows(draft: Draft): Relation {
  const copy = deletedRowsOf(draft.id);
  if (archiving.has(draft)) return copy;
  archiving.add(draft);
  const [table, sequence] = [qualified(copy), `${ARCHIVE_SCHEMA}.deleted_${digest(draft.id)}_order`];
  const sql = [
    createPrivateSchema(ARCHIVE_SCHEMA),
    `create table if not exists ${table} (batch bigint, id bigint generated always as identity (sequence name ${sequence}),
  source text not null, relation oid not null, names text[] not null, old_row jsonb not null, columns text[], new_row jsonb, primary key (batch, id))`,
    `comment on table ${table} is ${literal(`Deleted by plan ${draft.id}`)}`,
    closeRelations(table, sequence),
  ];
  // In `expand`, so that a rollback puts the rows back once the tables have their old shape again.
  draft.add("expand", () => [
    {
      kind: "transaction",
      title: "Create the archive of deleted rows",
      locks: [],
      sql,
      undo: restoreDeletedRows(draft.id),
    },
  ]);
  draft.warnings.add(`The deleted rows are kept in ${display(copy)}, until you drop that table or roll back.`);
  return copy;
}
