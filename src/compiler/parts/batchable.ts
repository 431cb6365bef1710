// What stands in the way of updating every row of a table.

import { refusal } from "../../errors.js";
import { display, literal, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { requireNone } from "./guards.js";

/** What would make PostgreSQL refuse an UPDATE of the rows, or do something else in its place. */
function requireUpdatable(draft: Draft, table: TableDraft): void {
  const members = [table.stored, ...table.found.partitions.map(({ relation }) => relation)];
  const holdsRows = `c.oid in (${members.map((each) => `to_regclass(${literal(qualified(each))})`).join(", ")}) and relkind = 'r'`;
  const subject = `The backfill of ${table.label}`;
  const rules = `select format('the rule %I would rewrite each of its updates', rulename) as problem
    from pg_class c join pg_rewrite on ev_class = c.oid where ${holdsRows} and ev_type = '2' and ev_enabled in ('O', 'A') limit 1`;
  requireNone(draft, table, subject, rules, "Replace the rule with a trigger first, in an earlier plan.");
  if (table.found.publications.length === 0) return;
  const unidentified = `select format('%s publishes its updates, and has no replica identity', c.oid::regclass) as problem
    from pg_class c where ${holdsRows} and relreplident <> 'f'
      and not exists (select from pg_index where indrelid = c.oid and (indisreplident or indisprimary and relreplident = 'd'))
      and exists (select from pg_publication_tables join pg_publication using (pubname) where pubupdate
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
export function requireBatchable(draft: Draft, table: TableDraft): void {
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
    requireUpdatable(draft, table);
    for (const { name } of table.found.checks.filter(({ validated }) => !validated)) {
      draft.warnings.add(
        `The check ${name} of ${table.label} is NOT VALID. A row that breaks it cannot be updated, and fails the backfill.`,
      );
    }
  }
}
