// Cuts a PL/pgSQL body into the SQL that it holds. The library's own parser for the language gives no positions, and
// without a catalog it rejects valid code, such as an assignment to a field of a %ROWTYPE variable.
import { nameOf, type Token } from "../../postgres/sql/parser.js";
import { indexOf, split, wordOf } from "./excerpt.js";

type Tokens = readonly Token[];

/** SQL that is run. A `statement` has had its INTO cut out, so it can be in two parts. */
export interface Run {
  readonly kind: "run";
  readonly form: "expression" | "statement" | "dynamic" | "cursor";
  readonly parts: readonly Tokens[];
  readonly using?: readonly Tokens[];
  readonly into?: readonly Tokens[];
  readonly isResult?: boolean;
}

export type Piece =
  | Run
  | { readonly kind: "variable"; readonly name: string; readonly type: Tokens }
  | { readonly kind: "alias"; readonly name: string; readonly of: Tokens }
  /** A `fork` opens an IF or a CASE, each `branch` starts one of its arms, and a `join` closes it. */
  | { readonly kind: "branch"; readonly condition: Tokens }
  | { readonly kind: "block" | "end" | "fork" | "join" | "prefer variables" };

const expression = (tokens: Tokens, more: Partial<Run> = {}): Run => ({
  kind: "run",
  form: "expression",
  parts: [tokens],
  ...more,
});

/** The length of a name with its fields and subscripts. */
function targetLength(tokens: Tokens, from = 0): number {
  let at = from + 1;
  while ([".", "["].includes(wordOf(tokens[at])))
    at = wordOf(tokens[at]) === "." ? at + 2 : indexOf(tokens, ["]"], at + 1) + 1;
  return at - from;
}

function withoutInto(tokens: Tokens): Pick<Run, "parts" | "into"> {
  const start = tokens.findIndex(
    (token, at) => wordOf(token) === "into" && !["insert", "merge"].includes(wordOf(tokens[at - 1])),
  );
  if (start < 0) return { parts: [tokens] };
  const first = start + (wordOf(tokens[start + 1]) === "strict" ? 2 : 1);
  let end = first + targetLength(tokens, first);
  while (wordOf(tokens[end]) === ",") end += 1 + targetLength(tokens, end + 1);
  return { parts: [tokens.slice(0, start), tokens.slice(end)], into: split(tokens.slice(first, end)) };
}

function query(tokens: Tokens, more: Partial<Run> = {}): Run {
  const cut = withoutInto(tokens);
  if (wordOf(tokens[0]) !== "execute") return { kind: "run", form: "statement", ...cut, ...more };
  const rest = cut.parts.flat().slice(1);
  const using = indexOf(rest, ["using"]);
  return {
    kind: "run",
    form: "dynamic",
    ...cut,
    parts: [rest.slice(0, using)],
    using: split(rest.slice(using + 1)),
    ...more,
  };
}

function declaration(tokens: Tokens): Piece[] {
  const [first, ...rest] = tokens;
  if (!first) return [];
  const name = nameOf(first);
  if (wordOf(rest[0]) === "alias") return [{ kind: "alias", name, of: rest.slice(2) }];
  if (indexOf(rest, ["cursor"]) < Math.min(3, rest.length))
    return [
      { kind: "variable", name, type: [] },
      query(rest.slice(indexOf(rest, ["for", "is"]) + 1), { into: [[first]] }),
    ];
  const value = indexOf(rest, [":=", "=", "default"]);
  const type = rest.slice(wordOf(rest[0]) === "constant" ? 1 : 0, Math.min(value, indexOf(rest, ["not", "collate"])));
  return [{ kind: "variable", name, type }, expression(rest.slice(value + 1), { into: [[first]] })];
}

