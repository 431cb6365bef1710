// The names of the columns that a query gives.
import type { CommonTableExpr, Node } from "libpg-query";
import { namesOf } from "../../postgres/sql/parser.js";
import type { Schema } from "./schema.js";

/** `undefined` stands for any number of columns that are not known. */
export type Names = readonly (string | undefined)[];

interface Source {
  readonly name: string | undefined;
  readonly columns: () => Names;
}

type Queries = ReadonlyMap<string | undefined, Names>;

export const UNNAMED = "?column?";
const KEYWORDS: Readonly<Record<string, string>> = { CoalesceExpr: "coalesce", A_ArrayExpr: "array", RowExpr: "row" };

/** A list of aliases renames the first columns. */
export function aliased(names: Names, aliases: readonly Node[] = []): Names {
  const known = !names.slice(0, aliases.length).includes(undefined);
  return [...namesOf(aliases), ...(known ? names.slice(aliases.length) : [undefined])];
}

function nameOf(node: Node | undefined): string | undefined {
  if (!node) return undefined;
  if ("ColumnRef" in node) return namesOf(node.ColumnRef.fields).at(-1);
  if ("FuncCall" in node) return namesOf(node.FuncCall.funcname).at(-1);
  if ("TypeCast" in node) return nameOf(node.TypeCast.arg) ?? namesOf(node.TypeCast.typeName?.names).at(-1);
  if ("CollateClause" in node) return nameOf(node.CollateClause.arg);
  if ("CaseExpr" in node) return nameOf(node.CaseExpr.defresult) ?? "case";
  if ("MinMaxExpr" in node) return node.MinMaxExpr.op?.slice("IS_".length).toLowerCase();
  if ("SQLValueFunction" in node) return node.SQLValueFunction.op?.replace(/^SVFOP_|_N$/g, "").toLowerCase();
  if ("A_Expr" in node) return node.A_Expr.kind === "AEXPR_NULLIF" ? "nullif" : undefined;
  if ("A_Indirection" in node) {
    const { arg, indirection = [] } = node.A_Indirection;
    return namesOf(indirection.filter((each) => !("A_Indices" in each))).at(-1) ?? nameOf(arg);
  }
  if (!("SubLink" in node)) return KEYWORDS[Object.keys(node).join()];
  const { subLinkType, subselect } = node.SubLink;
  if (subLinkType !== "EXPR_SUBLINK") return /^(EXISTS|ARRAY)/.exec(subLinkType ?? "")?.[0].toLowerCase();
  const [first] = (subselect && "SelectStmt" in subselect && subselect.SelectStmt.targetList) || [];
  return first && "ResTarget" in first ? (first.ResTarget.name ?? nameOf(first.ResTarget.val)) : undefined;
}

function sourcesOf(schema: Schema, item: Node | undefined, queries: Queries): Source[] {
  if (item && "JoinExpr" in item)
    return [item.JoinExpr.larg, item.JoinExpr.rarg].flatMap((side) => sourcesOf(schema, side, queries));
  if (item && "RangeSubselect" in item) {
    const { alias, subquery } = item.RangeSubselect;
    const columns = (): Names => aliased(queryColumns(schema, subquery, queries), alias?.colnames);
    return [{ name: alias?.aliasname, columns }];
  }
  if (!item || !("RangeVar" in item)) return [{ name: undefined, columns: () => [undefined] }];
  const { alias, schemaname, relname } = item.RangeVar;
  const stored = (): Names => {
    const { columns, listed } = schema.table(item.RangeVar);
    return listed ? [...columns.keys()] : [undefined, ...columns.keys()];
  };
  const query = schemaname === undefined ? queries.get(relname) : undefined;
  return [{ name: alias?.aliasname ?? relname, columns: () => aliased(query ?? stored(), alias?.colnames) }];
}

function withQuery(schema: Schema, queries: Queries, { ctename, ctequery, aliascolnames }: CommonTableExpr): Queries {
  const names = aliased(queryColumns(schema, ctequery, queries), aliascolnames);
  return new Map(queries).set(ctename, names);
}

export function queryColumns(schema: Schema, query: Node | undefined, outer: Queries = new Map()): Names {
  if (!query || !("SelectStmt" in query)) return [undefined];
  const { withClause, larg, valuesLists, fromClause = [], targetList = [] } = query.SelectStmt;
  let queries = outer;
  for (const each of withClause?.ctes ?? [])
    if ("CommonTableExpr" in each) queries = withQuery(schema, queries, each.CommonTableExpr);
  if (larg) return queryColumns(schema, { SelectStmt: larg }, queries);
  if (valuesLists) return [undefined];
  const sources = fromClause.flatMap((item) => sourcesOf(schema, item, queries));
  return targetList.flatMap((target): Names => {
    const { name: given, val } = "ResTarget" in target ? target.ResTarget : {};
    const name = given ?? nameOf(val) ?? UNNAMED;
    if (given || name !== "*") return [name];
    if (!val || !("ColumnRef" in val)) return [undefined];
    const table = namesOf(val.ColumnRef.fields).at(-2);
    const meant = sources.filter((source) => table === undefined || source.name === table);
    return meant.length > 0 ? meant.flatMap(({ columns }) => columns()) : [undefined];
  });
}
