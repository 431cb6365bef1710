import { refusal } from "../../errors.js";
import { parseExpression } from "../../postgres/sql/expression.js";
import { splice } from "../../postgres/sql/parser.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import { nearest } from "../../spelling.js";
import { type Derived, type Formula, Row } from "../sync/rule.js";
import type { DraftColumn } from "./column.js";
import type { Draft } from "./draft.js";
import type { TableDraft } from "./table.js";

/** The columns that an expression can name, by those names. */
export type Scope = ReadonlyMap<string, DraftColumn>;

export function scopeOf(table: TableDraft): Map<string, DraftColumn> {
  return new Map(table.columns.flatMap((column) => (column.name === null ? [] : [[column.name, column]])));
}

/** Ties an expression to the columns that its names mean now, whatever they are called when it runs. */
export function bind(draft: Draft, table: TableDraft, source: string, scope: Scope = scopeOf(table)): Formula {
  const { text, references, functions, hasSubquery, readsClock, tables } = parseExpression(source);
  // No other plan may rename or drop a table that a subquery reads.
  draft.used.push(...tables.map((name) => [qualified(draft.locate(name)), "#name"]));
  const alias = table.final.name;
  const isWholeRow = (parts: readonly string[]): boolean =>
    parts.at(-1) === "*" ? parts.at(-2) === alias : parts.length === 1 && parts[0] === alias && !scope.has(alias);
  const wholeRow = references.some(({ parts }) => isWholeRow(parts));
  // Inside a subquery, only PostgreSQL knows which table a name belongs to.
  const opaque = hasSubquery || wholeRow;
  const named = references.flatMap((reference) => {
    const name = reference.parts.at(-1) ?? "";
    const column = (reference.parts.at(-2) ?? alias) === alias ? scope.get(name) : undefined;
    if (column) return [{ ...reference, name, column }];
    if (opaque) return [];
    const guess = nearest(name, [...scope.keys()]);
    throw refusal(
      `The expression \`${source}\` reads "${reference.parts.join(".")}", which is no column of ${table.label}.`,
      guess ? `Did you mean ${ident(guess)}?` : "A text constant needs single quotes: 'like this'.",
    );
  });
  const visible = wholeRow ? [...scope] : [...new Map(named.map(({ name, column }) => [name, column]))];
  const reads = visible.map(([, column]) => column);
  draft.uses(table, ...reads);
  return {
    reads,
    varies: readsClock || hasSubquery || functions.some((name) => draft.catalog.varyingFunctions.has(name)),
    reachesOut: hasSubquery || functions.some((name) => draft.catalog.userFunctions.has(name)),
    render(row: Row): string {
      if (!opaque) {
        return splice(
          text,
          named.map((reference) => ({ ...reference, text: row.get(reference.column) })),
        );
      }
      const fields = visible.map(([name, column]) => `${row.get(column)} as ${ident(name)}`);
      return `(select ${text} from (select ${fields.join(", ")}) ${ident(alias)})`;
    },
  };
}

/** Binds what a column is computed from, and has it type-checked. `field` is its key in the plan. */
export function derive(
  draft: Draft,
  table: TableDraft,
  column: DraftColumn,
  field: string,
  source: string,
  scope?: Scope,
): Derived {
  const formula = bind(draft, table, source, scope);
  const subject = `\`${field}\` for ${table.label}.${column.name ?? column.stored}`;
  const generated = (formula.reads as readonly DraftColumn[]).find(({ found }) => found?.generated);
  if (generated) {
    throw refusal(
      `${subject} reads the generated column ${generated.stored}, which has no value yet when a trigger runs.`,
      "Write that column's own expression in its place.",
    );
  }
  const { tables, references } = parseExpression(source);
  const names = references.flatMap(({ parts }) => parts.slice(-1));
  draft.lookups.push(...tables.map((name) => ({ subject, table: draft.locate(name), names })));
  const row = new Row("probed", false);
  draft.probes.push({
    table,
    subject,
    sql: (standIn) => `update ${qualified(standIn)} probed set ${row.name(column)} = ${formula.render(row)}`,
  });
  return { column, formula };
}

/** A column's default, type-checked. */
export function defaultFor(
  draft: Draft,
  table: TableDraft,
  column: DraftColumn,
  source: string,
): NonNullable<DraftColumn["default"]> {
  const { text } = parseExpression(source);
  draft.probes.push({
    table,
    subject: `The default of ${table.label}.${column.name ?? column.stored}`,
    sql: (standIn) => `alter table ${qualified(standIn)} alter ${ident(column.stored)} set default ${text}`,
  });
  return { sql: text, volatile: draft.isVolatile(source) };
}
