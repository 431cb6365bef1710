// What a statement reads and writes. Two that share nothing may run in either order.
import type { Node } from "libpg-query";
import type { Change } from "../../plan/change-schema.js";
import { namesInCode } from "../../postgres/sql/definitions.js";
import { findNodes, namesOf, type Statement } from "../../postgres/sql/parser.js";
import { droppedBy, type Named, named, relationsIn } from "../../postgres/sql/statements.js";
import { columnsIn } from "./convert/alter-table.js";
import { bodyOf } from "./convert/statement.js";

/**
 * A path covers those that start with it. `object` is a type, a function or the like, and `name` an index or a
 * constraint. Under `any` is what the SQL does not tell, such as the table of a dropped index.
 */
export interface ObjectUse {
  readonly path: readonly string[];
  readonly schema?: string | undefined;
  readonly write: boolean;
}

type Unknown = "labels" | "indexes" | "constraints" | "dependents" | "tables" | "columns" | "code";

const reading = (objectsUsed: readonly ObjectUse[]): ObjectUse[] =>
  objectsUsed.map((each) => ({ ...each, write: false }));
const table = ({ schema, name }: Named, ...rest: string[]): ObjectUse => ({
  path: ["table", name, ...rest],
  schema,
  write: true,
});
const each = (kind: string, ...names: string[]): ObjectUse[] =>
  names.map((name) => ({ path: [kind, name], write: true }));
const any = (...kinds: Unknown[]): ObjectUse[] => each("any", ...kinds);
/** An unnamed constraint may end up with any number. */
const name = (text: string): ObjectUse[] => each("name", text.replace(/(?<=_(?:[pf]?key|idx|check))\d+$/, ""));
const EVERYTHING: ObjectUse[] = [{ path: [], write: true }];

function ofChange(change: Change): ObjectUse[] {
  const own = { schema: change.schema, name: ("table" in change && change.table) || "" };
  const columns = (names: readonly string[], on: Named = own): ObjectUse[] =>
    names.map((one) => table(on, "column", one));
  const rules = reading([table(own, "rules"), ...any("indexes")]);
  const attached = [...rules, ...reading(any("constraints", "dependents"))];
  switch (change.op) {
    case "addColumn":
    case "setDefault":
    case "setNotNull":
      return columns([change.column]);
    case "dropNotNull":
      return [...columns([change.column]), ...reading([table(own, "rules")])];
    case "dropColumn":
    case "changeColumnType":
      return [...columns([change.column]), ...attached, ...any("columns")];
    case "renameColumn":
      return [...columns([change.from, change.to]), ...attached];
    case "backfill":
      return [...columns(Object.keys(change.set ?? {})), ...rules, ...reading(any("code"))];
    case "createTable":
      return [table(own), ...each("object", own.name), ...name(`${own.name}_pkey`)];
    case "renameTable":
      return [table(own), table({ ...own, name: change.to }), ...name(own.name), ...name(change.to)];
    case "dropTable":
      return [table(own), ...each("object", own.name), ...attached, ...any("tables", "columns")];
    case "createIndex": {
      const keys = change.columns.flatMap((key) => (typeof key === "string" ? key : "column" in key ? key.column : []));
      const unique = change.unique ? [table(own, "keys")] : [];
      return [...name(change.name), ...unique, ...reading(columns([...keys, ...(change.include ?? [])]))];
    }
    case "addConstraint": {
      const { unique, primaryKey, foreignKey } = change;
      if (primaryKey) return [...name(change.name), table(own, "keys"), table(own, "rules"), ...columns(primaryKey)];
      if (!foreignKey)
        return [...name(change.name), ...(unique ? [table(own, "keys")] : []), ...reading(columns(unique ?? []))];
      const { schema, table: target, columns: keys } = foreignKey.references;
      const other = { schema, name: target };
      const ends = [...columns(foreignKey.columns), ...(keys ? columns(keys, other) : [table(other, "column")])];
      return [...name(change.name), ...reading([...ends, table(other, "keys")])];
    }
    case "dropIndex":
      return [...name(change.name), ...any("indexes"), ...reading(any("constraints"))];
    case "dropConstraint":
      return [...name(change.name), table(own, "rules"), ...any("constraints")];
    case "createEnum":
      return each("object", change.name);
    case "dropEnum":
      return [...each("object", change.name), ...reading(any("columns", "dependents"))];
    case "addEnumValue":
      return [...each("object", change.name), ...any("labels")];
    case "renameEnumValue":
      return [...each("object", change.name), ...any("labels"), { path: ["table"], write: false }];
    default:
      return EVERYTHING;
  }
}

