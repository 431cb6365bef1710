// PostgreSQL's own parser and scanner. Every position counts bytes of UTF-8.
import { loadModule, type Node, parseSync, type RawStmt, scanSync } from "libpg-query";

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

type NodeKind = Node extends infer Each ? (Each extends unknown ? keyof Each : never) : never;
type NodeOf<Kind extends NodeKind> = Extract<Node, Record<Kind, unknown>>[Kind];

/** Code that follows a tree by recursion has stack enough for this. An operator takes two levels, and a call three. */
const MAX_LEVELS = 2000;

export class NestedTooDeeply extends Error {
  override readonly message = "the SQL is nested too deeply (the limit is about 1000 chained operators, or 600 calls)";
}

function isTooDeep(tree: object): boolean {
  let level = [tree];
  for (let depth = 0; level.length > 0; depth++) {
    if (depth > MAX_LEVELS) return true;
    const next: object[] = [];
    for (const each of level)
      for (const child of Object.values(each)) if (typeof child === "object" && child) next.push(child);
    level = next;
  }
  return false;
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

export function parseStatements(sql: string): Statement[] {
  if (sql.trim() === "") return [];
  const bytes = Buffer.from(sql);
  return parseTree(sql).flatMap(({ stmt, stmt_location: start = 0, stmt_len: length }) =>
    stmt ? [{ node: stmt, text: bytes.toString("utf8", start, length ? start + length : undefined).trim() }] : [],
  );
}

/** Throws on an unclosed quote or comment. */
export function scan(sql: string): Token[] {
  if (sql.trim() === "") return [];
  const bytes = Buffer.from(sql);
  // The scanner's JSON breaks on control characters. A space is as long, and the text is cut from the original.
  const printable = Buffer.from(bytes.map((byte) => (byte < 32 && byte !== 10 && byte !== 13 ? 32 : byte)));
  return scanSync(printable.toString()).tokens.map(({ start, end, tokenName, keywordKind }) => ({
    start,
    end,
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
  const count = (error as { sqlDetails?: { cursorPosition?: number } }).sqlDetails?.cursorPosition ?? 0;
  return [...sql.slice(0, 2 * count)].slice(0, count).join("");
}

/** Every node of one kind in a tree, outermost first. */
export function findNodes<Kind extends NodeKind>(tree: unknown, kind: Kind): NodeOf<Kind>[] {
  const found: NodeOf<Kind>[] = [];
  const queue: unknown[] = [tree];
  for (const each of queue) {
    if (typeof each !== "object" || each === null) continue;
    for (const [key, value] of Object.entries(each)) {
      if (key === kind) found.push(value as NodeOf<Kind>);
      queue.push(value);
    }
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
