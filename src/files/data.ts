import { Lexer, Parser, parseDocument } from "yaml";
import { messageOf } from "../errors.js";
import { badFile, type UserFile } from "./bad-file.js";

const MAX_ALIASES = 100;
const MAX_NESTING = 50;

function firstLine(text: string): string {
  return text.replace(/:?\n.*/s, "");
}

/** The library composes by recursion, and can end the process when it runs out of stack. */
function limitNesting(file: UserFile, text: string): void {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(text)) {
    Array.from(parser.next(lexeme));
    if (parser.stack.length > MAX_NESTING)
      throw badFile(file, "is nested too deeply.", "Check its brackets and indentation.");
  }
}

export function parseYaml(file: UserFile, text: string): unknown {
  const hint = "Correct the YAML. Quote a value that holds `: ` or ` #`, or starts with a symbol.";
  limitNesting(file, text);
  const document = parseDocument(text, { merge: true, logLevel: "error" });
  // A warning is an unknown tag, whose value would be read as something else than its author meant.
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) throw badFile(file, `${firstLine(fault.message)}.`, hint, fault);
  try {
    return document.toJS({ maxAliasCount: MAX_ALIASES });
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
  limitNesting(file, text);
  // JSON.parse keeps the last of two equal keys without a word. JSON is YAML, whose parser tells.
  const twice = parseDocument(text).errors.find((error) => error.code === "DUPLICATE_KEY");
  if (twice) throw badFile(file, `a key is given twice, at line ${twice.linePos?.[0].line}.`, "Remove one of the two.");
  return value;
}
