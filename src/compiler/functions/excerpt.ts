// SQL that was cut from a function's body, or put together from its strings, and still knows where each byte came from.
import { scan, type TextRange, type Token } from "../../postgres/sql/parser.js";

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };

export class Excerpt {
  private scanned: Token[] | undefined;

  private constructor(
    private readonly bytes: Buffer,
    /** For each byte its place in the body, or -1 if it was added. */
    private readonly origins: readonly number[],
    /** It stands inside a string of the body. */
    readonly isQuoted: boolean,
  ) {}

  static of(body: string): Excerpt {
    const bytes = Buffer.from(body);
    return new Excerpt(bytes, [...bytes.keys()], false);
  }

  static join(...parts: readonly (Excerpt | string)[]): Excerpt {
    const added = (text: string): Excerpt =>
      new Excerpt(Buffer.from(text), Array(Buffer.byteLength(text)).fill(-1), false);
    const all = parts.map((part) => (typeof part === "string" ? added(part) : part));
    const isQuoted = all.some((part) => part.isQuoted);
    return new Excerpt(
      Buffer.concat(all.map(({ bytes }) => bytes)),
      all.flatMap(({ origins }) => origins),
      isQuoted,
    );
  }

  get sql(): string {
    return this.bytes.toString();
  }

  /** Without comments. Throws on an unclosed quote. */
  get tokens(): Token[] {
    this.scanned ??= scan(this.sql).filter(({ kind }) => kind !== "comment");
    return this.scanned;
  }

  slice(start: number, end?: number): Excerpt {
    return new Excerpt(this.bytes.subarray(start, end), this.origins.slice(start, end), this.isQuoted);
  }

  /** From the first of the tokens to the last. */
  span(tokens: readonly Token[]): Excerpt {
    return this.slice(tokens[0]?.start ?? 0, tokens.at(-1)?.end ?? 0);
  }

  /** The value of one of its string constants. */
  open({ start, end, text }: Token): Excerpt {
    const tag = /^\$[^$]*\$/.exec(text)?.[0];
    const edge = Buffer.byteLength(tag ?? "'");
    const inside = this.slice(start + (tag ? edge : text.indexOf("'") + 1), end - edge);
    // In latin1 a character is a byte.
    const raw = inside.bytes.toString("latin1");
    const pattern = tag ? /./gs : /^e/i.test(text) ? /\\.|''|'\s+'|./gs : /''|'\s+'|./gs;
    const kept = [...raw.matchAll(pattern)].filter(([unit]) => unit.length <= 2);
    const value = kept.map(([unit]) => (unit.length === 1 ? unit : (ESCAPES[unit.slice(1)] ?? unit.slice(1))));
    return new Excerpt(
      Buffer.from(value.join(""), "latin1"),
      kept.map(({ index }) => inside.origins[index] ?? -1),
      true,
    );
  }

  /** The matches of a pattern, with their places in bytes. */
  matches(pattern: RegExp): (TextRange & { readonly groups: readonly (string | undefined)[] })[] {
    const { sql } = this;
    return [...sql.matchAll(pattern)].map((match) => {
      const start = Buffer.byteLength(sql.slice(0, match.index));
      return { start, end: start + Buffer.byteLength(match[0]), groups: match.slice(1) };
    });
  }

  /** Where a range stands in the body, if it does in one piece. */
  locate({ start, end }: TextRange): TextRange | undefined {
    const [first = -1, last = -1] = [this.origins[start], this.origins[end - 1]];
    return first >= 0 && last - first === end - 1 - start ? { start: first, end: last + 1 } : undefined;
  }
}

/** A keyword or a sign, in lower case. */
export const wordOf = (token: Token | undefined): string => token?.text.toLowerCase() ?? "";

/** The place of the first of `words` outside parentheses, or else the end. */
export function indexOf(tokens: readonly Token[], words: readonly string[], from = 0): number {
  let depth = 0;
  for (let at = from; at < tokens.length; at++) {
    const word = wordOf(tokens[at]);
    if (depth === 0 && words.includes(word)) return at;
    depth += Number(word === "(" || word === "[") - Number(word === ")" || word === "]");
  }
  return tokens.length;
}

export function split(tokens: readonly Token[], separator = ","): Token[][] {
  const parts: Token[][] = [];
  for (let at = 0; at < tokens.length; at += (parts.at(-1)?.length ?? 0) + 1)
    parts.push(tokens.slice(at, indexOf(tokens, [separator], at)));
  return parts;
}
