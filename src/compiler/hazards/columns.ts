import type { ColumnDef, Constraint, Node } from "libpg-query";
import type { HazardCode } from "../../plan/hazard-codes.js";
import { findNodes } from "../../postgres/sql/parser.js";
import { addConstraint } from "./constraints.js";
import type { Site } from "./site.js";
import { type Column, columnName, type Table } from "./table.js";
import { isInUtc } from "./time-zone.js";
import { isSerial, keepsBytes, keepsBytesInUtc, type Type, typeLabel, typeOf } from "./types.js";
import { volatileCall } from "./volatility.js";

const TIMESTAMP: Type = { name: "timestamp", limits: [], array: false };

export function isNull(node: Node | undefined): boolean {
  if (node && "TypeCast" in node) return isNull(node.TypeCast.arg);
  return !node || ("A_Const" in node && node.A_Const.isnull === true);
}

function adviseOnType(site: Site, table: Table, { name }: Column, type: Type): void {
  if (type.name !== "numeric" || type.limits.length > 0) return;
  site.report({
    code: "numeric-no-precision",
    message: `${table.label}.${name} is numeric with no precision, so it stores any number of digits, and a limit later needs a rewrite.`,
    safe: "Give a precision and a scale, such as numeric(12, 2).",
  });
}

/** Why PostgreSQL must write a value of the new column into every row. */
function rewriteCause(site: Site, { typeName }: ColumnDef, clauses: readonly Constraint[]): string | undefined {
  if (isSerial(typeName)) return "is a serial";
  for (const { contype, generated_kind: kind, raw_expr: expression } of clauses) {
    if (contype === "CONSTR_IDENTITY") return "is an identity";
    if (contype === "CONSTR_GENERATED" && kind !== "v") return "is generated and stored";
    const call = contype === "CONSTR_DEFAULT" ? volatileCall(site.schema, expression) : undefined;
    if (call) return `defaults to ${call.name}(), which is volatile${call.sure ? "" : " unless declared otherwise"}`;
  }
  const { name, array } = typeOf(typeName);
  return !array && site.schema.constrainedDomains.has(name) ? "is of a domain with a constraint" : undefined;
}

export function addColumn(site: Site, table: Table, definition: ColumnDef, mayExist = false): void {
  const column = table.column(definition.colname);
  if (mayExist && column.type) return;
  const clauses = findNodes(definition.constraints, "Constraint");
  const has = (...kinds: string[]): boolean => clauses.some(({ contype = "" }) => kinds.includes(contype));
  const serial = isSerial(definition.typeName);
  site.schema.markFresh(column);
  column.notNull = serial || has("CONSTR_NOTNULL", "CONSTR_PRIMARY", "CONSTR_IDENTITY");
  column.hasDefault = serial || has("CONSTR_DEFAULT", "CONSTR_IDENTITY", "CONSTR_GENERATED");
  column.type = typeOf(definition.typeName);
  adviseOnType(site, table, column, column.type);
  const cause = rewriteCause(site, definition, clauses);
  if (cause) {
    site.bySize(table, {
      code: "table-rewrite",
      message: `The new column ${table.label}.${column.name} ${cause}, so the table is rewritten while its reads and writes are blocked.`,
      safe: "Add a plain nullable column, then set its default and fill the rows in batches. In a plan: `addColumn` with `default` or `up`.",
    });
  }
  const nullDefault = clauses.some(({ contype, raw_expr }) => contype === "CONSTR_DEFAULT" && isNull(raw_expr));
  if (column.notNull && (!column.hasDefault || nullDefault)) {
    site.onTable(table, {
      code: "required-column",
      message: `The new column ${table.label}.${column.name} is NOT NULL with no default: it fails if the table has a row, and so do the running release's inserts.`,
      safe: "Give it a constant default. In a plan: `addColumn` with `default`, or with `up` to derive it.",
    });
  }
  for (const clause of clauses) addConstraint(site, table, clause, column);
}

export function setDefault(site: Site, table: Table, column: Column, expression: Node | undefined): void {
  const had = column.hasDefault;
  column.hasDefault = !isNull(expression);
  if (column.hasDefault || had === false || !column.notNull || site.setting.phase === "contract") return;
  site.onTable(table, {
    code: "required-column",
    // The running release may well set a column that it knows.
    level: column.fresh ? "unsafe" : "advice",
    message: `${table.label}.${column.name} is NOT NULL and loses its default, so the running release's inserts fail if they omit it.`,
    safe: "Drop the default once every instance writes the column. In a plan: `addColumn` with `up`.",
    unless: () => column.hasDefault === true || !column.notNull || !table.has(column),
  });
}

/** The types that a value goes through, or nothing if USING computes another value. */
function castsOf(using: Node | undefined, column: Column): Type[] | undefined {
  if (!using || columnName(using) === column.name) return [];
  if (!("TypeCast" in using)) return undefined;
  const inner = castsOf(using.TypeCast.arg, column);
  return inner && [...inner, typeOf(using.TypeCast.typeName)];
}

export function changeType(site: Site, table: Table, column: Column, definition: ColumnDef): void {
  const [from, to] = [column.type, typeOf(definition.typeName)];
  column.type = to;
  adviseOnType(site, table, column, to);
  const subject = `Changing ${table.label}.${column.name}${from ? ` from ${typeLabel(from)}` : ""} to ${typeLabel(to)}`;
  const blocked = "while the table's reads and writes are blocked";
  const safe =
    "Add a column of the new type, keep both in step, fill it in batches and swap. In a plan: `changeColumnType`.";
  const casts = castsOf(definition.raw_default, column);
  // Only a database shows all the indexes and checks, and `up` will have one.
  const utc = isInUtc(site.schema) && (!site.setting.phase || site.schema.facts !== undefined);
  const types = from && casts ? [from, ...casts, to] : [];
  const keepsAll = (keeps: typeof keepsBytes): boolean =>
    types.length > 0 && types.slice(1).every((type, at) => keeps(types[at] ?? type, type));
  const rezoned = !keepsAll(keepsBytes);
  if (rezoned && !(utc && keepsAll(keepsBytesInUtc))) {
    const likely = utc && !from && casts?.every(({ name }) => name === to.name) && keepsBytesInUtc(TIMESTAMP, to);
    const doubt = likely
      ? " Its present type is not known: from timestamp it is safe in UTC, if no index or check reads it."
      : !from && casts
        ? " Its present type is not known: the same type with a wider limit, or varchar to text, would be safe."
        : keepsAll(keepsBytesInUtc)
          ? " After SET timezone = 'UTC' it rewrites nothing, if the values are in UTC."
          : "";
    const level = likely && to.name === "timestamptz" && !site.setting.phase ? "advice" : undefined;
    site.bySize(table, {
      code: "table-rewrite",
      level,
      message: `${subject} rewrites every row ${blocked}.${doubt}`,
      safe,
    });
    return;
  }
  // A plan's `allow` names a change of zone as a rewrite, whichever part of it is slow.
  const as = (code: HazardCode): HazardCode => (rezoned && site.setting.phase ? "table-rewrite" : code);
  const index = table.someIndex(
    [column],
    ({ rebuiltBy }) => rezoned || definition.collClause !== undefined || rebuiltBy.includes(column),
  );
  const check = [...(column.checks ?? [])].find(({ valid }) => valid);
  if (index)
    site.bySize(table, {
      code: as("blocking-index"),
      message: `${subject} builds an index on it again ${blocked}.`,
      safe,
    });
  if (check)
    site.bySize(table, {
      code: as("scan-under-lock"),
      message: `${subject} scans for the check ${check.name} ${blocked}.`,
      safe,
    });
}
