import { z } from "zod";
import { nearest } from "../../spelling.js";
import { badFile, type UserFile } from "./bad-file.js";
import { MIB } from "./text.js";

type Path = readonly PropertyKey[];

const MAX_DEPTH = 20;
const MAX_VALUES = 100_000;
const MAX_TEXT_MIB = 16;
const MAX_PROBLEMS = 10;

/** Counts a shared part each time that it is used, as all later work does. */
function excess(content: unknown): string | undefined {
  let [values, characters] = [0, 0];
  const stack: [unknown, number][] = [[content, 0]];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const [value, depth] = next;
    if (typeof value === "string") characters += value.length;
    if (++values > MAX_VALUES) return `holds more than ${MAX_VALUES} values.`;
    if (characters > MAX_TEXT_MIB * MIB) return `holds more than ${MAX_TEXT_MIB} MiB of text.`;
    if (typeof value !== "object" || value === null) continue;
    if (depth > MAX_DEPTH) return `is nested more than ${MAX_DEPTH} levels deep, or holds itself.`;
    for (const child of Object.values(value)) stack.push([child, depth + 1]);
  }
  return undefined;
}

/** The path of the first text with a NUL or half a surrogate pair, which PostgreSQL cannot store. */
function unstorable(value: unknown, path: Path): Path | undefined {
  if (typeof value === "string") return /[\0\p{Cs}]/u.test(value) ? path : undefined;
  if (typeof value !== "object" || value === null) return undefined;
  const children = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  return children.map(([key, child]) => unstorable(child, [...path, key])).find(Boolean);
}

function suggest(word: unknown, known: readonly unknown[]): string {
  const words = known.map(String);
  const close = typeof word === "string" ? nearest(word, words) : undefined;
  return close ? `Did you mean "${close}"?` : `Use one of: ${words.join(", ")}.`;
}

function show(value: unknown): string {
  if (Array.isArray(value)) return "a list";
  if (typeof value === "function") return "a function";
  if (typeof value === "object" && value !== null) return "an object";
  return typeof value === "string" ? JSON.stringify(value.slice(0, 80)) : String(value);
}

function badChoice(value: unknown, known: readonly unknown[]): string {
  return `${value === undefined ? "is missing" : `${show(value)} is not known`}. ${suggest(value, known)}`;
}

/** Words a fault while zod still knows the schema that found it. */
function describe(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "unrecognized_keys") {
    const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
    return issue.keys
      .slice(0, MAX_PROBLEMS)
      .map((key) => `unknown key ${show(key)}. ${suggest(key, known)}`)
      .join(" Also: ");
  }
  if (issue.code === "invalid_union" && issue.inst instanceof z.ZodDiscriminatedUnion) {
    const key = issue.inst.def.discriminator;
    return badChoice(Object(issue.input)[key], [...(issue.inst._zod.propValues[key] ?? [])]);
  }
  if (issue.code === "invalid_value") return badChoice(issue.input, issue.values);
  if (issue.input === undefined) return "is missing.";
  // In YAML, a key with nothing after it is null.
  if (issue.code === "invalid_type" && issue.input === null) return "cannot be empty.";
  if (issue.code === "invalid_type") return `expected ${issue.expected}, but found ${show(issue.input)}.`;
  if (issue.code === "invalid_union") return `cannot be ${show(issue.input)}.`;
  if (issue.code === "too_small" && issue.origin !== "number" && issue.minimum === 1) return "cannot be empty.";
  return undefined;
}

/** Of a union's branches, one that took the value's type and failed only deeper says most. */
function problems(issue: z.core.$ZodIssue, parent: Path): string[] {
  const path = [...parent, ...issue.path];
  if (issue.code === "invalid_union") {
    const fits = issue.errors.filter((branch) => branch.every((one) => one.code !== "invalid_type" || one.path.length));
    if (fits.length === 1) return fits.flat().flatMap((inner) => problems(inner, path));
  }
  return [path.length > 0 ? `${z.core.toDotPath(path)}: ${issue.message}` : issue.message];
}

/** Checks a file's content, naming the place of each fault and the nearest spelling. */
export function validate<Schema extends z.ZodType>(file: UserFile, schema: Schema, value: unknown): z.output<Schema> {
  const hint = "Correct the file and run the command again.";
  const tooMuch = excess(value);
  if (tooMuch) throw badFile(file, tooMuch, hint);
  const path = unstorable(value, []);
  if (path) throw badFile(file, `${z.core.toDotPath(path)}: holds a NUL or an incomplete character.`, hint);
  const result = schema.safeParse(value, { error: describe });
  if (result.success) return result.data;
  const all = result.error.issues.flatMap((issue) => problems(issue, []));
  const lines = all.slice(0, MAX_PROBLEMS);
  if (all.length > lines.length) lines.push(`and ${all.length - lines.length} more`);
  throw badFile(file, (all.length > 1 ? [`${all.length} problems`, ...lines] : lines).join("\n  "), hint);
}
