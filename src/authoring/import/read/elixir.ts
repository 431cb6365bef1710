// The parameters in Ecto's log, which are a list as Elixir's `inspect` prints it.
import type { Value } from "./parameters.js";

const ESCAPES: Readonly<Record<string, string>> = {
  0: "\0",
  a: "\x07",
  b: "\b",
  d: "\x7f",
  e: "\x1b",
  f: "\f",
  n: "\n",
  r: "\r",
  s: " ",
  t: "\t",
  v: "\v",
};
const ESCAPE = /\\(?:[xu]\{(\p{AHex}{1,5})\}|x(\p{AHex}{2})|u(\p{AHex}{4})|(.))/gsu;
const MAX_DEPTH = 200;

const unescaped = (text: string): string =>
  text.replace(ESCAPE, (_, long?: string, byte?: string, short?: string, letter: string = "") =>
    letter ? (ESCAPES[letter] ?? letter) : String.fromCodePoint(Number.parseInt(long ?? byte ?? short ?? "", 16)),
  );

const textOf = (text: string): Value => ({ kind: "text", text });
const two = (digits = ""): string => digits.padStart(2, "0");
const time = (text: string): Value => ({ kind: "time", text });

class Unreadable extends Error {}

class Terms {
  private at = 0;

  constructor(private readonly text: string) {}

  whole(): Value {
    const value = this.term(0);
    this.need(/$/y);
    return value;
  }

  private take(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text) ?? undefined;
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  private need(pattern: RegExp): RegExpExecArray {
    const found = this.take(pattern);
    if (!found) throw new Unreadable();
    return found;
  }

  private items<Item>(close: RegExp, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.take(close)) {
      if (items.length > 0) this.need(/, */y);
      items.push(item());
    }
    return items;
  }

  private entry(depth: number): [string, Value] {
    const atom = this.take(/(?:([\p{L}_][\p{L}\d_@]*[?!]?)|"([^"\\]*(?:\\.[^"\\]*)*)"): /uy);
    if (atom) return [unescaped(atom[1] ?? atom[2] ?? ""), this.term(depth)];
    const key = this.term(depth);
    this.need(/ => /y);
    if (!key || !("text" in key)) throw new Unreadable();
    return [key.text, this.term(depth)];
  }

  private term(depth: number): Value {
    if (depth > MAX_DEPTH) throw new Unreadable();
    if (this.take(/\[/y)) return { kind: "list", items: this.items(/\]/y, () => this.term(depth + 1)) };
    if (this.take(/%\{/y)) return { kind: "map", entries: this.items(/\}/y, () => this.entry(depth + 1)) };
    if (this.take(/<</y))
      return { kind: "bytes", bytes: Buffer.from(this.items(/>>/y, () => Number(this.need(/\d+/y)[0]))) };
    if (this.take(/nil\b/y)) return null;
    const plain = this.take(/-?\d[\d_]*(?:\.\d+(?:e-?\d+)?)?|true\b|false\b/y);
    if (plain) return { kind: "plain", text: plain[0].replaceAll("_", "") };
    return this.quoted() ?? this.time() ?? this.decimalOrAtom();
  }

  private quoted(): Value | undefined {
    const [, sigil, double, single] = this.take(/(~c|:)?"([^"\\]*(?:\\.[^"\\]*)*)"|'([^'\\]*(?:\\.[^'\\]*)*)'/y) ?? [];
    if ((double ?? single) === undefined) return undefined;
    const text = unescaped(double ?? single ?? "");
    // A list of small integers may be printed as the characters that they stand for.
    if (sigil === "~c" || single !== undefined)
      return { kind: "list", items: [...text].map((each) => ({ kind: "plain", text: String(each.codePointAt(0)) })) };
    return text.includes("\0") ? { kind: "bytes", bytes: Buffer.from(text) } : textOf(text);
  }

  private time(): Value | undefined {
    const [, sigil, zoned] = this.take(/~[NUDT]\[([^\]]*)\]|#(?:Naive)?DateTime<([\d-]+ [\d:.+Z-]+)[^>]*>/y) ?? [];
    if (sigil ?? zoned) return time(sigil ?? zoned ?? "");
    // Ecto 2 prints tuples.
    const tuple = this.take(
      /\{\{(\d+), (\d+), (\d+)\}, \{(\d+), (\d+), (\d+)(?:, (\d+))?\}\}|\{(\d{4}), (\d+), (\d+)\}/y,
    );
    if (!tuple) return undefined;
    const [year, month, day, hour, minute, second, micros = ""] = tuple.slice(1).filter(Boolean);
    const clock = hour ? ` ${two(hour)}:${two(minute)}:${two(second)}.${micros.padStart(6, "0")}` : "";
    return time(`${year}-${two(month)}-${two(day)}${clock}`);
  }

  private decimalOrAtom(): Value {
    const found = this.need(
      /Decimal\.new\("([^"]*)"\)|#Decimal<([^>]*)>|:([\p{L}_][\p{L}\d_@]*[?!]?)|([A-Z]\w*(?:\.[A-Z]\w*)*)/uy,
    );
    const [, decimal, older, atom, module] = found;
    return textOf(decimal ?? older ?? atom ?? `Elixir.${module}`);
  }
}

/** Nothing if a value was cut short with `...`, or is a struct, whose stored form only its module knows. */
export function elixirValues(text: string): readonly Value[] | undefined {
  try {
    const list = new Terms(text).whole();
    return list?.kind === "list" ? list.items : undefined;
  } catch (error) {
    if (error instanceof Unreadable) return undefined;
    throw error;
  }
}
