// Finds where a function's text takes a table's columns by their places. PostgreSQL tracks none of these.
import { nameOf, scan, type Token } from "./parser.js";

/** A token's name or text, and the parentheses that it stands in. */
interface Word {
  readonly text: string;
  readonly depth: number;
}

/** Strings are opened too, for the statements that EXECUTE runs. */
function textsOf(code: string): string[] {
  const open = ({ text }: Token): string =>
    text.startsWith("$")
      ? text.slice(text.indexOf("$", 1) + 1, text.lastIndexOf("$", text.length - 2))
      : text.slice(text.indexOf("'") + 1, -1).replaceAll("''", "'");
  let tokens: Token[];
  try {
    tokens = scan(code);
  } catch {
    return [];
  }
  return tokens.flatMap((token) => {
    if (token.kind === "comment") return [];
    if (token.kind !== "string") return [token.kind === "word" ? nameOf(token) : token.text];
    const inner = textsOf(open(token));
    return inner.includes("insert") || inner.includes("select") ? inner.filter((text) => text !== ";") : ["''"];
  });
}

function statementsOf(code: string): Word[][] {
  const statements: Word[][] = [[]];
  let depth = 0;
  for (const text of textsOf(code)) {
    if (text === ")") depth--;
    if (text === ";") statements.push([]);
    else statements.at(-1)?.push({ text, depth });
    if (text === "(") depth++;
  }
  return statements.filter((words) => words.length > 0);
}

/** Where the name that begins at `at` ends, after its schema. */
function lastPart(words: readonly Word[], at: number): number {
  const first = words[at]?.text === "only" ? at + 1 : at;
  return words[first + 1]?.text === "." ? first + 2 : first;
}

/** The names and aliases under which the words read any of `tables`. */
function aliasesOf(words: readonly Word[], tables: readonly string[]): string[] {
  return words.flatMap(({ text }, at) => {
    if (text !== "from" && text !== "join") return [];
    const end = lastPart(words, at + 1);
    const [name = "", next = "", after = ""] = words.slice(end, end + 3).map((word) => word.text);
    return tables.includes(name) ? [name, next === "as" ? after : next] : [];
  });
}

/** The words of the first select list or VALUES row from `start` on, and their depth. */
function outputAt(words: readonly Word[], start: number): { list: Word[]; depth: number } {
  const at = words.findIndex(({ text }, place) => place >= start && (text === "select" || text === "values"));
  const head = words[at];
  if (!head) return { list: [], depth: 0 };
  const isRow = head.text === "values";
  const depth = head.depth + (isRow ? 1 : 0);
  const rest = words.slice(at + (isRow ? 2 : 1));
  const end = rest.findIndex((word) => word.depth < depth || (word.depth === depth && word.text === "from"));
  return { list: end < 0 ? rest : rest.slice(0, end), depth };
}

/** Whether the output from `start` on has a star that stands for all the columns of one of `tables` or `rows`. */
function spreads(words: readonly Word[], start: number, tables: readonly string[], rows: readonly string[]): boolean {
  const { list, depth } = outputAt(words, start);
  const aliases = aliasesOf(words, tables);
  const passesRow = words.some(({ text }, at) => rows.includes(text) && words[at + 1]?.text !== ".");
  const isOurs = (name = ""): boolean =>
    rows.includes(name) || aliases.includes(name) || (name.startsWith("$") && passesRow);
  return list.some((word, at) => {
    if (word.text !== "*" || word.depth !== depth) return false;
    const [one, two, three, four] = [1, 2, 3, 4].map((back) => list[at - back]?.text);
    if (one !== ".") return (one === undefined || one === "," || one === "distinct") && aliases.length > 0;
    return two === ")" ? four === "(" && isOurs(three) : isOurs(two);
  });
}

/** For each INSERT: its statement, and the place of its target's name. */
function insertsOf(code: string): { words: Word[]; target: number }[] {
  return statementsOf(code).flatMap((words) =>
    words.flatMap(({ text }, at) =>
      text === "insert" && words[at + 1]?.text === "into" ? [{ words, target: lastPart(words, at + 2) }] : [],
    ),
  );
}

/** It inserts whole rows of the table into another. `trigger` is the definition of a trigger on it that runs the code. */
export function copiesWholeRows(code: string, table: string, trigger?: string): boolean {
  const definition = textsOf(trigger ?? "");
  const transitions = definition.filter((_, at) => definition[at - 2] === "table" && definition[at - 1] === "as");
  return insertsOf(code).some(
    ({ words, target }) =>
      words[target]?.text !== table && spreads(words, target, [table, ...transitions], trigger ? ["new", "old"] : []),
  );
}

/** It inserts into the table without a list of columns, and not a row that has the table's own type. */
export function insertsByPosition(code: string, table: string): boolean {
  return insertsOf(code).some(({ words, target }) => {
    if (words[target]?.text !== table || !["values", "select"].includes(words[target + 1]?.text ?? "")) return false;
    const { list, depth } = outputAt(words, target);
    return list.some((word) => word.text === "," && word.depth === depth);
  });
}

/** How the queries that give a function its result name their columns: `all` of the table's by a star, or in a `list`. */
export function resultColumns(code: string, table: string): ("all" | "list")[] {
  const statements = statementsOf(code);
  return statements.flatMap((words) => {
    const returned = words.findIndex(({ text }, at) => text === "query" && words[at - 1]?.text === "return");
    const isLast = words === statements.at(-1) && ["select", "with"].includes(words[0]?.text ?? "");
    if (returned < 0 && !isLast) return [];
    const start = words.findIndex(({ text, depth }, at) => at > returned && text === "select" && depth === 0);
    if (start < 0) return [];
    // A query below may have narrowed the table's columns.
    const own = words.slice(start).filter(({ depth }) => depth === 0);
    if (spreads(own, 0, [table], [])) return ["all"];
    return outputAt(own, 0).list.some(({ text }) => text === ",") ? ["list"] : [];
  });
}
