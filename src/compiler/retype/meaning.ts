// Tells an `up` that only casts or cleans a value from one that makes another value of it.
import type { CaseExpr, FuncCall, Node } from "libpg-query";
import { findNodes, namesOf, parseStatements } from "../../postgres/sql/parser.js";

/** A second pass through one of these changes nothing, so a value that the new release wrote survives it. */
const CLEANERS = `btrim ltrim rtrim lower upper initcap normalize unaccent left round trunc floor ceil ceiling
  jsonb_strip_nulls json_strip_nulls array_remove`.split(/\s+/);
const REPLACERS = ["replace", "regexp_replace", "translate"];

export interface Subject {
  readonly column: string;
  /** The zone in which a plain cast reads a timestamp. */
  readonly timeZone: string | undefined;
}

/** The text of a constant, or null for NULL. Undefined for anything else. */
function constant(node: Node | undefined): string | null | undefined {
  if (node && "TypeCast" in node) return constant(node.TypeCast.arg);
  if (!node || !("A_Const" in node)) return undefined;
  const { isnull, sval, ival } = node.A_Const;
  return isnull ? null : sval ? (sval.sval ?? "") : JSON.stringify(ival?.ival ?? node.A_Const);
}

const zoneOf = (name: string | null | undefined): string | undefined =>
  name?.toLowerCase().replace(/^(etc\/)?(utc|gmt)$/, "utc");

const readsNothing = (node: Node | undefined): boolean => findNodes(node, "ColumnRef").length === 0;

function cleans({ funcname, args = [] }: FuncCall, subject: Subject): boolean {
  const name = namesOf(funcname).at(-1) ?? "";
  const [first, second, third] = args;
  if (name === "date_trunc") return keeps(second, subject);
  if (name === "timezone") return zoneOf(constant(first)) === zoneOf(subject.timeZone) && keeps(second, subject);
  if (!keeps(first, subject)) return false;
  // Taking characters out is cleaning. Putting a word in is a mapping.
  if (REPLACERS.includes(name)) return !/[\p{L}\p{N}]/u.test(constant(third) ?? "unknown");
  if (name === "substring" || name === "substr")
    return !/^\d+$/.test(constant(second) ?? "0") || constant(second) === "1";
  return CLEANERS.includes(name) || (args.length === 1 && /^(date|text|int[248]|float[48])$/.test(name));
}

/** A CASE that guards a cast: it gives the value itself, or a stand-in for one that is missing or bad. */
function guards({ args, defresult }: CaseExpr, subject: Subject): boolean {
  const branches = (args ?? []).flatMap((node) => ("CaseWhen" in node ? [node.CaseWhen] : []));
  const picksValue = (test: Node | undefined): boolean => {
    const compared = findNodes(test, "A_Expr").filter(({ name }) => namesOf(name).at(-1) === "=");
    return [test, ...compared.flatMap(({ rexpr }) => (rexpr && "List" in rexpr ? rexpr.List.items : rexpr))].some(
      constant,
    );
  };
  const isStandIn = (test: Node | undefined, result: Node | undefined): boolean =>
    constant(result) === null || (readsNothing(result) && !picksValue(test));
  return (
    [defresult, ...branches.map(({ result }) => result)].some((result) => keeps(result, subject)) &&
    branches.every(({ expr, result }) => keeps(result, subject) || isStandIn(expr, result)) &&
    (keeps(defresult, subject) || readsNothing(defresult))
  );
}

function keeps(node: Node | undefined, subject: Subject): boolean {
  if (!node) return false;
  if ("ColumnRef" in node) return namesOf(node.ColumnRef.fields).at(-1) === subject.column;
  if ("TypeCast" in node) return keeps(node.TypeCast.arg, subject);
  if ("CollateClause" in node) return keeps(node.CollateClause.arg, subject);
  if ("A_Expr" in node) return node.A_Expr.kind === "AEXPR_NULLIF" && keeps(node.A_Expr.lexpr, subject);
  if ("CoalesceExpr" in node) return keeps(node.CoalesceExpr.args?.[0], subject);
  if ("MinMaxExpr" in node) {
    const read = (node.MinMaxExpr.args ?? []).filter((each) => !readsNothing(each));
    return read.length === 1 && keeps(read[0], subject);
  }
  if ("CaseExpr" in node) return guards(node.CaseExpr, subject);
  return "FuncCall" in node && cleans(node.FuncCall, subject);
}

/** What it does not know, such as a function of the user's, is taken to change the meaning. */
export function keepsMeaning(expression: string, subject: Subject): boolean {
  const [target] = findNodes(parseStatements(`select ${expression}`)[0]?.node, "ResTarget");
  return keeps(target?.val, subject);
}
