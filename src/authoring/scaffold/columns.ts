// The `column:type` arguments of `bellows new`.
import { BellowsError } from "../../errors.js";

export interface Column {
  readonly column: string;
  /** Undefined if nobody said. */
  readonly type?: string;
  readonly nullable?: boolean;
  readonly unique?: boolean;
  readonly references?: { readonly table: string };
}

/** What the ORMs' generators call them. Any other type is SQL. */
const TYPES = new Map([
  ["string", "text"],
  ["datetime", "timestamptz"],
  ["binary", "bytea"],
]);

/** Only ever for a column that is new, where a wrong guess harms no data. */
export function guessType(column: string): string {
  if (/^id$|_id$/.test(column)) return "bigint";
  if (column.endsWith("_at")) return "timestamptz";
  if (column.endsWith("_on")) return "date";
  if (column.endsWith("_count")) return "integer";
  return /^(is|has)_/.test(column) ? "boolean" : "text";
}

function plural(noun: string): string {
  if (/[^aeiou]y$/.test(noun)) return `${noun.slice(0, -1)}ies`;
  return /(s|x|z|ch|sh)$/.test(noun) ? `${noun}es` : `${noun}s`;
}

/** `title`, `title:text`, `email:text:unique:required`, `user:references` or `author_id:references:users`. */
export function parseColumn(argument: string): Column {
  const [column = "", type, ...rest] = argument.split(":");
  const flags = {
    ...(rest.includes("required") && { nullable: false }),
    ...(rest.includes("unique") && { unique: true }),
  };
  const others = rest.filter((flag) => flag !== "required" && flag !== "unique");
  if (column === "" || type?.trim() === "" || others.length > (type === "references" ? 1 : 0)) {
    const hint = "Write column:type, with :unique or :required after it, or user_id:references:users.";
    throw new BellowsError("bad_usage", `"${argument}" is not a column.`, hint);
  }
  if (type !== "references") return { column, type: TYPES.get(type ?? "") ?? type, ...flags };
  const noun = column.replace(/(_id|Id)$/, "");
  const references = { table: others[0] ?? plural(noun) };
  return { column: noun === column ? `${column}_id` : column, type: "bigint", ...flags, references };
}
