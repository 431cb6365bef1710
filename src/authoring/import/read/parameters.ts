// The values that a log prints after a statement.
import { scan, splice } from "../../../postgres/sql/parser.js";
import { literal } from "../../../postgres/sql/quote.js";

/** As the driver sends it: text, whose type the server works out. */
export type Value = string | null;

function textOf(value: unknown): Value | undefined {
  if (value === null) return null;
  if (typeof value === "number" && Number.isInteger(value) && !Number.isSafeInteger(value)) return undefined;
  // A list or an object may have been an array, JSON or bytes.
  return typeof value === "object" ? undefined : String(value);
}

const complete = (values: readonly (Value | undefined)[]): Value[] | undefined =>
  values.includes(undefined) ? undefined : (values as Value[]);

export function jsonValues(text: string): Value[] | undefined {
  try {
    const list: unknown = JSON.parse(text);
    return Array.isArray(list) ? complete(list.map(textOf)) : undefined;
  } catch {
    return undefined;
  }
}

const ELIXIR_TERM = /(?:("(?:[^"\\]|\\.)*")|~[NUDT]\[([^\]]*)\]|(-?[\d.e]+|true|false)|nil)(?:, |$)/gy;

export function elixirValues(text: string): Value[] | undefined {
  const list = text.slice(1, -1);
  const terms = [...list.matchAll(ELIXIR_TERM)];
  if (terms.map(([whole]) => whole).join("") !== list) return undefined;
  return complete(
    terms.map(([, quoted, time, plain]) => (quoted ? jsonValues(`[${quoted}]`)?.[0] : (time ?? plain ?? null))),
  );
}

/** A parameter with no value stays as it is. */
export function bind(sql: string, values: readonly Value[]): string {
  const edits = scan(sql).flatMap((token) => {
    const value = /^\$\d+$/.test(token.text) ? values[Number(token.text.slice(1)) - 1] : undefined;
    return value === undefined ? [] : [{ ...token, text: value === null ? "NULL" : literal(value) }];
  });
  return splice(sql, edits);
}
