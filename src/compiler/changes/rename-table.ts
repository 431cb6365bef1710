import type { ChangeOf } from "../../plan/change-schema.js";
import { assertNoProblem } from "../../postgres/sql/assertion.js";
import { literal } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import { holdTable } from "../parts/whole-table.js";

/** The view and the rename itself are left to `finish/tables.ts`, when the table's columns are settled. */
export function renameTable(draft: Draft, change: ChangeOf<"renameTable">): void {
  const table = draft.ownTable(change);
  const to = { schema: table.stored.schema, name: change.to };
  draft.claim(to);
  // A table's row type takes its name too. PostgreSQL moves only an array type out of the way.
  const clash = `select format('the type %s has that name', t.oid::regtype) as problem
    from pg_type t join pg_namespace n on n.oid = typnamespace
    where (nspname, typname) = (${literal(to.schema)}, ${literal(to.name)}) and typrelid = 0 and not exists (select from pg_type where typarray = t.oid)`;
  const wayOut = "Choose another name.";
  const subject = `Renaming ${table.label} to ${to.name}`;
  draft.probes.push({ table, subject, wayOut, sql: () => assertNoProblem(clash, wayOut) });
  table.final = to;
  holdTable(draft, table);
}
