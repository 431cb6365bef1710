// A migration, as SQL or as a tool's statement log, read into statements with their lines.
import { stripVTControlCharacters } from "node:util";
import { messageOf } from "../../errors.js";
import { badFile, type UserFile } from "../../plan/read/bad-file.js";
import { readText } from "../../plan/read/text.js";
import {
  beforeFault,
  loadParser,
  parseStatements,
  parseTree,
  type Statement,
  scan,
} from "../../postgres/sql/parser.js";
import { type Entry, entriesOf, type LogFormat, logFormatOf } from "./read/logs.js";
import { bind } from "./read/parameters.js";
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
const linesIn = (text: string): number => text.split("\n").length - 1;

function syntaxError(file: string, { sql, line }: Entry, error: unknown): Error {
  const before = beforeFault(sql, error);
  const problem = `line ${line + linesIn(before)}: ${messageOf(error).split("\n", 1)[0]?.slice(0, 200)}.`;
  const hint = "Give SQL for PostgreSQL, or the statement log of Ecto, Sequelize or TypeORM.";
  return badFile(sqlFile(file), problem, hint, error);
}

/** The statement without the comments around it, and where that starts in it. */
function bare(text: string): { text: string; start: number } {
  if (!text.includes("--") && !text.includes("/*")) return { text, start: 0 };
  const tokens = scan(text).filter(({ kind }) => kind !== "comment");
  const start = tokens[0]?.start ?? 0;
  return { text: Buffer.from(text).toString("utf8", start, tokens.at(-1)?.end), start };
}

function statementsOf(file: string, entry: Entry): SourceStatement[] {
  const { sql, parameters } = entry;
  if (sql.trim() === "") return [];
  const bytes = Buffer.from(sql);
  let [line, counted] = [entry.line, 0];
  try {
    return parseTree(sql).flatMap(({ stmt_location: from = 0, stmt_len: length }) => {
      const { text, start } = bare(bytes.toString("utf8", from, length ? from + length : undefined));
      line += linesIn(bytes.toString("utf8", counted, from + start));
      counted = from + start;
      return parseStatements(parameters ? bind(text, parameters) : text).map((each) => ({ ...each, line }));
    });
  } catch (error) {
    throw syntaxError(file, entry, error);
  }
}

/** `file` names the text in errors. The parser must be loaded. */
function parseSource(text: string, file: string): Source {
  const plain = stripVTControlCharacters(text);
  const format = logFormatOf(plain);
  const { sql, asides } = withoutMetaCommands(text);
  try {
    return { file, format: "sql", sql, statements: statementsOf(file, { sql, line: 1 }), asides };
  } catch (error) {
    // Only now, since SQL may hold a line of a log in a string or a comment.
    if (!format) throw error;
    const statements = entriesOf(plain, format).flatMap((entry) => statementsOf(file, entry));
    return { file, format, statements, asides: [] };
  }
}

/** Reads a file, or standard input for `-`. */
export async function readSource(path: string): Promise<Source> {
  const [file, stream] = path === "-" ? ["stdin", process.stdin] : [path];
  const [text] = await Promise.all([readText(sqlFile(file), MAX_MIB, stream), loadParser()]);
  return parseSource(text, file);
}
