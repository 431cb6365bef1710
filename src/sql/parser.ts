// PostgreSQL's own parser and scanner. Every position counts bytes of UTF-8.
import { loadModule, type Node, parseSync, scanSync } from "libpg-query";

export const loadParser = (): Promise<void> => loadModule();

export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Token extends Span {
  readonly text: string;
  readonly kind: "word" | "string" | "comment" | "other";
}

export interface Statement {
  readonly node: Node;
  readonly text: string;
}

type NodeKind = Node extends infer Each ? (Each extends unknown ? keyof Each : never) : never;
type NodeOf<Kind extends NodeKind> = Extract<Node, Record<Kind, unknown>>[Kind];

export function parseStatements(sql: string): Statement[] {
  if (sql.trim() === "") return [];
  const bytes = Buffer.from(sql);
  return (parseSync(sql).stmts ?? []).flatMap(({ stmt, stmt_location: start = 0, stmt_len: length }) =>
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

/** The span of a dotted name of `parts` parts that starts at `start`. */
export function dottedSpan(tokens: readonly Token[], start: number, parts: number): Span {
  const first = tokens.findIndex((token) => token.start === start);
  return { start, end: tokens[first + 2 * (parts - 1)]?.end ?? start };
}

export function splice(sql: string, edits: readonly (Span & { readonly text: string })[]): string {
  const bytes = Buffer.from(sql);
  let result = "";
  let done = 0;
  for (const { start, end, text } of [...edits].sort((a, b) => a.start - b.start)) {
    result += bytes.toString("utf8", done, start) + text;
    done = end;
  }
  return result + bytes.toString("utf8", done);
}
