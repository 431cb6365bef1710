// Values between the server's text and a transform, in the forms that `pg` gives an application.
import { createRequire } from "node:module";
import { isDeepStrictEqual } from "node:util";
import pg from "pg";

// What pg does to a query's parameters. It has no declared types.
const { prepareValue }: { prepareValue(value: unknown): string | Buffer | null } = createRequire(import.meta.url)(
  "pg/lib/utils.js",
);
const JSON_TYPES: readonly number[] = [pg.types.builtins.JSON, pg.types.builtins.JSONB];

/** A new value each time, so that no edit of it reaches another caller. */
export function fromText(text: string | null, type: number): unknown {
  return text === null ? null : pg.types.getTypeParser(type)(text);
}

/** `pg` has its users stringify JSON themselves, so text that holds an object or an array is taken as that. */
function toJson(value: unknown, original: unknown): string {
  if (typeof value === "string" && typeof original !== "string" && /^\s*[[{]/.test(value)) return value;
  return JSON.stringify(value);
}

function toText(value: unknown, type: number, original: unknown): string | null {
  if (value === null) return null;
  if (JSON_TYPES.includes(type)) return toJson(value, original);
  const prepared = prepareValue(value);
  return Buffer.isBuffer(prepared) ? `\\x${prepared.toString("hex")}` : prepared;
}

/** The text to write, or undefined if the value is the one that was read: a Date has lost its microseconds. */
export function changedText(value: unknown, text: string | null, type: number): string | null | undefined {
  const original = fromText(text, type);
  if (value === undefined || isDeepStrictEqual(value, original)) return undefined;
  if (typeof value === "function" || value instanceof Promise) throw new Error("it is a function or a promise");
  if (original instanceof Date && value === original.toJSON()) return undefined;
  const written = toText(value, type, original);
  if (written !== null && /[\0\p{Cs}]/u.test(written)) throw new Error("it holds a NUL or an incomplete character");
  return written === text || written === toText(original, type, original) ? undefined : written;
}
