// The statements inside a DO block, on every branch.
import { type DoStmt, parsePlPgSQLSync } from "libpg-query";
import { messageOf } from "../../errors.js";
import { findNodes, namesOf, parseStatements, type Statement } from "../../postgres/sql/parser.js";

/** `offset` counts lines from the DO. */
export type Inner = { readonly offset: number } & (
  | { readonly statement: Statement; readonly looped: boolean }
  | { readonly unseen: string }
);

const LOOPS = ["loop", "while", "fori", "fors", "forc", "foreach_a", "dynfors"].map((kind) => `PLpgSQL_stmt_${kind}`);

interface Step {
  readonly lineno?: number;
  readonly sqlstmt?: Expression;
  readonly expr?: Expression;
  readonly query?: Expression;
}
type Expression = { readonly PLpgSQL_expr?: { readonly query?: string } };

export const linesBefore = (text: string, byte: number): number =>
  byte <= 0 ? 0 : Buffer.from(text.slice(0, byte)).toString("utf8", 0, byte).split("\n").length - 1;

function constantOf(expression: string): string | undefined {
  const value = findNodes(parseStatements(`select ${expression}`), "ResTarget")[0]?.val;
  return value && "A_Const" in value ? value.A_Const.sval?.sval : undefined;
}

/** `undefined` for SQL that is put together as it runs. */
function sqlOf(kind: string, { sqlstmt, expr, query }: Step): string | undefined {
  if (kind === "PLpgSQL_stmt_commit") return "commit";
  if (kind === "PLpgSQL_stmt_dynexecute") return constantOf(query?.PLpgSQL_expr?.query ?? "null");
  const runs = kind === "PLpgSQL_stmt_perform" || kind === "PLpgSQL_stmt_call" ? expr : sqlstmt;
  return runs?.PLpgSQL_expr?.query ?? "";
}

function stepsIn(tree: unknown, base: number, looped: boolean): Inner[] {
  if (typeof tree !== "object" || tree === null) return [];
  return Object.entries(tree).flatMap(([kind, value]): Inner[] => {
    if (!kind.startsWith("PLpgSQL_stmt_")) return stepsIn(value, base, looped);
    const step: Step = value;
    const offset = base + (step.lineno ?? 1) - 1;
    const sql = sqlOf(kind, step);
    if (sql === undefined) return [{ offset, unseen: "The SQL that this EXECUTE puts together" }];
    const commits = (): boolean =>
      stepsIn(value, base, false).some((each) => "statement" in each && "TransactionStmt" in each.statement.node);
    const own = parseStatements(sql).map((statement) => ({ offset, statement, looped }));
    return [...own, ...stepsIn(value, base, looped || (LOOPS.includes(kind) && !commits()))];
  });
}

/** The positions in `block` count from the start of `text`. */
export function insideBlock(block: DoStmt, text: string): Inner[] {
  const option = (name: string) => findNodes(block, "DefElem").find(({ defname }) => defname === name);
  const [language = "plpgsql"] = namesOf([option("language")?.arg ?? []].flat());
  if (language !== "plpgsql") return [{ offset: 0, unseen: `This DO block in ${language}` }];
  try {
    return stepsIn(parsePlPgSQLSync(text), linesBefore(text, option("as")?.location ?? 0), false);
  } catch (error) {
    return [{ offset: 0, unseen: `This DO block, which the parser cannot read (${messageOf(error)}),` }];
  }
}