function forLoop(tokens: Tokens): Piece[] {
  const at = indexOf(tokens, ["in"]);
  const [into, source] = [split(tokens.slice(0, at)), tokens.slice(at + 1)];
  const range = split(source.slice(wordOf(source[0]) === "reverse" ? 1 : 0), "..");
  if (range.length > 1) return range.flatMap((bound) => split(bound, "by")).map((bound) => expression(bound));
  if (/^(select|with|values|table|insert|update|delete|merge|explain|execute|\()$/.test(wordOf(source[0])))
    return [query(source, { into })];
  const [name = []] = into;
  const declared = name.map((token): Piece => ({ kind: "variable", name: nameOf(token), type: [] }));
  return [...declared, expression(source.slice(1)), { kind: "run", form: "cursor", parts: [source.slice(0, 1)], into }];
}

function raise(tokens: Tokens): Piece[] {
  const using = indexOf(tokens, ["using"]);
  const options = split(tokens.slice(using + 1)).map((option) => option.slice(2));
  return [...split(tokens.slice(0, using)).slice(1), ...options].map((each) => expression(each));
}

/** One that ends with a semicolon. */
function simpleStatement(tokens: Tokens): Piece[] {
  const [word, next] = [wordOf(tokens[0]), wordOf(tokens[1])];
  const rest = tokens.slice(1);
  const length = targetLength(tokens);
  if ([":=", "="].includes(wordOf(tokens[length])))
    return [expression(tokens.slice(length + 1), { into: [tokens.slice(0, length)] })];
  if (word === "return" && next === "query") return [query(rest.slice(1), { isResult: true })];
  if (word === "return") return [expression(next === "next" ? rest.slice(1) : rest, { isResult: true })];
  if (word === "perform" || word === "assert") return [expression(rest)];
  if (word === "exit" || word === "continue") return [expression(rest.slice(indexOf(rest, ["when"]) + 1))];
  if (word === "raise") return raise(rest);
  if (word === "get")
    return split(rest.slice(indexOf(rest, ["diagnostics"]) + 1)).map((item) =>
      expression(item.slice(0, targetLength(item))),
    );
  if (word === "open") {
    const at = indexOf(rest, ["for"]);
    return [at < rest.length ? query(rest.slice(at + 1), { into: [rest.slice(0, 1)] }) : expression(rest.slice(1))];
  }
  if (word === "fetch") {
    const { parts, into } = withoutInto(rest);
    return [{ kind: "run", form: "cursor", parts: [parts.flat().slice(-1)], into: into ?? [] }];
  }
  return ["null", "move", "close", "commit", "rollback"].includes(word) ? [] : [query(tokens)];
}

export function piecesOf(tokens: Tokens): Piece[] {
  const pieces: Piece[] = [];
  /** For each open construct, what a CASE compares with. */
  const open: (Tokens | "block" | "loop")[] = [];
  let isDeclaring = false;
  let at = 0;
  /** The tokens after the current one, up to `word`, which is passed too. */
  function until(word: string, from = at): Tokens {
    at = indexOf(tokens, [word], from) + 1;
    return tokens.slice(from, at - 1);
  }
  while (at < tokens.length) {
    const word = wordOf(tokens[at++]);
    const subject = open.at(-1);
    if (word === "#" || word === "<<") {
      if (wordOf(tokens[at + 1]) === "use_variable") pieces.push({ kind: "prefer variables" });
      at += 2;
    } else if (word === "declare" || word === "begin") {
      if (!isDeclaring) pieces.push({ kind: "block" });
      if (!isDeclaring) open.push("block");
      isDeclaring = word === "declare";
    } else if (isDeclaring) {
      pieces.push(...declaration(until(";", at - 1)));
    } else if (word === "end") {
      until(";");
      if (open.pop() !== "loop") pieces.push({ kind: subject === "block" ? "end" : "join" });
    } else if (word === "case") {
      open.push(until("when"));
      at--;
      pieces.push(expression(open.at(-1) as Tokens), { kind: "fork" });
    } else if (["if", "elsif", "elseif", "when", "else"].includes(word)) {
      if (word === "if") open.push([]);
      if (word === "if") pieces.push({ kind: "fork" });
      const test = word === "else" ? [] : until("then");
      // The WHEN of an exception handler holds no SQL.
      if (word === "when" && typeof subject !== "object") continue;
      const condition = word === "when" ? [...(subject as Tokens), ...test] : test;
      pieces.push({ kind: "branch", condition }, expression(test));
    } else if (["loop", "while", "for", "foreach"].includes(word)) {
      open.push("loop");
      const head = word === "loop" ? [] : until("loop");
      if (word === "while") pieces.push(expression(head));
      if (word === "for") pieces.push(...forLoop(head));
      if (word === "foreach")
        pieces.push(expression(head.slice(indexOf(head, ["in"]) + 2), { into: [head.slice(0, 1)] }));
    } else if (word !== "exception") {
      pieces.push(...simpleStatement(until(";", at - 1)));
    }
  }
  return pieces.filter((piece) => piece.kind !== "run" || piece.parts.flat().length > 0);
}
