// The other tables of an `UPDATE … FROM`, as subqueries of one row.
import { joinedExpression, parseExpression, parseFrom } from "../../postgres/sql/expression.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { Formula, Row } from "../sync/rule.js";
import type { Draft } from "./draft.js";
import { bind, scopeOf } from "./formula.js";
import type { TableDraft } from "./table.js";

export interface Join {
  /** True of a row that has a match. */
  readonly matches: Formula;
  /** The values of these expressions for one match, of which `also` holds. */
  select(row: Row, values: readonly string[], also?: string): string;
}

/** `values` are all the expressions that will be selected. */
export function bindJoin(
  draft: Draft,
  table: TableDraft,
  from: string,
  where: string,
  values: readonly string[],
): Join {
  const whole = joinedExpression(from, where, values);
  const formula = bind(draft, table, whole);
  const { tables, references } = parseExpression(whole);
  for (const other of tables.map((name) => qualified(draft.locate(name))))
    draft.used.push(...references.map(({ parts }) => [other, parts.at(-1) ?? ""]));
  const alias = ident(table.final.name);
  const visible = [...scopeOf(table)].filter(([, column]) => formula.reads.includes(column));
  // Beside the other tables, not around them, so that a name which both have is refused as in the plain statement.
  function rest(row: Row): string {
    const fields = visible.map(([name, column]) => `${row.get(column)} as ${ident(name)}`);
    return `from (select ${fields.join(", ")}) ${alias}, ${parseFrom(from)} where ${parseExpression(where).text}`;
  }
  return {
    matches: { ...formula, render: (row) => `exists (select ${rest(row)})` },
    select: (row, list, also) => `(select ${list.join(", ")} ${rest(row)}${also ? ` and ${also}` : ""} limit 1)`,
  };
}
