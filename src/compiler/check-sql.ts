// Checks a plan's SQL as its file is loaded, so that a gate's check does not turn out to be broken weeks later.
import { BellowsError } from "../errors.js";
import type { Change } from "../plan/change-schema.js";
import { displayPath, type UserFile } from "../plan/read/bad-file.js";
import type { Plan } from "../plan/schema.js";
import { isTrue } from "../postgres/sql/condition.js";
import { parseExpression, parseFrom, parseType } from "../postgres/sql/expression.js";
import { loadParser } from "../postgres/sql/parser.js";
import { splitStatements } from "../postgres/sql/statements.js";

type Field = readonly [place: string, source: string | undefined, parse: (source: string) => unknown];

const EXPRESSIONS = new Set(["default", "up", "down", "fill", "where", "check", "expression"]);

function fieldsIn(value: unknown, place: string): Field[] {
  if (Array.isArray(value)) return value.flatMap((item, at) => fieldsIn(item, `${place}[${at}]`));
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, child]): Field[] => {
    const own = `${place}.${key}`;
    if (typeof child !== "string") return fieldsIn(child, own);
    if (place.endsWith(".set") || EXPRESSIONS.has(key)) return [[own, child, parseExpression]];
    return key === "type" ? [[own, child, parseType]] : [];
  });
}

function fieldsOf(change: Change, at: number): Field[] {
  const from: Field[] = change.op === "backfill" ? [[`changes[${at}].from`, change.from, parseFrom]] : [];
  if (change.op !== "sql") return [...from, ...fieldsIn(change, `changes[${at}]`)];
  return (["up", "down"] as const).map((key) => [
    `changes[${at}].${key}`,
    change[key],
    (sql) => splitStatements(sql, key),
  ]);
}

export async function checkSql(file: UserFile, plan: Plan): Promise<void> {
  const conditions = (place: string, list: Plan["verify"] = []): Field[] =>
    list.map(({ sql }, at) => [`${place}[${at}]`, sql, isTrue]);
  const fields: Field[] = [
    ...plan.changes.flatMap(fieldsOf),
    ["when", plan.when, isTrue],
    ["backfill.probe", plan.backfill?.probe, isTrue],
    ...conditions("verify", plan.verify),
    ...Object.entries(plan.gates ?? {}).flatMap(([gate, own]) => conditions(`gates.${gate}.checks`, own?.checks)),
  ];
  for (const [place, source, parse] of fields) {
    if (source === undefined) continue;
    await loadParser();
    try {
      parse(source);
    } catch (error) {
      throw error instanceof BellowsError ? error.at(`${displayPath(file.path)}: ${place}`) : error;
    }
  }
}
