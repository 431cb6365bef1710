// A statement's tokens, for cutting out the text of what the parser found. Its tree gives only where things start.
import { parseStatements, type Statement, scan, type Token } from "../../postgres/sql/parser.js";

/** Tokens `from` up to, but without, `to`. */
export type Range = readonly [from: number, to: number];

export class Words {
  readonly tokens: readonly Token[];
  private readonly bytes: Buffer;
  private readonly depths: readonly number[];

  constructor(sql: string) {
    this.bytes = Buffer.from(sql);
    this.tokens = scan(sql).filter(({ kind }) => kind !== "comment");
    let depth = 0;
    this.depths = this.tokens.map(({ text }) => {
      if (text === ")" || text === "]") depth--;
      return text === "(" || text === "[" ? depth++ : depth;
    });
  }

  get length(): number {
    return this.tokens.length;
  }

  /** The token at a position of the tree. */
  at(location = 0): number {
    let [low, high] = [0, this.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.tokens[middle]?.start ?? 0) < location) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  is(at: number, word: string): boolean {
    return this.tokens[at]?.text.toLowerCase() === word;
  }

  /** The first such keyword or sign that no bracket after `from` encloses, or else `to`. */
  find(word: string, from = 0, to = this.length, depth = this.depths[from]): number {
    for (let at = from; at < to; at++) if (this.depths[at] === depth && this.is(at, word)) return at;
    return to;
  }

  /** The token after a dotted name. */
  afterName(from: number): number {
    return this.is(from + 1, ".") ? this.afterName(from + 2) : from + 1;
  }

  /** What the next parentheses hold. */
  inside(from = 0): Range {
    const open = this.find("(", from);
    return [open + 1, this.find(")", open)];
  }

  list(from: number, to = this.length): Range[] {
    const items: Range[] = [];
    for (let start = from; start < to; ) {
      const end = this.find(",", start, to);
      items.push([start, end]);
      start = end + 1;
    }
    return items;
  }

  text(from: number, to = this.length): string {
    return from < to ? this.bytes.toString("utf8", this.tokens[from]?.start, this.tokens[to - 1]?.end) : "";
  }

  /** An expression, without the parentheses around the whole of it. A subquery needs its own. */
  expression(from: number, to = this.length): string {
    const isWrapped = this.is(from, "(") && this.inside(from)[1] === to - 1;
    const isQuery = ["select", "with", "values", "table"].some((word) => this.is(from + 1, word));
    const isRow = this.find(",", from + 1, to - 1) < to - 1;
    return isWrapped && !isQuery && !isRow ? this.expression(from + 1, to - 1) : this.text(from, to);
  }
}

export function statementOf(sql: string): Statement {
  const [statement] = parseStatements(sql);
  if (!statement) throw new Error(`There is no statement in \`${sql}\`.`);
  return statement;
}
