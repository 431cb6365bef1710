// PostgreSQL's own parser and scanner. Every position counts bytes of UTF-8.
import { loadModule, type Node, parseSync, type RawStmt, scanSync } from "libpg-query";
import { portions, statementRanges, withoutBulk } from "./script.js";

export const loadParser = (): Promise<void> => loadModule();

export interface TextRange {
  readonly start: number;
  readonly end: number;
}

export interface Token extends TextRange {
  readonly text: string;
  readonly kind: "word" | "string" | "comment" | "other";
  /** A keyword that needs quotes to be a name, at least in some places. */
  readonly isReserved?: boolean;
}

export interface Statement {
  readonly node: Node;
  readonly text: string;
}

type Fault = { sqlDetails?: { cursorPosition?: number } };
type NodeKind = Node extends infer Each ? (Each extends unknown ? keyof Each : never) : never;
type NodeOf<Kind extends NodeKind> = Extract<Node, Record<Kind, unknown>>[Kind];

/** Code that follows a tree by recursion has stack enough for this. An operator takes two levels, and a call three. */
const MAX_LEVELS = 2000;

export class NestedTooDeeply extends Error {
  override readonly message = "the SQL is nested too deeply (the limit is about 1000 chained operators, or 600 calls)";
}

function isTooDeep(tree: unknown, depth = 0): boolean {
  if (typeof tree !== "object" || tree === null) return false;
  return depth > MAX_LEVELS || Object.values(tree).some((child) => isTooDeep(child, depth + 1));
}

export function parseTree(sql: string): RawStmt[] {
  try {
    const { stmts = [] } = parseSync(sql);
    if (sql.length < MAX_LEVELS / 3 || !isTooDeep(stmts)) return stmts;
  } catch (error) {
    // The grammar's own stack runs out with these words.
    if (!(error instanceof RangeError || (error instanceof Error && /^memory exhausted/.test(error.message))))
      throw error;
  }
  throw new NestedTooDeeply();
}

function parseWhole(sql: string, parsed = sql): Statement[] {
  const bytes = Buffer.from(sql);
  return parseTree(parsed).flatMap(({ stmt, stmt_location: start = 0, stmt_len: length }) =>
    stmt ? [{ node: stmt, text: bytes.toString("utf8", start, length ? start + length : undefined).trim() }] : [],
  );
}

/**
 * Parses one statement at a time, so the positions in each tree count from that statement's start. `index` is where it
 * starts in the string. In a very long query, the tree leaves out list items that only repeat others with new constants.
 */
export function* eachStatement(sql: string): Generator<Statement & { readonly index: number }> {
  for (const [index, end] of statementRanges(sql)) {
    const text = sql.slice(index, end);
    const parsed = withoutBulk(text);
    try {
      const [only, ...others] = parseTree(parsed);
      if (only?.stmt && others.length === 0) yield { node: only.stmt, text, index };
      else for (const each of parseWhole(text, parsed)) yield { ...(parseWhole(each.text)[0] ?? each), index };
    } catch (error) {
      const before = Buffer.from(text).toString("utf8", 0, Buffer.byteLength(beforeFault(parsed, error)));
      const { sqlDetails = {} } = error as Fault;
      sqlDetails.cursorPosition = (sql.slice(0, index) + before).replace(/[^\0-\uffff]/gu, " ").length;
      throw Object.assign(error as Error, { sqlDetails });
    }
  }
}

const LONG_SCRIPT = 64 * 1024;

/** Positions count from the start of the text. In a long script, they count from the start of each statement. */
export function parseStatements(sql: string): Statement[] {
  if (sql.length <= LONG_SCRIPT) return sql.trim() === "" ? [] : parseWhole(sql);
  const [first, second] = statementRanges(sql);
  if (first?.[0] && !second) return parseWhole(sql);
  return Array.from(eachStatement(sql), ({ node, text }) => ({ node, text }));
}

/** Throws on an unclosed quote or comment. */
export function scan(sql: string): Token[] {
  if (sql.length <= LONG_SCRIPT) return scanPortion(sql, 0);
  let offset = 0;
  return [...portions(sql, LONG_SCRIPT)].flatMap((portion) => {
    const tokens = scanPortion(portion, offset);
    offset += Buffer.byteLength(portion);
    return tokens;
  });
}

function scanPortion(sql: string, offset: number): Token[] {
  if (sql.trim() === "") return [];
  const bytes = Buffer.from(sql);
  // The scanner's JSON breaks on control characters. A space is as long, and the text is cut from the original.
  const printable = Buffer.from(bytes.map((byte) => (byte < 32 && byte !== 10 && byte !== 13 ? 32 : byte)));
  return scanSync(printable.toString()).tokens.map(({ start, end, tokenName, keywordKind }) => ({
    start: offset + start,
    end: offset + end,
    text: bytes.toString("utf8", start, end),
    kind: tokenName === "IDENT" || keywordKind > 0 ? "word" : (TOKEN_KINDS[tokenName] ?? "other"),
    ...(keywordKind > 1 && { isReserved: true }),
  }));
}

const TOKEN_KINDS: Readonly<Record<string, Token["kind"]>> = {
  SCONST: "string",
  SQL_COMMENT: "comment",
  C_COMMENT: "comment",
};

/** The name that a word stands for: as written if quoted, otherwise folded as PostgreSQL folds it. */
export function nameOf({ text }: Token): string {
  if (text.startsWith('"')) return text.slice(1, -1).replaceAll('""', '"');
  return text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

/** The text up to where the parser gave up. Its errors count characters. */
export function beforeFault(sql: string, error: unknown): string {
  const count = (error as Fault).sqlDetails?.cursorPosition ?? 0;
  return [...sql.slice(0, 2 * count)].slice(0, count).join("");
}

/** Every node of one kind in a tree, outermost first. */
export function findNodes<Kind extends NodeKind>(tree: unknown, kind: Kind): NodeOf<Kind>[] {
  const found: NodeOf<Kind>[] = [];
  const queue: unknown[] = [tree];
  for (const each of queue) {
    if (typeof each !== "object" || each === null) continue;
    if (kind in each) found.push((each as Record<Kind, NodeOf<Kind>>)[kind]);
    for (const value of Object.values(each)) if (typeof value === "object") queue.push(value);
  }
  return found;
}

/** The parts of a dotted name. A star is `*`. */
export function namesOf(nodes: readonly Node[] | undefined): string[] {
  return (nodes ?? []).map((node) => ("String" in node ? (node.String.sval ?? "") : "*"));
}

/** The range of a dotted name of `parts` parts that starts at `start`. */
export function dottedNameRange(tokens: readonly Token[], start: number, parts: number): TextRange {
  const first = tokens.findIndex((token) => token.start === start);
  return { start, end: tokens[first + 2 * (parts - 1)]?.end ?? start };
}

export function splice(sql: string, edits: readonly (TextRange & { readonly text: string })[]): string {
  const bytes = Buffer.from(sql);
  let result = "";
  let done = 0;
  for (const { start, end, text } of [...edits].sort((a, b) => a.start - b.start)) {
    result += bytes.toString("utf8", done, start) + text;
    done = end;
  }
  return result + bytes.toString("utf8", done);
}
