// SQL that a plan's author wrote, checked to be one piece of the expected kind before it is put into a statement.
import type { Node } from "libpg-query";
import { messageOf, refusal } from "../../errors.js";
import {
  dottedNameRange,
  findNodes,
  namesOf,
  parseStatements,
  scan,
  splice,
  type TextRange,
  type Token,
} from "./parser.js";

export interface Reference extends TextRange {
  readonly parts: readonly string[];
}

export interface Expression {
  /** In parentheses, without comments. */
  readonly text: string;
  readonly references: readonly Reference[];
  /** The functions that it calls, without their schemas. */
  readonly functions: readonly string[];
  readonly hasSubquery: boolean;
  /** It holds `current_timestamp`, `current_user` or the like, which are no calls of a function. */
  readonly readsClock: boolean;
  /** What its subqueries read from. */
  readonly tables: readonly { readonly schema: string | undefined; readonly name: string }[];
}

export function parseExpression(source: string): Expression {
  const prefix = "select ";
  const text = `(${fragment(source, "expression", (inner) => `${prefix}(${inner}\n)`)})`;
  const tree = parseStatements(prefix + text)[0]?.node;
  if (findNodes(tree, "ParamRef").length > 0) {
    throw refusal(`The expression \`${source}\` holds a parameter.`, "Write the value in its place.");
  }
  const tokens = scan(text);
  return {
    text,
    references: findNodes(tree, "ColumnRef").map(({ fields, location = 0 }) => {
      const parts = namesOf(fields);
      return { parts, ...dottedNameRange(tokens, location - prefix.length, parts.length) };
    }),
    functions: findNodes(tree, "FuncCall").flatMap(({ funcname }) => namesOf(funcname).slice(-1)),
    hasSubquery: findNodes(tree, "SubLink").length > 0,
    readsClock:
      findNodes(tree, "SQLValueFunction").length > 0 ||
      tokens.some((token) => /^'(now|today|tomorrow|yesterday)'$/i.test(token.text)),
    tables: findNodes(tree, "RangeVar").map(({ schemaname, relname = "" }) => ({ schema: schemaname, name: relname })),
  };
}

/** The tables of a FROM clause, with their joins. */
export function parseFrom(source: string): string {
  // Only the end of such a clause can be followed by another table.
  const text = fragment(source, "list of tables", (inner) => `update t set c = 0 from ${inner}\n, t where true`);
  parseExpression(`exists (select from ${text})`);
  return text;
}

/** One expression that names all that an `UPDATE … FROM` reads. */
export function joinedExpression(from: string, where: string, values: readonly string[]): string {
  const [condition, ...list] = [where, ...values].map((source) => parseExpression(source).text);
  return `exists (select ${list.join(", ")} from ${parseFrom(from)} where ${condition})`;
}

/** A type's name, with an optional COLLATE. */
export function parseType(source: string): string {
  const declare = (type: string): string => `create table t (c ${type}\n)`;
  const text = fragment(source, "type", declare);
  const node = parseStatements(declare(text))[0]?.node;
  const elements: readonly Node[] = node && "CreateStmt" in node ? (node.CreateStmt.tableElts ?? []) : [];
  const [column] = findNodes(elements, "ColumnDef");
  if (
    elements.length !== 1 ||
    !column ||
    column.constraints ||
    column.compression ||
    column.storage_name ||
    column.fdwoptions
  ) {
    throw refusal(`\`${source}\` is more than a type.`, "Put the rest in `nullable`, `default` or a constraint.");
  }
  return text;
}

const quoted = (source: string): string => `\`${source.length > 200 ? `${source.slice(0, 200)}…` : source}\``;

/** The source without comments, once it is known to parse inside `wrap` and to be unable to leave its parentheses. */
function fragment(source: string, what: string, wrap: (inner: string) => string): string {
  const refuse = (cause: string): Error =>
    refusal(
      `${quoted(source)} is not one SQL ${what}${cause}.`,
      `Write a single SQL ${what}. A text constant needs its quotes: 'like this'.`,
    );
  let tokens: Token[];
  try {
    parseStatements(wrap(source));
    tokens = scan(source);
  } catch (error) {
    throw refuse(`: ${messageOf(error).slice(0, 200)}`);
  }
  let depth = 0;
  for (const { text } of tokens) {
    if (text === "(") depth++;
    if (text === ")") depth--;
    if (depth < 0 || text === ";") throw refuse("");
  }
  const comments = tokens.filter(({ kind }) => kind === "comment");
  return splice(
    source,
    comments.map((comment) => ({ ...comment, text: " " })),
  ).trim();
}
