// What stands in the way of updating every row of a table.

import { refusal } from "../../errors.js";
import { display, literal, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { requireNone } from "./guards.js";

type Write = "update" | "delete";

/** What would make PostgreSQL refuse the write, or do something else in its place. */
function requireWritable(draft: Draft, table: TableDraft, write: Write): void {
  const members = [table.stored, ...table.found.partitions.map(({ relation }) => relation)];
  const holdsRows = `c.oid in (${members.map((each) => `to_regclass(${literal(qualified(each))})`).join(", ")}) and relkind = 'r'`;
  const subject = `The ${write === "update" ? "backfill of" : "deletion from"} ${table.label}`;
  const rules = `select format('the rule %I would rewrite each of its ${write}s', rulename) as problem
    from pg_class c join pg_rewrite on ev_class = c.oid where ${holdsRows} and ev_type = '${write === "update" ? 2 : 4}' and ev_enabled in ('O', 'A') limit 1`;
  requireNone(draft, table, subject, rules, "Replace the rule with a trigger first, in an earlier plan.");
  if (table.found.publications.length === 0) return;
  const unidentified = `select format('%s publishes its ${write}s, and has no replica identity', c.oid::regclass) as problem
    from pg_class c where ${holdsRows} and relreplident <> 'f'
      and not exists (select from pg_index where indrelid = c.oid and (indisreplident or indisprimary and relreplident = 'd'))
      and exists (select from pg_publication_tables join pg_publication using (pubname) where pub${write}
        and (schemaname, tablename) in (select nspname, relname from pg_class m join pg_namespace n on n.oid = relnamespace
          where m.oid in (select c.oid union select pg_partition_ancestors(c.oid)))) limit 1`;
  requireNone(
    draft,
    table,
    subject,
    unidentified,
    "Give it a primary key or `replica identity full`, in an earlier plan.",
  );
}

/** Refuses a table whose rows cannot all be visited, and warns of what a visit sets off. */
export function requireBatchable(draft: Draft, table: TableDraft, write: Write = "update"): void {
  const { rowsHidden, partitions } = table.found;
  if (rowsHidden) {
    throw refusal(
      `The table ${table.label} has forced row-level security, which would hide rows from the backfill.`,
      `Connect as a role with BYPASSRLS, or run \`alter table ${qualified(table.stored)} no force row level security\` until the plan ends.`,
    );
  }
  const foreign = partitions.find((partition) => partition.foreign);
  if (foreign) {
    throw refusal(
      `The partition ${display(foreign.relation)} is a foreign table, which cannot be backfilled.`,
      "Detach it first.",
    );
  }
  if (!table.found.empty) {
    requireWritable(draft, table, write);
    for (const { name } of table.found.checks.filter(({ validated }) => !validated && write === "update")) {
      draft.warnings.add(
        `The check ${name} of ${table.label} is NOT VALID. A row that breaks it cannot be updated, and fails the backfill.`,
      );
    }
  }
}
