import type { TypeName } from "libpg-query";
import { findNodes, namesOf, parseStatements } from "../../postgres/sql/parser.js";

export interface Type {
  readonly name: string;
  /** Such as the length, or the precision and scale. */
  readonly limits: readonly string[];
  readonly array: boolean;
}

const SERIALS = new Map([
  ["smallserial", "int2"],
  ["serial2", "int2"],
  ["serial", "int4"],
  ["serial4", "int4"],
  ["bigserial", "int8"],
  ["serial8", "int8"],
]);

const lastName = (type: TypeName | undefined): string => namesOf(type?.names).at(-1) ?? "";

export const isSerial = (type: TypeName | undefined): boolean => SERIALS.has(lastName(type));

export function typeOf(type: TypeName | undefined): Type {
  const name = lastName(type);
  const limits = (type?.typmods ?? []).map((node) => {
    if ("ColumnRef" in node) return namesOf(node.ColumnRef.fields).join(".");
    return "A_Const" in node ? (node.A_Const.sval?.sval ?? String(node.A_Const.ival?.ival ?? 0)) : "";
  });
  if (name === "numeric" && limits.length === 1) limits.push("0");
  return { name: SERIALS.get(name) ?? name, limits, array: type?.arrayBounds !== undefined };
}

export const typeSpelled = (spelling: string): Type =>
  typeOf(findNodes(parseStatements(`select null::${spelling}`), "TypeCast")[0]?.typeName);

export const typeLabel = ({ name, limits, array }: Type): string =>
  `${name}${limits.length > 0 ? `(${limits.join(",")})` : ""}${array ? "[]" : ""}`;

const TIMES = ["timestamp", "timestamptz", "time", "timetz"];
const FULL_PRECISION = 6;
const SAME_BYTES = ["varchar text", "text varchar", "xml text", "xml varchar", "cidr inet", "bit varbit"];

/** PostgreSQL changes the one to the other in the catalog alone. */
export function keepsBytes(from: Type, to: Type): boolean {
  if (typeLabel(from) === typeLabel(to)) return true;
  if (from.array !== to.array) return false;
  const unlimited = to.limits.length === 0;
  if (from.name !== to.name) return !from.array && unlimited && SAME_BYTES.includes(`${from.name} ${to.name}`);
  if (unlimited) return true;
  if (from.array) return false;
  if (TIMES.includes(to.name)) return Number(to.limits[0]) >= Number(from.limits[0] ?? FULL_PRECISION);
  const wider = Number(to.limits[0]) >= Number(from.limits[0]) && to.limits[1] === from.limits[1];
  return wider && ["varchar", "varbit", "numeric"].includes(to.name);
}

/** In UTC the two timestamps are stored alike. A lower precision is applied anew, even where it was the same. */
export function keepsBytesInUtc(from: Type, to: Type): boolean {
  const rezones = [from.name, to.name].sort().join() === "timestamp,timestamptz" && !from.array && !to.array;
  return rezones ? Number(to.limits[0] ?? FULL_PRECISION) >= FULL_PRECISION : keepsBytes(from, to);
}
