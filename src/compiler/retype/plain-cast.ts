// Finds the conversions that are only casts between built-in types, and give one result under any settings.
import type { Node } from "libpg-query";
import type { ColumnType } from "../../postgres/catalog/model.js";
import { parseExpression } from "../../postgres/sql/expression.js";
import { findNodes, namesOf, parseStatements } from "../../postgres/sql/parser.js";
import type { DraftColumn } from "../draft/column.js";
import type { Derived, PlainCast, Row } from "../sync/rule.js";
import { INTEGER_LIMITS, scale } from "./conversions.js";

const CATALOG_NAMES: Readonly<Record<string, string>> = {
  smallint: "int2",
  integer: "int4",
  bigint: "int8",
  real: "float4",
  "double precision": "float8",
  boolean: "bool",
  "character varying": "varchar",
  "timestamp without time zone": "timestamp",
};

const INTEGERS = ["int2", "int4", "int8"];
const TEXTS = ["text", "varchar"];
const PRINTED_ALIKE = [...INTEGERS, ...TEXTS, "numeric", "bool", "uuid", "json", "jsonb"];

/** No setting has a say in a cast within one of these groups. One does in how a date or a float is printed. */
const GROUPS = [PRINTED_ALIKE, [...INTEGERS, "numeric", "float4", "float8"], ["date", "timestamp"]];

const catalogName = ({ bare }: Pick<ColumnType, "bare">): string => CATALOG_NAMES[bare] ?? bare;

/** Every session prints a value of this type in the same way. */
export const printsAlike = (type: Pick<ColumnType, "bare">): boolean => PRINTED_ALIKE.includes(catalogName(type));

/** The types that a column is cast to, in order, if the expression is no more than that. */
function castsIn(node: Node | undefined, column: string): string[] | undefined {
  if (node && "ColumnRef" in node) return namesOf(node.ColumnRef.fields).at(-1) === column ? [] : undefined;
  if (!node || !("TypeCast" in node)) return undefined;
  const { arg, typeName } = node.TypeCast;
  const name = namesOf(typeName?.names).join(".");
  const inner = typeName?.typmods || typeName?.arrayBounds ? undefined : castsIn(arg, column);
  return inner && [...inner, name.replace(/^pg_catalog\./, "")];
}

/** How many digits a number may have before the point. */
function wholeDigits(type: ColumnType): number {
  const limit = INTEGER_LIMITS[type.bare];
  if (limit) return String(limit).length;
  return type.modifier < 0 ? Infinity : ((type.modifier - 4) >> 16) - scale(type);
}

function takesEveryValue(from: ColumnType, to: ColumnType): boolean {
  const [source, target] = [catalogName(from), catalogName(to)];
  if (TEXTS.includes(target))
    return to.modifier < 0 || (source === "varchar" && from.modifier >= 0 && from.modifier <= to.modifier);
  if (target === "float8") return source === "float4" || INTEGERS.includes(source);
  const isRoomy = wholeDigits(from) <= wholeDigits(to);
  if (INTEGERS.includes(source) && INTEGERS.includes(target)) return isRoomy;
  if (target !== "numeric" || ![...INTEGERS, "numeric"].includes(source)) return false;
  // Rounding can carry into one more digit.
  return to.modifier < 0 || (isRoomy && (source === "numeric" ? scale(from) : 0) <= scale(to));
}

/** Notes on the formula that `source` is a plain cast of `input`, if it is one. */
export function markCast(derived: Derived, source: string, input: DraftColumn, to: ColumnType): Derived {
  const { column, formula } = derived;
  const from = input.type;
  const [target] = findNodes(parseStatements(`select ${parseExpression(source).text}`)[0]?.node, "ResTarget");
  const casts = castsIn(target?.val, input.name ?? input.stored);
  if (!casts || formula.reads.length !== 1 || formula.reads[0] !== input) return derived;
  // A domain's check may call anything.
  if ([from, to].some(({ name, base }) => name !== base)) return derived;
  const route = [catalogName(from), ...casts, catalogName(to)];
  const isSettled = (type: string, at: number): boolean =>
    GROUPS.some((group) => group.includes(type) && group.includes(route[at - 1] ?? type));
  if (!route.every(isSettled)) return derived;

  const steps = route.filter((type, at) => at > 0 && type !== route[at - 1]);
  const render = (row: Row): string => [row.get(input), ...steps.map((type) => `pg_catalog.${type}`)].join("::");
  const isTotal = steps.length <= 1 && takesEveryValue(from, to);
  const limit = steps.length === 1 && from.bare in INTEGER_LIMITS ? INTEGER_LIMITS[to.bare] : undefined;
  const cast: PlainCast = { render, isTotal, limit };
  return { column, formula: { ...formula, cast } };
}
