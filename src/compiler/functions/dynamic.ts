// The text that EXECUTE runs, as far as the function's own strings tell it.
import { nameOf, type Token } from "../../postgres/sql/parser.js";
import { Excerpt, indexOf, split, wordOf } from "./excerpt.js";

/** Stands for whatever is known only at run time. */
export const UNKNOWN_PART = "_bellows_unknown_";

const A_VALUE = "'0'";

function formatted(template: Excerpt, values: readonly Excerpt[]): Excerpt {
  const parts: (Excerpt | string)[] = [];
  let [done, next] = [0, 0];
  for (const { start, end, groups } of template.matches(/%(?:(\d+)\$)?-?\d*([sIL%])/g)) {
    const [position, type] = groups;
    if (type !== "%") next = position ? Number(position) : next + 1;
    parts.push(
      template.slice(done, start),
      type === "%" ? "%" : type === "L" ? A_VALUE : (values[next - 1] ?? UNKNOWN_PART),
    );
    done = end;
  }
  return Excerpt.join(...parts, template.slice(done));
}

/** `textOf` gives what is known of a variable's text. */
export function textBuiltBy(
  body: Excerpt,
  tokens: readonly Token[],
  textOf: (name: string) => Excerpt | undefined,
): Excerpt {
  const inner = (some: readonly Token[]): Excerpt => textBuiltBy(body, some, textOf);
  const terms = split(tokens, "||");
  if (terms.length > 1) return Excerpt.join(...terms.map(inner));
  const term = tokens.slice(0, indexOf(tokens, ["::"]));
  const [first] = term;
  if (first && term.length === 1) {
    if (first.kind === "string") return body.open(first);
    return textOf(nameOf(first)) ?? Excerpt.join(UNKNOWN_PART);
  }
  if (wordOf(first) === "(") return inner(term.slice(1, -1));
  const name = wordOf(term[1]) === "(" ? wordOf(first) : "";
  if (name === "quote_literal" || name === "quote_nullable") return Excerpt.join(A_VALUE);
  if (!["format", "concat", "quote_ident"].includes(name)) return Excerpt.join(UNKNOWN_PART);
  const [head = Excerpt.join(), ...rest] = split(term.slice(2, -1)).map(inner);
  return name === "format" ? formatted(head, rest) : Excerpt.join(head, ...rest);
}
