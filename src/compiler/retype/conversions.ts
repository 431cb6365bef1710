// What PostgreSQL does between two types.
import type { ColumnType } from "../../postgres/catalog/model.js";

export const INTEGER_LIMITS: Readonly<Record<string, bigint>> = {
  smallint: 2n ** 15n - 1n,
  integer: 2n ** 31n - 1n,
  bigint: 2n ** 63n - 1n,
};

const FRACTIONS = ["numeric", "real", "double precision"];
const TIMESTAMPS = ["timestamp without time zone", "timestamp with time zone"];
const TEXTS = ["text", "character varying"];
const LENGTHS = ["character varying", "bit varying", ...TIMESTAMPS, "time without time zone", "time with time zone"];

/** Any two types of one family can be cast to each other. */
const FAMILIES = [
  [...Object.keys(INTEGER_LIMITS), ...FRACTIONS],
  ["date", ...TIMESTAMPS],
  ["integer", "boolean"],
  ["text", "json", "jsonb"],
];

/** Of a numeric type. It takes eleven bits, and may be negative. */
export const scale = ({ modifier }: ColumnType): number => (((modifier - 4) & 0x7ff) ^ 0x400) - 0x400;

/** Whether every stored value is already a value of the new type, so that ALTER TYPE rewrites nothing. */
export function needsNoRewrite(from: ColumnType, to: ColumnType): boolean {
  if (from.collation !== to.collation) return false;
  if (from.name === to.name) return true;
  if (to.name !== to.base) return false;
  const unlimited = to.modifier < 0;
  if (from.bare !== to.bare) return unlimited && TEXTS.includes(from.bare) && TEXTS.includes(to.bare);
  if (unlimited) return true;
  // PostgreSQL does not look through a domain for its length.
  if (from.modifier < 0 || from.name !== from.base || to.modifier < from.modifier) return false;
  return LENGTHS.includes(to.bare) || (to.bare === "numeric" && scale(from) === scale(to));
}

/** A cast that PostgreSQL has for any two types: by way of text, unless they are known to have one of their own. */
export function castBetween(value: string, from: ColumnType, to: ColumnType): string {
  const [one, other] = [from, to].map(({ bare }) => bare.replace(/\[\]$/, ""));
  const direct =
    from.bare.endsWith("[]") === to.bare.endsWith("[]") &&
    (one === other || FAMILIES.some((family) => family.includes(one ?? "") && family.includes(other ?? "")));
  return `${value}${direct ? "" : "::text"}::${to.bare}`;
}

/** Whether the cast drops part of a value without an error. */
export function rounds(from: ColumnType, to: ColumnType): boolean {
  if (TIMESTAMPS.includes(from.bare)) {
    const digits = ({ modifier }: ColumnType): number => (modifier < 0 ? 6 : modifier);
    return TIMESTAMPS.includes(to.bare) ? digits(to) < digits(from) : to.bare === "date" || to.bare.startsWith("time ");
  }
  if (!FRACTIONS.includes(from.bare)) return false;
  if (to.bare !== "numeric") return to.bare in INTEGER_LIMITS || (FRACTIONS.includes(to.bare) && from.bare !== "real");
  return to.modifier >= 0 && (from.modifier < 0 || scale(to) < scale(from));
}