export const changesRows = (node: Node): boolean =>
  ["InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt", "TruncateStmt"].some((kind) => kind in node);

/** The names in code, which PostgreSQL resolves only when it runs. */
function inCode(code: string): ObjectUse[] {
  return [...namesInCode(code)].flatMap((word) => [
    table({ schema: undefined, name: word }),
    ...each("object", word),
    ...name(word),
  ]);
}

const madeName = (node: object): string[] => {
  const [fields = {}]: Record<string, unknown>[] = Object.values(node);
  const parts = ["funcname", "typeName", "domainname", "defnames"].map((key) => fields[key]).find(Array.isArray);
  return namesOf(parts).slice(-1);
};

function ofDrop(node: Node, kind: string, relations: readonly Named[]): ObjectUse[] {
  const types = findNodes(node, "TypeName").map(({ names }) => namesOf(names));
  const names = [...droppedBy(node, kind), ...types].flatMap((parts) => parts.slice(-1));
  const gone = [...relations.map((one) => table(one)), ...each("object", ...names), ...names.flatMap(name)];
  if (/VIEW|TRIGGER|POLICY|RULE/.test(kind)) return [...gone, ...any("dependents", "code")];
  if (kind === "OBJECT_TABLE")
    return [...gone, ...any("tables", "columns"), ...reading(any("constraints", "dependents"))];
  if (/FUNCTION|PROCEDURE|SEQUENCE|TYPE|DOMAIN/.test(kind)) return [...gone, ...any("dependents", "code", "columns")];
  return EVERYTHING;
}

function ofRename(node: Node, relations: readonly Named[]): ObjectUse[] {
  const { renameType = "", object, subname = "", newname = "" } = "RenameStmt" in node ? node.RenameStmt : {};
  const [own] = relations;
  if (renameType === "OBJECT_INDEX" && own) return [...name(own.name), ...name(newname), ...any("indexes")];
  if (renameType === "OBJECT_TABCONSTRAINT" && own)
    return [...name(subname), ...name(newname), table(own, "rules"), ...any("constraints")];
  if (renameType !== "OBJECT_TYPE" || !object || !("List" in object)) return EVERYTHING;
  // The steps of a change spell the types of the columns that it copies.
  return [
    ...each("object", ...namesOf(object.List.items).slice(-1), newname),
    { path: ["table"], write: false },
    ...any("columns"),
  ];
}

function ofSql({ node, text }: Statement): ObjectUse[] {
  const relations = relationsIn(node);
  const whole = relations.map((one) => table(one));
  const rules = reading(any("indexes", "constraints", "code"));
  if ("UpdateStmt" in node && !node.UpdateStmt.withClause) {
    const own = named(node.UpdateStmt.relation);
    const set = findNodes(node.UpdateStmt.targetList, "ResTarget").map((one) => table(own, "column", one.name ?? ""));
    const defaults = findNodes(node, "SetToDefault").length > 0 ? reading(whole) : [];
    return [...set, ...defaults, ...reading([table(own, "rules"), ...any("indexes", "code")])];
  }
  if (changesRows(node)) return [...whole, ...rules, ...reading(any("tables"))];
  if ("DoStmt" in node) {
    const body = bodyOf(node.DoStmt);
    const words = namesInCode(body);
    if (["execute", "perform", "call", "cascade"].some((word) => words.has(word))) return EVERYTHING;
    return [
      ...inCode(body),
      ...rules,
      ...(words.has("drop") ? any("constraints", "indexes", "dependents", "columns") : []),
    ];
  }
  if ("CreateFunctionStmt" in node) {
    const bodies = findNodes(node, "DefElem").filter(({ defname }) => defname === "as");
    const code = findNodes(bodies, "String").flatMap(({ sval = "" }) => inCode(sval));
    return [...each("object", ...madeName(node)), ...any("code"), ...reading([...code, ...whole])];
  }
  if ("CreateExtensionStmt" in node || "CreateSchemaStmt" in node) return EVERYTHING;
  if ("DropStmt" in node) return ofDrop(node, node.DropStmt.removeType ?? "", relations);
  if ("RenameStmt" in node) return ofRename(node, relations);
  if ("CreateStmt" in node) {
    const own = named(node.CreateStmt.relation);
    const others = relations.filter((one) => one.name !== own.name);
    const constraints = findNodes(node, "Constraint");
    const isHeir = node.CreateStmt.inhRelations !== undefined || findNodes(node, "TableLikeClause").length > 0;
    const targets = constraints.flatMap(({ pktable, pk_attrs: keys }) => {
      if (!pktable) return [];
      const columns = keys ? namesOf(keys).map((key) => [key]) : [[]];
      return [table(named(pktable), "keys"), ...columns.map((key) => table(named(pktable), "column", ...key))];
    });
    const names = constraints.flatMap(({ conname }) => (conname ? name(conname) : []));
    return [
      table(own),
      ...each("object", own.name),
      ...names,
      ...name(`${own.name}_pkey`),
      ...(isHeir ? others.map((one) => table(one)) : reading(targets)),
    ];
  }
  if ("ViewStmt" in node) return [table(named(node.ViewStmt.view)), ...reading([...whole, ...any("dependents")])];
  if ("CommentStmt" in node) {
    const { objtype, object } = node.CommentStmt;
    const [last = "", owner = ""] = findNodes(object, "String")
      .map(({ sval }) => sval)
      .reverse();
    if (objtype === "OBJECT_COLUMN") return [table({ schema: undefined, name: owner }, "column", last)];
    return objtype === "OBJECT_TABLE" ? [table({ schema: undefined, name: last }, "comment")] : inCode(text);
  }
  if (
    ["CompositeTypeStmt", "CreateDomainStmt", "CreateSeqStmt", "CreateEnumStmt"].some((kind) => kind in node) &&
    !/owned/i.test(text)
  )
    return [...whole, ...each("object", ...madeName(node), ...relations.map((one) => one.name))];
  const isOnTables = [
    "AlterTableStmt",
    "IndexStmt",
    "CreateTrigStmt",
    "CreatePolicyStmt",
    "AlterPolicyStmt",
    "GrantStmt",
    "VacuumStmt",
  ];
  if (!isOnTables.some((kind) => kind in node) || relations.length === 0) return EVERYTHING;
  const names = findNodes(node, "Constraint").flatMap(({ conname, indexname }) =>
    [conname ?? [], indexname ?? []].flat(),
  );
  return [...whole, ...[...names, ...relations.map((one) => one.name)].flatMap(name)];
}

