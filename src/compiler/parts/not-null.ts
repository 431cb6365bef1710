// From PostgreSQL 18 on, NOT NULL is a constraint: it has a name, and may be NOT VALID or NO INHERIT.

import { refusal } from "../../errors.js";
import type { Relation } from "../../plan/step.js";
import type { NotNullRule } from "../../postgres/catalog/model.js";
import { defaultName } from "../../postgres/sql/names.js";
import { dollarQuoted, ident, literal, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";

export type NotNullName = Pick<NotNullRule, "name" | "comment">;

/** The name that plain DDL would choose at this point of the plan. */
export function nextNotNullName(draft: Draft, table: TableDraft, column: string): NotNullName | undefined {
  if (draft.catalog.serverVersion < 180_000) return undefined;
  const taken = table.columns.filter(({ doomed }) => !doomed).map(({ notNullAs }) => notNullAs?.name);
  return { name: defaultName(table.final.name, [column], "not_null", (name) => taken.includes(name)), comment: null };
}

/** Where the name is in use, or the constraint is a parent's, the server's own choice stays. */
export function nameNotNull(table: Relation, column: string, wanted: NotNullName | null | undefined): string[] {
  if (!wanted) return [];
  const isAutomatic = wanted.name === defaultName(table.name, [column], "not_null", () => false);
  if (isAutomatic && wanted.comment === null) return [];
  const [target, name] = [`${literal(qualified(table))}::regclass`, literal(wanted.name)];
  const code = `declare given name;
begin
  select conname into given from pg_constraint join pg_attribute on (attrelid, array[attnum]) = (conrelid, conkey)
    where conrelid = ${target} and attname = ${literal(column)} and contype = 'n' and coninhcount = 0;
  if not found then return; end if;
  execute format('comment on constraint %I on %s is %L', given, ${target}, ${wanted.comment === null ? "null" : literal(wanted.comment)});
  execute format('alter table %s rename constraint %I to %I', ${target}, given, ${name});
exception when duplicate_object or undefined_object then null;
end`;
  return [`do ${dollarQuoted(code)}`];
}

/** SET NOT NULL would neither make such a constraint again, nor validate it without blocking the table. */
export function requirePlainNotNull(table: TableDraft, { found }: DraftColumn, action: string): void {
  const rule = found?.notNullRule;
  if (!rule || (rule.validated && !rule.noInherit)) return;
  const mend = rule.validated
    ? `alter constraint ${ident(rule.name)} inherit`
    : `validate constraint ${ident(rule.name)}`;
  throw refusal(
    `Cannot ${action} ${table.label}.${found.name}: its constraint ${rule.name} is ${rule.validated ? "NO INHERIT" : "NOT VALID"}.`,
    `Drop the constraint in an earlier plan, or run there: alter table ${qualified(table.stored)} ${mend}`,
  );
}
