// Sets aside what is no part of the change itself: transactions, a tool's own history, reads and settings.
import type { Node, VariableSetStmt } from "libpg-query";
import { badFile } from "../../plan/read/bad-file.js";
import { findNodes, namesOf } from "../../postgres/sql/parser.js";
import { excerpt, type Piece } from "./piece.js";
import { bookkeepingIn } from "./read/history-tables.js";
import type { Source, SourceStatement } from "./read.js";
import type { ImportNote } from "./reports.js";
import { Words } from "./words.js";

export interface Kept extends Pick<Piece, "settings" | "bound"> {
  readonly statement: SourceStatement;
  /** Why it, and all after it, must stay SQL. */
  readonly why: string | undefined;
}

const READERS =
  /^(version|current_\w+|now|count|min|max|\w+_agg|unnest|format\w*|quote_\w+|to_reg\w+|\w+_description|pg_get_\w+|pg_(try_)?advisory_\w+|lower|upper|split_part|generate_subscripts)$/;
/** They govern the session, and not what a statement makes. */
const IDLE_SETTINGS =
  /timeout$|^(client_|transaction|session characteristics|application_name|standard_conforming_strings|xmloption|row_security|default_with_oids)/i;
/** A change means the same under any value of these. */
const MILD_SETTINGS = /^(check_function_bodies|default_table\w+|\w*work_mem|max_parallel\w+|synchronous_commit)$/;
const UNRUNNABLE = /^\\(i|ir|include\w*|copy|gexec|gset|if|!)(\s|$)/;

function onlyReads(node: Node): boolean {
  if (!("SelectStmt" in node)) return "VariableShowStmt" in node;
  const writes = ["InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"] as const;
  if (JSON.stringify(node).includes('"intoClause"') || writes.some((kind) => findNodes(node, kind).length > 0))
    return false;
  return findNodes(node, "FuncCall").every(({ funcname, args }) => {
    const name = namesOf(funcname).at(-1) ?? "";
    const values = findNodes(args, "A_Const").map(({ sval }) => sval?.sval ?? "");
    // So pg_dump starts, and then qualifies every name.
    return READERS.test(name) || (name === "set_config" && values[0] === "search_path" && values[1] === "");
  });
}

/** What later statements can rely on only in the same session or transaction. */
function needsSession(node: Node): boolean {
  const kinds = ["LockStmt", "ConstraintsSetStmt", "PrepareStmt", "DeclareCursorStmt"];
  return (
    kinds.some((kind) => kind in node) ||
    /"relpersistence":"t"|"pg_temp"|"AT_Disable(Trig|Rule)|"set_config"/.test(JSON.stringify(node))
  );
}

function isIdle({ name = "", args }: VariableSetStmt): boolean {
  return IDLE_SETTINGS.test(name) || (name === "search_path" && namesOfValues(args).join() === "public");
}

const namesOfValues = (args: unknown): string[] => findNodes(args, "A_Const").map(({ sval }) => sval?.sval ?? "");

function refuseUnrunnable({ file, asides, statements }: Source): void {
  const fail = (line: number, problem: string, hint: string): never => {
    throw badFile({ path: file, code: "invalid_sql" }, `line ${line}: ${problem}`, hint);
  };
  for (const { line, text, kind } of asides)
    if (kind === "meta-command" && UNRUNNABLE.test(text))
      fail(line, `only psql can run \`${excerpt(text)}\`.`, "Put the SQL that it stands for in its place.");
  for (const { line, node } of statements)
    if ("CopyStmt" in node && !node.CopyStmt.filename)
      fail(line, "a plan cannot copy rows from or to the client.", "Write them as INSERT, as pg_dump --inserts does.");
}

/** The statements that a ROLLBACK takes back. */
function rolledBack(statements: readonly SourceStatement[]): Set<SourceStatement> {
  const undone = new Set<SourceStatement>();
  let marks: { name: string | undefined; at: number }[] = [];
  for (const [at, { node }] of statements.entries()) {
    if (!("TransactionStmt" in node)) continue;
    const { kind = "", savepoint_name: name, chain } = node.TransactionStmt;
    const mark = marks.findLast((each) => each.name === name);
    if (kind.startsWith("TRANS_STMT_ROLLBACK") && mark)
      for (const each of statements.slice(mark.at, at)) undone.add(each);
    if (kind === "TRANS_STMT_COMMIT" || kind === "TRANS_STMT_ROLLBACK") marks = chain ? [{ name, at }] : [];
    else if (kind === "TRANS_STMT_SAVEPOINT" || (!mark && /BEGIN|START/.test(kind))) marks.push({ name, at });
  }
  return undone;
}

export function skipBookkeeping(source: Source): { kept: Kept[]; notes: ImportNote[] } {
  refuseUnrunnable(source);
  const notes: ImportNote[] = [];
  const skip = ({ line, text }: { line: number; text: string }, reason: string): void => {
    notes.push({ line, kind: "skipped", message: `${reason}: ${excerpt(text)}` });
  };
  for (const aside of source.asides) skip(aside, "A command for psql");
  const undone = rolledBack(source.statements);
  const bookkeeping = bookkeepingIn(source.statements, source.format);
  const kept: Kept[] = [];
  const settings = new Map<string, { sql: string; local: boolean }>();
  let session: number | undefined;
  for (const statement of source.statements) {
    const { node, text, line } = statement;
    if ("TransactionStmt" in node) {
      skip(statement, "Bellows makes its own transactions");
      if (/_(COMMIT|ROLLBACK)$/.test(node.TransactionStmt.kind ?? ""))
        for (const [name, { local }] of settings) if (local) settings.delete(name);
    } else if (undone.has(statement)) skip(statement, "Rolled back");
    else if (bookkeeping.has(statement)) skip(statement, "The migration tool's own history");
    else if (onlyReads(node)) skip(statement, "It only reads");
    else if ("VariableSetStmt" in node) {
      const { kind, name = "", is_local: local = false } = node.VariableSetStmt;
      const words = new Words(text);
      const sql = `SET LOCAL ${words.text(local || (words.is(1, "session") && !words.is(2, "authorization")) ? 2 : 1)}`;
      const applies = kind === "VAR_SET_VALUE" && !isIdle(node.VariableSetStmt);
      if (kind === "VAR_RESET_ALL") settings.clear();
      if (applies) settings.set(name, { sql, local });
      else settings.delete(name);
      skip(statement, applies ? "Repeated in each `sql` change that it governs" : "Bellows has its own settings");
    } else {
      if (findNodes(node, "ParamRef").length > 0 && !("CreateFunctionStmt" in node || "PrepareStmt" in node)) {
        const problem = `line ${line}: the values of the parameters are missing in \`${excerpt(text)}\`.`;
        const hint = "Write the values in their places. A log may leave them out, cut them short, or print a struct.";
        throw badFile({ path: source.file, code: "invalid_sql" }, problem, hint);
      }
      const bound = session !== undefined;
      if (needsSession(node)) session ??= line;
      const setting = [...settings.keys()].find((name) => !MILD_SETTINGS.test(name));
      const why =
        session === undefined
          ? setting && `it depends on the setting ${setting}`
          : `it shares a session with line ${session}`;
      kept.push({ statement, why, bound, settings: [...settings.values()].map(({ sql }) => sql) });
    }
  }
  return { kept, notes };
}
