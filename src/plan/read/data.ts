import { type Document, isScalar, Lexer, LineCounter, type Pair, Parser, parseDocument, visit } from "yaml";
import { messageOf } from "../../errors.js";
import { badFile, type UserFile } from "./bad-file.js";

const MAX_ALIASES = 1000;
const MAX_NESTING = 50;
const YAML_HINT = "Correct the YAML. Quote a value that holds `: ` or ` #`, or starts with a symbol.";

/** The library composes by recursion, and can end the process when it runs out of stack. */
function limitNesting(file: UserFile, text: string, place: (offset: number) => string, lines: LineCounter): void {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme))
      if (token.type === "error") throw badFile(file, `${token.message} ${place(token.offset)}.`, YAML_HINT);
    if (parser.stack.length > MAX_NESTING)
      throw badFile(file, "is nested too deeply.", "Check its brackets and indentation.");
  }
}

/** Inside braces a comma ends the value, so `numeric(10,2)` reads as `numeric(10` and a key `2)` without one. */
function refuseSplitValue(file: UserFile, items: readonly Pair[], place: (offset: number) => string): void {
  for (const [at, { value }] of items.entries()) {
    if (!isScalar(value) || value.type !== "PLAIN" || items[at + 1]?.value !== null) continue;
    const text = String(value.value);
    if (text.split("(").length <= text.split(")").length) continue;
    throw badFile(
      file,
      `the comma after \`${text}\` ends that value, ${place(value.range?.[0] ?? 0)}, since it stands inside { }.`,
      'Put the whole value in quotes, such as "numeric(10,2)".',
    );
  }
}

/** The library's own search for repeated keys, and its wording of errors, take quadratic time. */
function compose(file: UserFile, text: string): { document: Document; place: (offset: number) => string } {
  const lines = new LineCounter();
  const place = (offset: number): string => `at line ${lines.linePos(offset).line}`;
  limitNesting(file, text, place, lines);
  const document = parseDocument(text, { merge: true, logLevel: "error", uniqueKeys: false, prettyErrors: false });
  let aliases = 0;
  visit(document, {
    Alias() {
      if (++aliases > MAX_ALIASES) throw badFile(file, `has more than ${MAX_ALIASES} aliases.`, "Split the plan.");
    },
    Map(_, { items, flow }) {
      if (flow) refuseSplitValue(file, items, place);
      const seen = new Set<string>();
      for (const { key } of items) {
        if (!isScalar(key) || typeof key.value === "symbol") continue;
        if (seen.has(String(key.value)))
          throw badFile(file, `a key is given twice, ${place(key.range?.[0] ?? 0)}.`, "Remove one of the two.");
        seen.add(String(key.value));
      }
    },
  });
  return { document, place };
}

export function parseYaml(file: UserFile, text: string): unknown {
  const { document, place } = compose(file, text);
  // A warning is an unknown tag, whose value would be read as something else than its author meant.
  const fault = document.errors[0] ?? document.warnings[0];
  if (fault) {
    const problem =
      fault.code === "MULTIPLE_DOCS" ? "holds multiple documents, the second" : fault.message.slice(0, 200);
    throw badFile(file, `${problem} ${place(fault.pos[0])}.`, YAML_HINT, fault);
  }
  try {
    // The anchor itself counts as one use.
    return document.toJS({ maxAliasCount: MAX_ALIASES + 1 });
  } catch (error) {
    throw badFile(file, `${messageOf(error)}.`, `Define each alias first, and use at most ${MAX_ALIASES}.`, error);
  }
}

function parseStrictJson(file: UserFile, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const problem = messageOf(error).replace(/at position (\d+).*/, (_, position: string) => {
      return `at line ${text.slice(0, Number(position)).split("\n").length}`;
    });
    const hint = "Correct the JSON. It allows no comments and no trailing commas; YAML allows both.";
    throw badFile(file, `${problem.replace(/\s+/g, " ")}.`, hint, error);
  }
}

export function parseJson(file: UserFile, text: string): unknown {
  const value = parseStrictJson(file, text);
  // JSON.parse keeps the last of two equal keys without a word. JSON is YAML, whose parser tells.
  compose(file, text);
  return value;
}
