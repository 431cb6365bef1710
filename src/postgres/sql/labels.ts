// Enum labels in values and in printed SQL.
import type { Relation } from "../../plan/step.js";
import { nameOf, scan, splice, type TextRange } from "./parser.js";
import { literal, qualified } from "./quote.js";

export type Labels = ReadonlyMap<string, string>;

export const reversed = (labels: Labels): Labels => new Map([...labels].map(([from, to]) => [to, from]));

/** An enum value, or an array of them, as text with some labels exchanged. */
export function relabelValue(value: string, labels: Labels, array: boolean): string {
  const pairs = [...labels].map((pair) => pair.map(literal));
  if (array) return pairs.reduce((sql, pair) => `array_replace(${sql}, ${pair.join(", ")})`, `${value}::text[]`);
  const arms = pairs.map(([from, to]) => `when ${from} then ${to}`);
  return arms.length > 0 ? `case ${value}::text ${arms.join(" ")} else ${value}::text end` : `${value}::text`;
}

function relabelArray(text: string, labels: Labels): string {
  return text.replace(/"((?:[^"\\]|\\.)*)"|[^{},"]+/gs, (element, quoted: string | undefined) => {
    const label = labels.get(quoted?.replace(/\\(.)/gs, "$1") ?? element);
    return label === undefined ? element : `"${label.replace(/["\\]/g, "\\$&")}"`;
  });
}

/** Points the casts to `type` in printed SQL at `target`, and exchanges the labels of its constants. */
export function relabelSql(sql: string, type: Relation, target: Relation, labels: Labels): string {
  const tokens = scan(sql);
  const edits = tokens.flatMap((cast, at): (TextRange & { text: string })[] => {
    const [schema, dot, name, bracket] = tokens.slice(at + 1, at + 5);
    if (cast.text !== "::" || !schema || dot?.text !== "." || !name) return [];
    if (nameOf(schema) !== type.schema || nameOf(name) !== type.name) return [];
    const retyped = { start: schema.start, end: name.end, text: qualified(target) };
    const constant = tokens[at - 1];
    if (constant?.kind !== "string") return [retyped];
    const value = constant.text.slice(1, -1).replaceAll("''", "'");
    const text = literal(bracket?.text === "[" ? relabelArray(value, labels) : (labels.get(value) ?? value));
    return [{ ...constant, text }, retyped];
  });
  return splice(sql, edits);
}
