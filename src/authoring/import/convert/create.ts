import type { CreateStmt, IndexElem, IndexStmt } from "libpg-query";
import type { ChangeOf } from "../../../plan/change-schema.js";
import { indexLabel } from "../../../postgres/sql/definitions.js";
import { findNodes, namesOf } from "../../../postgres/sql/parser.js";
import { isPlainTable } from "../split.js";
import type { Words } from "../words.js";
import { hasKeys, shapeOf } from "./column.js";
import type { Conversion } from "./conversion.js";
import { type Names, NO_EQUAL, onTable } from "./names.js";

/** Only as `split` leaves it: columns, and at most the primary key under its usual name. */
export function createTable(words: Words, table: CreateStmt): Conversion {
  const { relation, tableElts: elements = [], if_not_exists: ifNotExists } = table;
  const columns = findNodes(elements, "ColumnDef");
  const [key, ...others] = elements.flatMap((each) => ("Constraint" in each ? [each.Constraint] : []));
  const { contype = "CONSTR_PRIMARY", conname, keys, location, ...extras } = key ?? {};
  const isUsual =
    contype === "CONSTR_PRIMARY" && (conname ?? `${relation?.relname}_pkey`) === `${relation?.relname}_pkey`;
  if (!isPlainTable(table) || columns.some(hasKeys) || !isUsual || others.length + Object.keys(extras).length > 0)
    return {};
  const ranges = words.list(...words.inside());
  const shapes = elements.flatMap((each, at) =>
    "ColumnDef" in each ? [shapeOf(words, each.ColumnDef, ranges[at]?.[1] ?? 0)] : [],
  );
  return {
    change: {
      op: "createTable",
      ...onTable(relation),
      columns: shapes,
      primaryKey: keys && namesOf(keys),
      ifNotExists,
    },
  };
}

const ORDERS: Readonly<Record<string, "desc">> = { SORTBY_DESC: "desc" };
const NULLS: Readonly<Record<string, "first" | "last">> = { SORTBY_NULLS_FIRST: "first", SORTBY_NULLS_LAST: "last" };

function keyOf(words: Words, element: IndexElem, start: number): ChangeOf<"createIndex">["columns"][number] {
  const options = {
    collation: namesOf(element.collation).at(-1),
    opclass: namesOf(element.opclass).at(-1),
    order: ORDERS[element.ordering ?? ""],
    nulls: NULLS[element.nulls_ordering ?? ""],
  };
  if (element.name === undefined)
    return { expression: words.expression(start, words.inside(start)[1] + 1), ...options };
  return Object.values(options).some(Boolean) ? { column: element.name, ...options } : element.name;
}

export function createIndex(words: Words, index: IndexStmt, names: Names): Conversion {
  const { relation = {}, accessMethod, whereClause } = index;
  const elements = findNodes(index.indexParams, "IndexElem");
  const ranges = words.list(...words.inside());
  const columns = elements.map((element, at) => keyOf(words, element, ranges[at]?.[0] ?? 0));
  const include = findNodes(index.indexIncludingParams, "IndexElem").map(({ name = "" }) => name);
  const labels = [...columns, ...include]
    .map((key) => (typeof key === "string" ? key : "column" in key ? key.column : indexLabel(key.expression)))
    .map((label, at, all) => label + (all.slice(0, at).filter((each) => each === label).length || ""));
  const isUnusual =
    index.options ||
    index.tableSpace ||
    !relation.inh ||
    elements.some(({ opclass = [], collation = [], opclassopts }) => opclassopts || opclass[1] || collation[1]);
  return {
    change: {
      op: "createIndex",
      ...onTable(relation),
      ...names.choose(index.idxname, relation, labels, "idx"),
      columns,
      unique: index.unique,
      nullsNotDistinct: index.nulls_not_distinct,
      using: accessMethod === "btree" ? undefined : accessMethod,
      include: include.length > 0 ? include : undefined,
      where: whereClause && words.expression(words.find("where") + 1),
      ifNotExists: index.if_not_exists,
    },
    why: isUnusual ? NO_EQUAL : undefined,
  };
}
