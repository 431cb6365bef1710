// SQL files, and the comments in them that accept a hazard.
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { BellowsError, messageOf } from "../../errors.js";
import { HAZARD_CODES } from "../../plan/hazard-codes.js";
import { badFile, displayPath } from "../../plan/read/bad-file.js";
import { Lexer, lineCounter } from "../../postgres/sql/lexer.js";
import { nearest } from "../../spelling.js";
import { readSource, type Source } from "../import/read.js";
import type { Subject } from "./subject.js";

/** The way back of a migration is no step of its history. */
const UP_FILE = /(?<!(^|[._-])down)\.sql$/i;
const DIRECTIVE = /^(?:--|\/\*)\s*bellows-allow(-file)?(?![\w-]):?(.*)/;

async function filesIn(dir: string): Promise<string[]> {
  const entries = await readdir(dir, { withFileTypes: true }).catch((error: unknown) => {
    throw badFile(
      { path: dir, code: "invalid_sql" },
      `cannot be read (${messageOf(error)}).`,
      "Check its permissions.",
    );
  });
  const files: string[] = [];
  for (const entry of entries.sort((one, other) => one.name.localeCompare(other.name, "en", { numeric: true }))) {
    if (entry.name.startsWith(".") || entry.name === "node_modules") continue;
    if (entry.isDirectory()) files.push(...(await filesIn(join(dir, entry.name))));
    else if (UP_FILE.test(entry.name)) files.push(join(dir, entry.name));
  }
  return files;
}

/** Each folder gives way to the SQL files in it, in running order. */
export async function expandPaths(paths: readonly string[]): Promise<string[]> {
  const files: string[] = [];
  for (const path of paths) {
    const isFolder = path !== "-" && (await stat(path).catch(() => undefined))?.isDirectory();
    const found = isFolder ? await filesIn(path) : [path];
    if (found.length === 0) {
      const hint = "Name SQL files or a statement log. To check plans, give no file, and --plans-dir.";
      throw new BellowsError("bad_usage", `The folder ${path} holds no .sql file.`, hint);
    }
    files.push(...found);
  }
  return [...new Set(files)];
}

/** The codes that are accepted, by the position of a statement or for the whole file. */
type Allowances = Map<number | "file", Set<string>>;

function codesIn(list: string, file: string, line: number): string[] {
  const [names = ""] = list.split(/--|\*\//, 1);
  const codes = names.trim().split(/[\s,]+/);
  for (const code of codes.filter((each) => !HAZARD_CODES.some((known) => known === each))) {
    const guess = nearest(code, HAZARD_CODES);
    const hint = guess
      ? `Did you mean "${guess}"?`
      : `Name any of ${HAZARD_CODES.join(", ")}. A reason goes after " -- ".`;
    throw badFile({ path: file, code: "invalid_sql" }, `line ${line}: there is no hazard "${code}".`, hint);
  }
  return codes;
}

/** A comment is for the statements on its line, or else for the next. */
function allowancesIn({ file, sql, statements }: Source): Allowances {
  const allowances: Allowances = new Map();
  if (!sql?.includes("bellows-allow")) return allowances;
  const ends = statements.map(({ line, text }) => lineCounter(text, line)(text.length));
  const [lexer, lineAt] = [new Lexer(sql), lineCounter(sql)];
  let first = 0;
  while (lexer.next()) {
    const [, wholeFile, list] = (lexer.kind === "comment" && DIRECTIVE.exec(lexer.text)) || [];
    if (list === undefined) continue;
    const line = lineAt(lexer.start);
    while ((ends[first] ?? line) < line) first++;
    const meant = [first];
    while ((statements[first + meant.length]?.line ?? Infinity) <= line) meant.push(first + meant.length);
    const codes = codesIn(list, file, line);
    for (const key of wholeFile ? ["file" as const] : meant)
      allowances.set(key, new Set([...(allowances.get(key) ?? []), ...codes]));
  }
  return allowances;
}

export async function sqlSubject(path: string): Promise<Subject> {
  const source = await readSource(path, { keepsTrees: false });
  const { statements } = source;
  const allowances = allowancesIn(source);
  return {
    file: displayPath(source.file),
    statements,
    place: (hazards) =>
      hazards.map(({ statement, offset, ...hazard }) => ({
        hazard,
        line: (statements[statement]?.line ?? 1) + offset,
        accepted: [allowances.get("file"), allowances.get(statement)].some((codes) => codes?.has(hazard.code)),
      })),
  };
}
