// Steps through SQL without keeping anything. PostgreSQL's own scanner lists every token at once, which takes a hundred
// times the text's size, and gives up on an unclosed quote. Positions here count the characters of a string.

export type Lexeme = "word" | "string" | "number" | "parameter" | "comment" | "sign";

const START =
  /(?<comment>--[^\n\r]*|\/\*)|(?<quote>[eE]?'|"|\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$)|(?<word>[A-Za-z_\x80-\uffff][\w$\x80-\uffff]*)|(?<number>\d+)|(?<parameter>\$\d+)|\S/g;
const COMMENT_EDGE = /\/\*|\*\//g;
/** A string goes on after a line break, and keeps its kind. */
const ESCAPE_OR_END = /\\.|''|'[ \t]*(?:--[^\n]*)?\n\s*'|'/gs;

export class Lexer {
  kind: Lexeme = "sign";
  start = 0;
  /** Set it to go on from another place. */
  end = 0;

  constructor(private readonly sql: string) {}

  get text(): string {
    return this.sql.slice(this.start, this.end);
  }

  /** False at the end. What is never closed runs to the end. */
  next(): boolean {
    START.lastIndex = this.end;
    const found = START.exec(this.sql);
    if (!found) return false;
    const { comment, quote, word, number, parameter } = found.groups ?? {};
    this.start = found.index;
    this.end = START.lastIndex;
    if (quote) {
      this.kind = quote === '"' ? "word" : "string";
      this.end = /^e/i.test(quote) ? this.afterEscapes() : this.afterQuote(quote);
    } else if (comment) {
      this.kind = "comment";
      if (comment === "/*") this.end = this.afterComment();
    } else this.kind = word ? "word" : number ? "number" : parameter ? "parameter" : "sign";
    return true;
  }

  private afterQuote(quote: string): number {
    let at = this.sql.indexOf(quote, this.end);
    while (at >= 0 && this.sql[at + 1] === quote) at = this.sql.indexOf(quote, at + 2);
    return at < 0 ? this.sql.length : at + quote.length;
  }

  private afterEscapes(): number {
    return this.after(ESCAPE_OR_END, (found) => found === "'");
  }

  private afterComment(): number {
    let depth = 1;
    return this.after(COMMENT_EDGE, (found) => {
      depth += found === "/*" ? 1 : -1;
      return depth === 0;
    });
  }

  private after(pattern: RegExp, closes: (found: string) => boolean): number {
    pattern.lastIndex = this.end;
    for (let found = pattern.exec(this.sql); found; found = pattern.exec(this.sql))
      if (closes(found[0])) return pattern.lastIndex;
    return this.sql.length;
  }
}

/** Gives the line of each position, where the positions come in rising order. */
export function lineCounter(text: string, first = 1): (position: number) => number {
  let [line, next] = [first, text.indexOf("\n")];
  return (position) => {
    for (; next >= 0 && next < position; next = text.indexOf("\n", next + 1)) line++;
    return line;
  };
}