/** What any statement needs: its tables, the columns and objects that it names, and the labels that it may spell. */
function mentions({ node, text }: Statement, change: Change | undefined): ObjectUse[] {
  const relations = relationsIn(node);
  const columns = columnsIn(node);
  const isBroad = columns.includes("*") || /"usingClause"|"isNatural"/.test(JSON.stringify(node));
  const onTables = relations.flatMap((one) => [
    table(one, "self"),
    ...(isBroad ? [table(one, "column")] : columns.map((column) => table(one, "column", column))),
  ]);
  const words = change?.op === "createEnum" || change?.op === "addEnumValue" ? [] : [...namesInCode(text)];
  const labels = words.length > 0 && text.includes("'") ? any("labels") : [];
  const rest = words.map((word): ObjectUse => ({ path: ["object", word], write: false }));
  return [...reading([...onTables, ...labels]), ...rest];
}

export function objectsUsedBy(statement: Statement, change: Change | undefined): ObjectUse[] {
  const { node } = statement;
  const cascades = JSON.stringify(node).includes('"DROP_CASCADE"');
  // A type takes columns with it. A table or a column takes only views and constraints.
  if (cascades && !["dropTable", "dropColumn", "dropConstraint", "dropIndex"].includes(change?.op ?? ""))
    return EVERYTHING;
  return [
    ...(change ? ofChange(change) : ofSql(statement)),
    ...mentions(statement, change),
    ...(cascades ? any("constraints", "dependents") : []),
  ];
}

export interface Overlap {
  /** Such as `column`, `name` or `labels`. It is `table` where one of the two takes the whole table. */
  readonly kind: string;
  readonly earlier: ObjectUse;
  readonly later: ObjectUse;
}

function meets(one: ObjectUse, other: ObjectUse): boolean {
  const apart = one.schema !== undefined && other.schema !== undefined && one.schema !== other.schema;
  return !apart && one.path.every((part, at) => (other.path[at] ?? part) === part);
}

export function overlaps(before: readonly ObjectUse[], after: readonly ObjectUse[]): Overlap[] {
  const writes = after.filter(({ write }) => write);
  return before.flatMap((earlier) =>
    (earlier.write ? after : writes)
      .filter((later) => meets(earlier, later))
      .map((later) => {
        const { path } = earlier.path.length < later.path.length ? earlier : later;
        return { kind: (path[0] === "any" ? path[1] : (path[2] ?? path[0])) ?? "everything", earlier, later };
      }),
  );
}

/** A write stands for a read of the same thing. */
export function distinct(objectsUsed: readonly ObjectUse[]): ObjectUse[] {
  const writesLast = objectsUsed.toSorted((one, other) => Number(one.write) - Number(other.write));
  return [...new Map(writesLast.map((use) => [JSON.stringify([use.schema, use.path]), use])).values()];
}
