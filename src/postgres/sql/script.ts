// Cuts a script down to what the parser can take at once: a tree needs a hundred times the memory of its text.
import { Lexer } from "./lexer.js";

/** Each statement, without its semicolon and the comments around it. */
export function* statementRanges(sql: string): Generator<[start: number, end: number]> {
  const lexer = new Lexer(sql);
  let [start, end, depth, previous, creates] = [-1, 0, 0, "", false];
  while (lexer.next()) {
    // An unclosed comment is left for the parser to refuse.
    if (lexer.kind === "comment" && !isUnclosed(sql, lexer)) continue;
    const text = lexer.kind === "string" ? "" : lexer.text.toLowerCase();
    if (text === ";" && depth <= 0) {
      if (start >= 0) yield [start, end];
      [start, depth] = [-1, 0];
      continue;
    }
    if (start < 0) [start, creates] = [lexer.start, text === "create"];
    // The actions of a rule and the body of a function have semicolons of their own.
    if (text === "(" || (creates && depth === 0 && previous === "begin" && text === "atomic")) depth++;
    if (text === ")" || (depth > 0 && text === "end" && (previous === ";" || previous === "atomic"))) depth--;
    [end, previous] = [lexer.end, text];
  }
  if (start >= 0) yield [start, end];
}

function isUnclosed(sql: string, { text, end }: Lexer): boolean {
  if (end < sql.length) return false;
  const longer = new Lexer(`${text}\n`);
  return longer.next() && longer.end > text.length;
}

/** The whole text, in parts of about this length that end between two tokens. */
export function* portions(sql: string, length: number): Generator<string> {
  const lexer = new Lexer(sql);
  let done = 0;
  while (lexer.next()) {
    if (lexer.end - done < length || (lexer.text !== "," && lexer.text !== ";")) continue;
    yield sql.slice(done, lexer.end);
    done = lexer.end;
  }
  yield sql.slice(done);
}

const LONG_STATEMENT = 128 * 1024;
const WHOLE_ITEMS = 100;
const QUERY = /^(insert|update|delete|merge|with)\b/i;

interface List {
  /** The items so far, each without the values of its constants. */
  readonly shapes: Set<string>;
  shape: string;
  items: number;
  /** Where the comma before this item is, and how many blanks there were by then. */
  comma: number;
  blanks: number;
}

const newList = (): List => ({ shapes: new Set(), shape: "", items: 0, comma: 0, blanks: 0 });

/** The items of long lists that differ from an earlier item only in their constants. */
function repeats(sql: string): [start: number, end: number][] {
  const blanks: [number, number][] = [];
  const outer: List[] = [];
  let list = newList();
  const lexer = new Lexer(sql);
  while (lexer.next()) {
    const { kind, text, start } = lexer;
    if (text === "(" || text === "[") {
      outer.push(list);
      list = newList();
    } else if (text === ")" || text === "]") {
      const inner = `(${[...list.shapes, list.shape].join()}${text}`;
      list = outer.pop() ?? newList();
      list.shape += inner;
    } else if (text === ",") {
      if (++list.items > WHOLE_ITEMS && list.shapes.has(list.shape)) {
        blanks.length = list.blanks;
        const last = blanks.at(-1);
        if (last?.[1] === list.comma) last[1] = start;
        else blanks.push([list.comma, start]);
      } else list.shapes.add(list.shape);
      Object.assign(list, { shape: "", comma: start, blanks: blanks.length });
    } else if (kind !== "comment") {
      // The argument of nextval() is a name.
      const isValue = kind === "number" || (kind === "string" && !/val $/i.test(outer.at(-1)?.shape ?? ""));
      list.shape += isValue ? `<${kind}>` : `${text} `;
    }
  }
  return blanks;
}

/** Blanks out the bulk of a very long query's data. Every other byte keeps its position. */
export function withoutBulk(statement: string): string {
  if (statement.length < LONG_STATEMENT || !QUERY.test(statement)) return statement;
  let [result, done] = ["", 0];
  for (const [start, end] of repeats(statement)) {
    result += statement.slice(done, start) + " ".repeat(Buffer.byteLength(statement.slice(start, end)));
    done = end;
  }
  return result + statement.slice(done);
}
