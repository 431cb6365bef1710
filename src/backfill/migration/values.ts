// Turns a transform's result into text for the server. What it only kept or moved is written as it was read.
import { createRequire } from "node:module";
import pg from "pg";
import { type Cell, hasParts, JSON_ARRAY_TYPES, JSON_TYPES, originOf, type Source } from "./source.js";
import { looksLikeJson, pairElements, type RowSources } from "./trace.js";

// What pg does to a query's parameters. It has no declared types.
const { prepareValue }: { prepareValue(value: unknown): string | Buffer | null } = createRequire(import.meta.url)(
  "pg/lib/utils.js",
);
const { INT2, INT4, INT8 } = pg.types.builtins;
/** With their arrays. They take no `1.0`. */
const INTEGER_TYPES: readonly number[] = [INT2, INT4, INT8, 1005, 1007, 1016];

/** Writes one column's value. Each method takes the source that stood in the value's place. */
class Writer {
  /** Something that was read is still there. */
  private hasKept = false;

  constructor(
    private readonly row: RowSources,
    private readonly type: number,
  ) {}

  column(value: unknown, base: Source): string | null {
    if (!Array.isArray(value) || JSON_TYPES.includes(this.type)) return this.scalar(value, base);
    // In an array of JSON, a list is an element unless it was a dimension.
    const depth = JSON_ARRAY_TYPES.includes(this.type) ? base.dimensions || 1 : Number.POSITIVE_INFINITY;
    const text = this.array(value, base, depth);
    const lengths: number[] = [];
    for (let level: unknown = value; Array.isArray(level) && lengths.length < depth; level = level[0])
      lengths.push(level.length);
    if (!this.hasKept || lengths.length !== base.lowerBounds.length) return text;
    return `${base.lowerBounds.map((lower, at) => `[${lower}:${lower + (lengths[at] ?? 0) - 1}]`).join("")}=${text}`;
  }

  private array(list: readonly unknown[], base: Source | undefined, depth: number): string {
    const elements = pairElements(list, originOf(list) ?? base).map((expected, at) => {
      const element = list[at] ?? null;
      if (Array.isArray(element) && depth > 1) return this.array(element, expected, depth - 1);
      const text = this.scalar(element, expected);
      return text === null ? "NULL" : `"${text.replace(/["\\]/g, "\\$&")}"`;
    });
    return `{${elements}}`;
  }

  private scalar(value: unknown, expected: Source | undefined): string | null {
    const source = this.row.find(value, expected);
    this.hasKept ||= source !== undefined;
    if (JSON_TYPES.includes(this.type) || JSON_ARRAY_TYPES.includes(this.type)) {
      if (source?.isJson) return source.text ?? (value === null ? null : (this.json(value, source) ?? null));
      if (value === null) return null;
      // `pg` has its users stringify JSON themselves, so text that holds an object or an array is taken as that.
      const wasString = expected?.isJson && typeof expected.value === "string";
      if (typeof value === "string" && !wasString && looksLikeJson(value)) return value;
      return this.json(value, expected) ?? null;
    }
    if (value === null || typeof value === "string") return value;
    const text = source?.text;
    if (text !== undefined && (!INTEGER_TYPES.includes(this.type) || /^-?\d+$/.test(text))) return text;
    if (Object.is(value, -0)) return "-0";
    if (hasParts(value) && !("toPostgres" in value)) return this.json(value, expected) ?? null;
    const prepared = prepareValue(value);
    return Buffer.isBuffer(prepared) ? `\\x${prepared.toString("hex")}` : prepared;
  }

  /** As `JSON.stringify`, which also gives undefined for what JSON cannot hold. */
  private json(value: unknown, expected: Source | undefined): string | undefined {
    const source = this.row.find(value, expected);
    if (source?.text !== undefined && (source.isJson || Number.isFinite(value))) return source.text;
    if (!hasParts(value) || typeof value.toJSON === "function") return JSON.stringify(value);
    const base = originOf(value) ?? expected;
    if (Array.isArray(value))
      return `[${pairElements(value, base).map((part, at) => this.json(value[at], part) ?? "null")}]`;
    const members = Object.entries(value).flatMap(([key, member]) => {
      const text = this.json(member, base?.parts.get(key));
      return text === undefined ? [] : [`${JSON.stringify(key)}:${text}`];
    });
    return `{${members}}`;
  }
}

/** The text to write, or undefined if the value is the one that was read. `copied` is known to be its source. */
export function changedText(value: unknown, cell: Cell, row: RowSources, copied?: Source): string | null | undefined {
  const { source: own, type } = cell;
  if (value === undefined) return undefined;
  if (typeof value === "function" || value instanceof Promise) throw new Error("it is a function or a promise");
  if (own.value instanceof Date && value !== null && value === own.value.toJSON()) return undefined;
  const base = copied ?? row.baseOf(value, own);
  if (base === own && own.holds(value)) return undefined;
  const written = new Writer(row, type).column(value, base);
  if (written !== null && /[\0\p{Cs}]/u.test(written)) throw new Error("it holds a NUL or an incomplete character");
  return written === new Writer(row, type).column(own.value, own) ? undefined : written;
}
