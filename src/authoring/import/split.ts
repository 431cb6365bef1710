// Rewrites a statement as several that each do one thing, in the order in which PostgreSQL does them.
import type { AlterTableCmd, AlterTableStmt, ColumnDef, CreateStmt } from "libpg-query";
import { findNodes, namesOf, type Statement } from "../../postgres/sql/parser.js";
import { ident } from "../../postgres/sql/quote.js";
import { clausesOf, isPlainColumn } from "./convert/column.js";
import { type Range, statementOf, Words } from "./words.js";

interface Lifted {
  /** The column's definition without its keys and checks. */
  readonly definition: string;
  /** Those, as constraints of the table. */
  readonly constraints: readonly string[];
}

const KEYWORDS: Readonly<Record<string, string>> = {
  CONSTR_PRIMARY: "primary",
  CONSTR_UNIQUE: "unique",
  CONSTR_CHECK: "check",
  CONSTR_FOREIGN: "references",
};

function lift(words: Words, column: ColumnDef, [from, to]: Range): Lifted {
  const clauses = clausesOf(words, column, to);
  const name = ident(column.colname ?? "");
  const own = [words.text(from, clauses[0]?.range[0] ?? to)];
  const constraints: string[] = [];
  for (const { constraint, range } of clauses) {
    const [start, end] = range;
    const type = constraint?.contype ?? "";
    const keyword = KEYWORDS[type];
    if (type.startsWith("CONSTR_ATTR")) constraints.push(`${constraints.pop()} ${words.text(start, end)}`);
    else if (!keyword) own.push(words.text(start, end));
    else {
      const at = words.find(keyword, start, end);
      const cut = keyword === "primary" ? at + 2 : keyword === "unique" ? at + 1 : at;
      const middle = keyword === "check" ? "" : keyword === "references" ? `FOREIGN KEY (${name})` : `(${name})`;
      constraints.push([words.text(start, cut), middle, words.text(cut, end)].filter(Boolean).join(" "));
    }
  }
  return { definition: own.join(" "), constraints };
}

function passOf({ subtype, def }: AlterTableCmd): number {
  if (subtype?.startsWith("AT_Drop") || (subtype === "AT_ColumnDefault" && !def)) return 0;
  if (subtype === "AT_AlterColumnType") return 1;
  if (subtype === "AT_AddColumn") return 2;
  if (subtype === "AT_SetNotNull") return 3;
  if (subtype !== "AT_AddConstraint") return subtype === "AT_ColumnDefault" ? 5 : 7;
  return findNodes(def, "Constraint")[0]?.keys ? 4 : 6;
}

const commandsOf = ({ node }: Statement): AlterTableCmd[] => findNodes(node, "AlterTableCmd");

function inPasses(head: string, actions: readonly string[]): Statement[] {
  const pass = (statement: Statement): number => passOf(commandsOf(statement)[0] ?? {});
  return actions.map((action) => statementOf(`${head} ${action}`)).sort((one, other) => pass(one) - pass(other));
}

/** PostgreSQL makes one index of a statement's equal keys. */
function repeatsKey(statements: readonly Statement[]): boolean {
  const keys = statements
    .flatMap(({ node }) => findNodes(node, "Constraint"))
    .flatMap(({ keys: columns }) => (columns ? [namesOf(columns).join("\0")] : []));
  return new Set(keys).size < keys.length;
}

function splitAlter(statement: Statement, { relation, objtype }: AlterTableStmt): Statement[] {
  const words = new Words(statement.text);
  const start = words.afterName(words.at(relation?.location));
  const commands = commandsOf(statement);
  const ranges = words.list(start);
  const changed = commands.flatMap(({ subtype, name }) => (/ColumnType|DropColumn/.test(subtype ?? "") ? [name] : []));
  // Every USING sees the row as it was before the statement.
  const interlocks = commands.some(({ subtype, name, def }) => {
    const reads = findNodes(def, "ColumnRef").map(({ fields }) => namesOf(fields).at(-1));
    return subtype === "AT_AlterColumnType" && reads.some((each) => each !== name && changed.includes(each));
  });
  const isPlain = objtype === "OBJECT_TABLE" && ranges.length === commands.length && !/^[*)]/.test(words.text(start));
  if (!isPlain || interlocks) return [statement];
  const actions = ranges.flatMap((range, at) => {
    const { subtype, def, missing_ok: conditional } = commands[at] ?? {};
    const column = def && "ColumnDef" in def ? def.ColumnDef : undefined;
    if (subtype !== "AT_AddColumn" || conditional || !column || !isPlainColumn(column)) return [words.text(...range)];
    const { definition, constraints } = lift(words, column, range);
    return [definition, ...constraints.map((each) => `ADD ${each}`)];
  });
  const parts = actions.length > 1 ? inPasses(words.text(0, start), actions) : [statement];
  return repeatsKey(parts) ? [statement] : parts;
}

export function isPlainTable(table: CreateStmt): boolean {
  const { relation, tableElts = [], oncommit, if_not_exists, ...extras } = table;
  return (
    Object.keys(extras).length === 0 &&
    relation?.relpersistence === "p" &&
    tableElts.every((each) =>
      "ColumnDef" in each ? isPlainColumn(each.ColumnDef) : "Constraint" in each && !each.Constraint.skip_validation,
    )
  );
}

function splitCreate(statement: Statement, table: CreateStmt): Statement[] {
  if (!isPlainTable(table)) return [statement];
  const words = new Words(statement.text);
  const name = words.at(table.relation?.location);
  const ranges = words.list(...words.inside(name));
  const lifted = ranges.map((range, at): Partial<Lifted> => {
    const element = table.tableElts?.[at];
    return element && "ColumnDef" in element
      ? lift(words, element.ColumnDef, range)
      : { constraints: [words.text(...range)] };
  });
  const head = `ALTER TABLE ${words.text(name, words.afterName(name))} ADD`;
  const parts = inPasses(
    head,
    lifted.flatMap(({ constraints = [] }) => constraints),
  );
  const primary = parts.find(({ node }) => {
    const { contype, conname, location, keys, ...extras } = findNodes(node, "Constraint")[0] ?? {};
    const usual = `${table.relation?.relname}_pkey`;
    return contype === "CONSTR_PRIMARY" && (conname ?? usual) === usual && Object.keys(extras).length === 0;
  });
  const others = parts.filter((each) => each !== primary);
  // What belongs to a table that may exist already cannot be added afterwards.
  if (repeatsKey(parts) || (table.if_not_exists && others.length > 0)) return [statement];
  const items = [
    ...lifted.flatMap(({ definition }) => definition ?? []),
    ...(primary ? [primary.text.slice(head.length + 1)] : []),
  ];
  return [statementOf(`${words.text(0, words.afterName(name))} (${items.join(", ")})`), ...others];
}

export function split(statement: Statement): Statement[] {
  const { node, text } = statement;
  if ("AlterTableStmt" in node) return splitAlter(statement, node.AlterTableStmt);
  if ("CreateStmt" in node) return splitCreate(statement, node.CreateStmt);
  if (!("DropStmt" in node)) return [statement];
  const { removeType, objects = [], behavior, missing_ok: conditional } = node.DropStmt;
  if (removeType !== "OBJECT_INDEX" || objects.length < 2 || behavior === "DROP_CASCADE") return [statement];
  const words = new Words(text);
  const start = conditional ? words.find("exists") + 1 : 2;
  return words.list(start).map((range) => statementOf(`${words.text(0, start)} ${words.text(...range)}`));
}
