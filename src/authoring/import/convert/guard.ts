// A DO block that runs one statement unless what it makes is there already, as Drizzle and Sequelize write them.
import type { DoStmt, Node } from "libpg-query";
import { findNodes, namesOf, type Statement } from "../../../postgres/sql/parser.js";
import { statementOf, Words } from "../words.js";

export const bodyOf = (block: DoStmt): string =>
  findNodes(block, "DefElem").flatMap(({ defname, arg }) => (defname === "as" && arg ? namesOf([arg]) : []))[0] ?? "";

export interface Guard {
  readonly statement: Statement;
  /** The same block around another statement. */
  around(sql: string): string;
}

/** What a statement makes: its name, the error if that is taken, and the catalogs that list it. */
function madeBy(node: Node): { name: string | undefined; error: string; catalogs: RegExp } | undefined {
  if ("CreateEnumStmt" in node)
    return { name: namesOf(node.CreateEnumStmt.typeName).at(-1), error: "duplicate_object", catalogs: /^pg_type$/ };
  if ("IndexStmt" in node)
    return { name: node.IndexStmt.idxname, error: "duplicate_table", catalogs: /^pg_(indexes|class)$/ };
  const [command, ...others] = findNodes(node, "AlterTableCmd");
  const { def } = command ?? {};
  if (!def || others.length > 0) return undefined;
  if (command?.subtype === "AT_AddColumn" && "ColumnDef" in def)
    return { name: def.ColumnDef.colname, error: "duplicate_column", catalogs: /^(columns|pg_attribute)$/ };
  if (command?.subtype !== "AT_AddConstraint" || !("Constraint" in def) || def.Constraint.keys) return undefined;
  return { name: def.Constraint.conname, error: "duplicate_object", catalogs: /^(pg_constraint|table_constraints)$/ };
}

/** The query asks one catalog for that name, and at most where it is. */
function looksFor(query: string, name: string, catalogs: RegExp): boolean {
  const { node } = statementOf(query);
  const [source, ...others] = findNodes(node, "RangeVar");
  const compares = findNodes(node, "A_Expr");
  const isAboutPlace = findNodes(compares, "ColumnRef").every(({ fields }) =>
    /name$|schema$|relid$/.test(namesOf(fields).at(-1) ?? ""),
  );
  return (
    others.length === 0 &&
    catalogs.test(source?.relname ?? "") &&
    isAboutPlace &&
    compares.every((each) => each.kind === "AEXPR_OP" && namesOf(each.name).join() === "=") &&
    findNodes(node, "BoolExpr").every(({ boolop }) => boolop === "AND_EXPR") &&
    findNodes(node, "A_Const").some(({ sval }) => sval?.sval === name)
  );
}

function read(words: Words): Guard | undefined {
  const frame = (from: number, to?: number): string =>
    words.tokens
      .slice(from, to)
      .map(({ text }) => text.toLowerCase())
      .join(" ");
  const test = frame(0, 5) === "begin if not exists (" ? words.inside() : undefined;
  const start = test ? test[1] + 2 : 1;
  const end = words.find(";", start);
  if (!words.is(start - 1, test ? "then" : "begin")) return undefined;
  const statement = statementOf(words.text(start, end));
  const made = madeBy(statement.node);
  if (!made?.name) return undefined;
  const rest = frame(end + 1);
  const caught = /^exception when ([a-z_ ]+) then (null ; |raise notice [^;]* ; )?end( ;)?$/.exec(rest)?.[1] ?? "";
  const errors = caught.split(" or ");
  const isGuard = test
    ? /^end if ; end( ;)?$/.test(rest) && looksFor(words.text(...test), made.name, made.catalogs)
    : errors.includes(made.error) && errors.every((each) => each.startsWith("duplicate_"));
  if (!isGuard) return undefined;
  return {
    statement,
    around(sql) {
      const body = `${words.text(0, start)} ${sql}${words.text(end)}`;
      let quote = "$$";
      while (body.includes(quote)) quote = `$_${quote.slice(1)}`;
      return `DO ${quote} ${body} ${quote}`;
    },
  };
}

export function guardOf(node: Node): Guard | undefined {
  try {
    return "DoStmt" in node ? read(new Words(bodyOf(node.DoStmt))) : undefined;
  } catch {
    // The block is in another language, or holds a statement of PL/pgSQL's own.
    return undefined;
  }
}
