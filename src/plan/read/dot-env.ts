import { existsSync, statSync } from "node:fs";
import { badFile, type UserFile } from "./bad-file.js";
import { readText } from "./text.js";

type Lookup = (name: string) => string | undefined;

const MAX_VALUE_LENGTH = 1024 * 1024;
const ASSIGNMENT = /^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*[=:][ \t]*(.?)/gm;
// `$_` is no reference: shells set that variable, and passwords hold it.
const DOLLAR = /\\\$|\$\{([A-Za-z_]\w*)(:?[-+]|(?=\}))|\$([A-Za-z]\w*)|\$/g;

/** Fills in the references of one value. Every other `$` stays, since it is most likely part of a password. */
function expandValue(value: string, lookUp: Lookup, { expand }: typeof import("dotenv-expand")): string {
  // The library drops what it cannot resolve and expands what it has inserted, so it sees only tokens for literal text.
  const literals: string[] = [];
  const hide = (text: string): string => text && `\0${literals.push(text) - 1}\0`;
  const known: Record<string, string> = {};
  const template = value.replace(DOLLAR, (match, braced?: string, operator?: string, bare?: string) => {
    const name = braced ?? bare;
    if (name === undefined) return hide("$");
    const found = lookUp(name);
    if (found === undefined && !operator) return hide("$") + match.slice(1);
    known[name] = hide(found ?? "");
    return match;
  });
  const expanded = expand({ parsed: { "": template }, processEnv: known }).parsed?.[""] ?? "";
  return expanded
    .split("\0")
    .map((part, at) => (at % 2 === 0 ? part : literals[Number(part)]))
    .join("");
}

/** A reference may name a variable of the environment, which wins, or of any other line. */
async function expandAll(file: UserFile, text: string, values: Map<string, string>): Promise<void> {
  // From version 1000 on, this library also runs the commands in `$(…)`.
  const library = await import("dotenv-expand");
  const quotes = new Map([...text.matchAll(ASSIGNMENT)].map(([, name, quote]) => [name, quote]));
  const waiting = new Map([...values].filter(([name, value]) => value.includes("$") && quotes.get(name) !== "'"));
  const lookUp: Lookup = (name) => {
    if (Object.hasOwn(process.env, name)) return process.env[name];
    const value = waiting.get(name);
    if (value === undefined) return values.get(name);
    // While it is being expanded it counts as unset, which ends a cycle.
    waiting.delete(name);
    values.delete(name);
    const expanded = expandValue(value, lookUp, library);
    if (expanded.length > MAX_VALUE_LENGTH) {
      throw badFile(file, `${name} expands to more than 1 MiB.`, "Correct the variables that it refers to.");
    }
    values.set(name, expanded);
    return expanded;
  };
  for (const name of waiting.keys()) lookUp(name);
}

/** Adds the file's variables to the environment, never overriding it. */
export async function loadDotEnv(path: string): Promise<void> {
  // A Python virtual environment is often a folder of this name.
  if (!existsSync(path) || statSync(path).isDirectory()) return;
  const file: UserFile = { path, code: "invalid_config" };
  const text = await readText(file);
  // Node 20's own reader loses the variable after a line of spaces.
  const { parse } = await import("dotenv");
  const values = new Map(Object.entries(parse(text)));
  if (text.includes("$")) await expandAll(file, text, values);
  for (const [name, value] of values) process.env[name] ??= value;
}
