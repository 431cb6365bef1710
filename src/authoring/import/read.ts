// A migration, as SQL or as a tool's statement log, read into statements with their lines.
import { stripVTControlCharacters } from "node:util";
import type { Node } from "libpg-query";
import { messageOf } from "../../errors.js";
import { badFile, type UserFile } from "../../plan/read/bad-file.js";
import { readText } from "../../plan/read/text.js";
import { lineCounter } from "../../postgres/sql/lexer.js";
import { beforeFault, eachStatement, loadParser, type Statement } from "../../postgres/sql/parser.js";
import { withoutBreakpoints } from "./read/breakpoints.js";
import { type Entry, entriesOf, type LogFormat, logFormatOf } from "./read/logs.js";
import { Binder } from "./read/parameters.js";
import { type Aside, withoutMetaCommands } from "./read/psql.js";

/** `text` has no comment around it and no semicolon, and the positions in `node` count from its start. */
export interface SourceStatement extends Statement {
  readonly line: number;
}

export interface Source {
  /** The path as given, or `stdin`. */
  readonly file: string;
  readonly format: "sql" | LogFormat;
  /** The whole text with its comments, unless it is a log. */
  readonly sql?: string;
  readonly statements: readonly SourceStatement[];
  /** What is not SQL: psql's meta-commands, and the rows of a `COPY FROM stdin`. */
  readonly asides: readonly Aside[];
}

const MAX_MIB = 16;
const sqlFile = (path: string): UserFile => ({ path, code: "invalid_sql" });

function syntaxError(file: string, { sql, line }: Entry, error: unknown): Error {
  const before = beforeFault(sql, error);
  const problem = `line ${lineCounter(sql, line)(before.length)}: ${messageOf(error).split("\n", 1)[0]?.slice(0, 200)}.`;
  const hint = "Give SQL for PostgreSQL, or the statement log of Ecto, Sequelize or TypeORM.";
  return badFile(sqlFile(file), problem, hint, error);
}

/** Its tree, which is many times the size of its text, is made anew for each use. */
class Treeless implements SourceStatement {
  constructor(
    readonly text: string,
    readonly line: number,
  ) {}

  get node(): Node {
    const [first] = eachStatement(this.text);
    if (!first) throw new Error(`There is no statement in \`${this.text}\`.`);
    return first.node;
  }
}

function statementsOf(file: string, entry: Entry, keepsTrees = true): SourceStatement[] {
  const lineAt = lineCounter(entry.sql, entry.line);
  try {
    return Array.from(eachStatement(entry.sql), ({ node, text, index }) =>
      keepsTrees ? { node, text, line: lineAt(index) } : new Treeless(text, lineAt(index)),
    );
  } catch (error) {
    throw syntaxError(file, entry, error);
  }
}

/** `file` names the text in errors. The parser must be loaded. */
function parseSource(text: string, file: string, keepsTrees: boolean): Source {
  const { sql, asides } = withoutMetaCommands(withoutBreakpoints(text));
  try {
    return { file, format: "sql", sql, statements: statementsOf(file, { sql, line: 1 }, keepsTrees), asides };
  } catch (error) {
    // Only now, since SQL may hold a line of a log in a string or a comment.
    const plain = stripVTControlCharacters(text);
    const format = logFormatOf(plain);
    if (!format) throw error;
    const binder = new Binder();
    const statements = entriesOf(plain, format).flatMap((entry) =>
      statementsOf(file, entry).flatMap((statement) => {
        const sql = binder.bind(statement, entry.parameters ?? []);
        if (sql !== statement.text) return statementsOf(file, { sql, line: statement.line }, keepsTrees);
        return keepsTrees ? statement : new Treeless(sql, statement.line);
      }),
    );
    return { file, format, statements, asides: [] };
  }
}

/** Reads a file, or standard input for `-`. A caller that looks at each tree only once or twice need not keep them. */
export async function readSource(path: string, { keepsTrees = true } = {}): Promise<Source> {
  const [file, stream] = path === "-" ? ["stdin", process.stdin] : [path];
  const [text] = await Promise.all([readText(sqlFile(file), MAX_MIB, stream), loadParser()]);
  return parseSource(text, file, keepsTrees);
}
