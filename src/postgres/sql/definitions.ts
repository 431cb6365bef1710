// Edits to the definitions that PostgreSQL prints for indexes, checks and triggers.
import type { Relation } from "../../plan/step.js";
import {
  dottedNameRange,
  findNodes,
  nameOf,
  namesOf,
  parseStatements,
  scan,
  splice,
  type TextRange,
  type Token,
} from "./parser.js";
import { ident, qualified } from "./quote.js";

export type Renames = (column: string) => string;

type Edit = TextRange & { readonly text: string };

function expressionEdits(statement: string, tokens: readonly Token[], rename: Renames): Edit[] {
  return findNodes(parseStatements(statement)[0]?.node, "ColumnRef").flatMap(({ fields, location = 0 }) => {
    const [name, ...more] = namesOf(fields);
    if (name === undefined || more.length > 0) return [];
    return [{ ...dottedNameRange(tokens, location, 1), text: ident(rename(name)) }];
  });
}

/** `shape` is an index's definition from USING on. */
export function renameInIndex(shape: string, rename: Renames): string {
  const prefix = "create index on t ";
  const statement = prefix + shape;
  const tokens = scan(statement);
  const edits = expressionEdits(statement, tokens, rename);
  // A plain column has no position in the tree: it is the word that opens an item of the key or INCLUDE list.
  let depth = 0;
  for (const [at, token] of tokens.entries()) {
    if (depth === 0 && ["with", "where"].includes(token.text.toLowerCase())) break;
    const opensItem = depth === 1 && ["(", ","].includes(tokens[at - 1]?.text ?? "");
    if (opensItem && token.kind === "word" && !["(", "."].includes(tokens[at + 1]?.text ?? "")) {
      edits.push({ ...token, text: ident(rename(nameOf(token))) });
    }
    if (token.text === "(") depth++;
    if (token.text === ")") depth--;
  }
  return splice(statement, edits).slice(prefix.length);
}

export function keyColumns(shape: string): string[] {
  const [index] = findNodes(parseStatements(`create index on t ${shape}`)[0]?.node, "IndexStmt");
  return findNodes(index?.indexParams, "IndexElem").flatMap(({ name }) => name ?? []);
}

/** The columns that an index's key reads, in expressions too. */
export function keyInputs(shape: string): string[] {
  const [index] = findNodes(parseStatements(`create index on t ${shape}`)[0]?.node, "IndexStmt");
  const words = findNodes(findNodes(index?.indexParams, "ColumnRef"), "String");
  return [...new Set([...keyColumns(shape), ...words.flatMap(({ sval }) => sval ?? [])])];
}

export function renameInExpression(expression: string, rename: Renames): string {
  const prefix = "select ";
  const statement = prefix + expression;
  return splice(statement, expressionEdits(statement, scan(statement), rename)).slice(prefix.length);
}

/** Splits what `pg_get_indexdef` prints at its USING. */
export function indexShape(definition: string): string {
  const using = scan(definition).find(({ text }) => text === "USING");
  return Buffer.from(definition).toString("utf8", using?.start);
}

/** Moves a trigger's printed definition to another table. */
export function redirectTrigger(definition: string, table: Relation): string {
  const tokens = scan(definition);
  const name = tokens[tokens.findIndex(({ text }) => text === "ON") + 1];
  return splice(definition, [{ ...dottedNameRange(tokens, name?.start ?? 0, 2), text: qualified(table) }]);
}

/** A function takes a table's own row type, and no stand-in's. So each whole row that one is handed becomes a null of it. */
export function withBlankRows(sql: string, tables: Readonly<Record<string, Relation>>): string {
  const tokens = scan(sql);
  const edits = tokens.flatMap((token, at) => {
    const [dot, star] = [tokens[at + 1], tokens[at + 2]];
    const table = dot?.text === "." && star?.text === "*" ? tables[nameOf(token)] : undefined;
    return table && star ? [{ start: token.start, end: star.end, text: `(null::${qualified(table)})` }] : [];
  });
  return splice(sql, edits);
}

/** Points a printed query at other relations, each under the name that the query knows it by. */
export function redirectQuery(query: string, target: (relation: Relation) => Relation | undefined): string {
  const tokens = scan(query);
  const rows: Record<string, Relation> = {};
  const edits = findNodes(parseStatements(query)[0]?.node, "RangeVar").flatMap((range) => {
    const { schemaname: schema, relname: name = "", location = 0, alias } = range;
    const other = schema === undefined ? undefined : target({ schema, name });
    if (!other || schema === undefined) return [];
    rows[alias?.aliasname ?? name] = { schema, name };
    return [{ ...dottedNameRange(tokens, location, 2), text: qualified(other) + (alias ? "" : ` ${ident(name)}`) }];
  });
  return withBlankRows(splice(query, edits), rows);
}

/** The names in a function's body, and those inside its string constants, which may be dynamic SQL. */
export function namesInCode(code: string): Set<string> {
  let tokens: Token[];
  try {
    tokens = scan(code);
  } catch {
    // Not SQL, as in another language's function: any run of letters may be a name.
    return new Set(code.split(/[^\p{L}\p{N}_$]+/u));
  }
  return new Set(
    tokens.flatMap((token) => {
      if (token.kind === "word") return [nameOf(token)];
      return token.kind === "string" ? token.text.split(/[^\p{L}\p{N}_]+/u) : [];
    }),
  );
}

/** The definition of a primary or unique key that has an index of this shape. */
export function keyClause(kind: string, shape: string): string {
  const tokens = scan(shape);
  const nulls = tokens.findIndex(({ text }) => text === "NULLS");
  const moved = nulls < 0 ? [] : tokens.slice(nulls, nulls + 3);
  const edits = [...tokens.slice(0, 2), ...moved].map((token) => ({ ...token, text: "" }));
  return `${kind} ${nulls < 0 ? "" : "nulls not distinct "}${splice(shape, edits).trim()}`;
}

/** PostgreSQL prints an index without its tablespace, whose place is before the predicate. */
export function inTablespace(shape: string, tablespace: string | null | undefined): string {
  if (!tablespace) return shape;
  const clause = `tablespace ${ident(tablespace)}`;
  const where = scan(shape).find(({ text }) => text === "WHERE");
  return where ? splice(shape, [{ ...where, text: `${clause} WHERE` }]) : `${shape} ${clause}`;
}

/** What PostgreSQL calls an expression when it names an index. */
export function indexLabel(expression: string): string {
  let value = findNodes(parseStatements(`select (${expression}\n)`)[0]?.node, "ResTarget")[0]?.val;
  while (value && "TypeCast" in value) value = value.TypeCast.arg;
  if (value && "FuncCall" in value) return namesOf(value.FuncCall.funcname).at(-1) ?? "expr";
  if (value && "ColumnRef" in value) return namesOf(value.ColumnRef.fields).at(-1) ?? "expr";
  if (value && "CaseExpr" in value) return "case";
  return value && "CoalesceExpr" in value ? "coalesce" : "expr";
}
