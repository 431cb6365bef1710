// An open session remembers an enum by its oid, in compiled functions and in prepared statements.

import type { Enum, Routine } from "../../postgres/catalog/model.js";
import { namesInCode } from "../../postgres/sql/definitions.js";
import { display, dollarQuoted, literal } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { viewsOver } from "./dependents.js";

export function routinesNaming({ routines, relation }: Enum): Routine[] {
  return routines.filter(({ body }) => namesInCode(body).has(relation.name));
}

/**
 * Any edit makes a function compile anew. They are found when the step runs, so that one that was made while the plan
 * waited counts too. A function can also reach the type through a column or a view, without naming it.
 */
export function recompileUsers(found: Enum, columns: readonly (readonly [TableDraft, DraftColumn])[]): string {
  const views = viewsOver(columns.map(([table, column]) => ({ table, column }))).map(({ relation }) => relation.name);
  const words = new Set([
    found.relation.name,
    ...views,
    ...columns.flatMap(([table, { stored }]) => [table.stored.name, stored]),
  ]);
  return `do ${dollarQuoted(`declare edit text;
begin
  for edit in select format('alter routine %s security %s', p.oid::regprocedure, case when prosecdef then 'definer' else 'invoker' end)
    from pg_proc p join pg_language l on l.oid = prolang join pg_namespace n on n.oid = pronamespace
    where lanname in ('plpgsql', 'sql') and prokind in ('f', 'p') and pg_has_role(proowner, 'usage') and has_schema_privilege(n.oid, 'usage')
      and nspname !~ '^(bellows$|information_schema$|pg_)'
      and exists (select from unnest(array[${[...words].map(literal).join(", ")}]) word where strpos(lower(prosrc), lower(word)) > 0)
  loop execute edit; end loop;
end`)}`;
}

export function warnOfSessions(draft: Draft, found: Enum): void {
  const name = display(found.relation);
  draft.warnings.add(
    `The enum ${name} is replaced at \`switch-reads\`. A statement prepared before then with a parameter of it is spared error 42804 by a cast, but fails once \`contract\` or a rollback drops the former type. Reconnect the application between the two gates, or write the parameter as \`$1::text::${found.spelling}\`.`,
  );
  if (found.columns.length > 0)
    draft.warnings.add(
      `A named prepared statement that returns a column of ${name} fails with 0A000 at \`switch-reads\`, until it is prepared again. One that returns \`column::text\` does not.`,
    );
  for (const { signature } of routinesNaming(found).filter(({ owned }) => !owned))
    draft.warnings.add(
      `The function ${signature} names ${name} and is another role's, so sessions that have called it may fail until they reconnect. Connect as a member of that role, and Bellows has it compiled anew.`,
    );
}
