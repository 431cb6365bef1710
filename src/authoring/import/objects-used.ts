// What a statement reads and writes. Two that share nothing may run in either order.
import type { Node } from "libpg-query";
import type { Change } from "../../plan/change-schema.js";
import { namesInCode } from "../../postgres/sql/definitions.js";
import { findNodes, namesOf, type Statement } from "../../postgres/sql/parser.js";
import { droppedBy, type Named, named, relationsIn } from "../../postgres/sql/statements.js";
import { isSerial } from "./convert/column.js";
import { bodyOf, guardOf } from "./convert/guard.js";

/**
 * A path covers those that start with it. `object` is a type, a function or the like, and `name` an index or a
 * constraint. Under `any` is what the SQL does not tell, such as the table of a dropped index.
 */
export interface ObjectUse {
  readonly path: readonly string[];
  readonly schema?: string | undefined;
  readonly write: boolean;
  /** It is not the change's own table, but one that it refers to or reads in a subquery. */
  readonly foreign?: boolean;
}

type Unknown =
  "labels" | "indexes" | "constraints" | "dependents" | "tables" | "columns" | "code" | "rows" | "sequences";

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

const abroad = (uses: readonly ObjectUse[]): ObjectUse[] => uses.map((use) => ({ ...use, foreign: true }));

function ofChange(change: Change): ObjectUse[] {
  const own = { schema: change.schema, name: ("table" in change && change.table) || "" };
  const columns = (names: readonly string[], on: Named = own): ObjectUse[] =>
    names.map((one) => table(on, "column", one));
  const rules = reading([table(own, "rules"), ...any("indexes")]);
  const attached = [...rules, ...reading(any("constraints", "dependents"))];
  const sequences = reading(any("sequences"));
  // A dropped column takes its indexes and constraints along, and so frees their names.
  const freed = table(own, "freed");
  switch (change.op) {
    case "addColumn":
      return [...columns([change.column]), ...(isSerial(change.type) ? sequences : [])];
    case "setDefault":
    case "setNotNull":
      return columns([change.column]);
    case "dropNotNull":
      return [...columns([change.column]), ...reading([table(own, "rules")])];
    case "dropColumn":
      return [...columns([change.column]), ...attached, ...any("columns"), ...sequences, freed];
    case "changeColumnType":
      return [...columns([change.column]), ...attached, ...any("columns")];
    case "renameColumn":
      return [...columns([change.from, change.to]), ...attached];
    case "backfill":
      return [...columns(Object.keys(change.set ?? {})), ...rules, ...reading(any("code", "rows"))];
    case "deleteRows":
      // Foreign keys carry it to other tables.
      return [
        table(own, "column"),
        ...any("rows"),
        ...reading([table(own, "rules"), ...any("code", "constraints", "tables")]),
      ];
    case "createTable": {
      const counts = change.columns.some(({ type, identity }) => identity || isSerial(type));
      return [table(own), ...each("object", own.name), ...name(`${own.name}_pkey`), ...(counts ? sequences : [])];
    }
    case "renameTable":
      return [table(own), table({ ...own, name: change.to }), ...name(own.name), ...name(change.to)];
    case "dropTable":
      return [table(own), ...each("object", own.name), ...attached, ...any("tables", "columns"), ...sequences];
    case "createIndex": {
      const keys = change.columns.flatMap((key) => (typeof key === "string" ? key : "column" in key ? key.column : []));
      const unique = change.unique ? [table(own, "keys")] : [];
      return [...name(change.name), ...unique, ...reading([freed, ...columns([...keys, ...(change.include ?? [])])])];
    }
    case "addConstraint": {
      const { unique, primaryKey, foreignKey } = change;
      const named = [...name(change.name), ...reading([freed])];
      if (primaryKey) return [...named, table(own, "keys"), table(own, "rules"), ...columns(primaryKey)];
      if (unique) return [...named, table(own, "keys"), ...reading(columns(unique))];
      // The number of a check on several columns depends on those that are left.
      if (!foreignKey)
        return change.renumber && change.name === `${own.name}_check` ? [...named, table(own, "rules")] : named;
      const { schema, table: target, columns: keys } = foreignKey.references;
      const other = { schema, name: target };
      const ends = abroad([...(keys ? columns(keys, other) : [table(other, "column")]), table(other, "keys")]);
      return [...named, ...reading([...columns(foreignKey.columns), ...ends])];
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
  // ALTER TABLE has got here for an index or a sequence.
  if (/_(SEQUENCE|TABLE)$/.test(renameType) && own)
    return [
      ...[own.name, newname].flatMap((one) => [...name(one), ...each("object", one)]),
      table(own),
      ...any("sequences", ...(renameType === "OBJECT_TABLE" ? (["indexes"] as const) : [])),
    ];
  if (renameType !== "OBJECT_TYPE" || !object || !("List" in object)) return EVERYTHING;
  // The steps of a change spell the types of the columns that it copies.
  return [
    ...each("object", ...namesOf(object.List.items).slice(-1), newname),
    { path: ["table"], write: false },
    ...any("columns"),
  ];
}

/** A sequence that is made, altered or set. */
function ofSequence(node: Node, text: string, relations: readonly Named[]): ObjectUse[] {
  const option = findNodes(node, "DefElem").find(({ defname }) => defname === "owned_by");
  const [column = "", owner] = findNodes(option, "String")
    .map(({ sval }) => sval)
    .reverse();
  return [
    ...relations.flatMap((one) => ("SelectStmt" in node ? [] : [table(one), ...each("object", one.name)])),
    ...(owner === undefined ? [] : reading([table({ schema: undefined, name: owner }, "column", column)])),
    ...("CreateSeqStmt" in node && !/owned/i.test(text) ? [] : [...any("sequences"), ...reading(any("rows"))]),
  ];
}

function setsSequence(node: Node): boolean {
  const calls = findNodes(node, "FuncCall").map(({ funcname }) => namesOf(funcname).at(-1) ?? "");
  return calls.includes("setval") && calls.every((call) => /^(setval|max|pg_get_serial_sequence)$/.test(call));
}

function ofSql({ node, text }: Statement): ObjectUse[] {
  const relations = relationsIn(node);
  const whole = relations.map((one) => table(one));
  const rules = reading(any("indexes", "constraints", "code", "rows", "sequences"));
  if ("UpdateStmt" in node && !node.UpdateStmt.withClause) {
    const own = named(node.UpdateStmt.relation);
    const set = findNodes(node.UpdateStmt.targetList, "ResTarget").map((one) => table(own, "column", one.name ?? ""));
    const defaults = findNodes(node, "SetToDefault").length > 0 ? reading(whole) : [];
    return [...set, ...defaults, ...reading([table(own, "rules"), ...any("indexes", "code", "rows")])];
  }
  if ("InsertStmt" in node && !node.InsertStmt.withClause) {
    return [table(named(node.InsertStmt.relation)), ...rules, ...reading(any("tables"))];
  }
  if (changesRows(node)) return [...whole, ...rules, ...any("rows"), ...reading(any("tables"))];
  if ("CreateSeqStmt" in node || "AlterSeqStmt" in node || ("SelectStmt" in node && setsSequence(node)))
    return ofSequence(node, text, relations);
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
  const made =
    "ViewStmt" in node ? node.ViewStmt.view : "CreateTableAsStmt" in node && node.CreateTableAsStmt.into?.rel;
  if (made) {
    // A query may group by a primary key alone.
    const sources = relations.flatMap((one) => [table(one, "keys"), table(one, "rules")]);
    const rows = "ViewStmt" in node ? [] : any("rows", "code");
    return [
      table(named(made)),
      ...each("object", made.relname ?? ""),
      ...reading([...sources, ...any("dependents"), ...rows]),
    ];
  }
  if ("CommentStmt" in node) {
    const { objtype, object } = node.CommentStmt;
    const [last = "", owner = ""] = findNodes(object, "String")
      .map(({ sval }) => sval)
      .reverse();
    if (objtype === "OBJECT_COLUMN") return [table({ schema: undefined, name: owner }, "column", last)];
    return objtype === "OBJECT_TABLE" ? [table({ schema: undefined, name: last }, "comment")] : inCode(text);
  }
  if (["CompositeTypeStmt", "CreateDomainStmt", "CreateEnumStmt"].some((kind) => kind in node))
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
  const references = findNodes(node, "ColumnRef").map(({ fields }) => namesOf(fields));
  const isJoinedByName = findNodes(node, "JoinExpr").some(({ usingClause, isNatural }) => usingClause || isNatural);
  const ranges = findNodes(node, "RangeVar");
  const onTables = [...new Map(relations.map((one) => [`${one.schema}\0${one.name}`, one])).values()].flatMap((one) => {
    const others = new Set(
      ranges.flatMap(({ relname, alias }) => (relname === one.name ? [] : (alias?.aliasname ?? relname))),
    );
    for (const { relname, alias } of ranges) if (relname === one.name) others.delete(alias?.aliasname ?? relname);
    const isTarget = change !== undefined && "table" in change && change.table === one.name;
    if (change && "table" in change && !isTarget) others.add(change.table);
    const columns = new Set(
      references.flatMap((parts) => (parts.length > 1 && others.has(parts.at(-2)) ? [] : parts.slice(-1))),
    );
    const isBroad = isJoinedByName || columns.has("*");
    const uses = [
      table(one, "self"),
      ...(isBroad ? [table(one, "column")] : [...columns].map((column) => table(one, "column", column))),
    ];
    const isRead = !isTarget || ranges.some(({ relname }) => relname === one.name);
    return [...(isTarget ? uses : []), ...(isRead ? abroad(uses) : [])];
  });
  const words = change?.op === "createEnum" || change?.op === "addEnumValue" ? [] : [...namesInCode(text)];
  const labels = words.length > 0 && text.includes("'") ? any("labels") : [];
  const rest = words.map((word): ObjectUse => ({ path: ["object", word], write: false }));
  return [...reading([...onTables, ...labels]), ...rest];
}

export function objectsUsedBy(given: Statement, change: Change | undefined): ObjectUse[] {
  const statement = (change && guardOf(given.node)?.statement) ?? given;
  const { node } = statement;
  const cascades = /cascade/i.test(statement.text) && JSON.stringify(node).includes('"DROP_CASCADE"');
  // A type takes columns with it. A table, a column or a view takes only views and constraints.
  const isNarrow =
    ["dropTable", "dropColumn", "dropConstraint", "dropIndex"].includes(change?.op ?? "") ||
    droppedBy(node, "OBJECT_VIEW", "OBJECT_MATVIEW", "OBJECT_TRIGGER").length > 0;
  if (cascades && !isNarrow) return EVERYTHING;
  return [
    ...(change ? ofChange(change) : ofSql(statement)),
    ...mentions(statement, change),
    ...(cascades ? any("dependents") : []),
    ...(cascades && change ? any("constraints") : []),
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

export function kindOf(one: ObjectUse, other: ObjectUse): string {
  const { path } = one.path.length < other.path.length ? one : other;
  return (path[0] === "any" ? path[1] : (path[2] ?? path[0])) ?? "everything";
}

/** Whether the order of the two matters, other than for what waits until columns are gone. */
export function collide(before: readonly ObjectUse[], after: readonly ObjectUse[]): boolean {
  return before.some((earlier) =>
    after.some(
      (later) =>
        (earlier.write || later.write) &&
        meets(earlier, later) &&
        !["columns", "freed"].includes(kindOf(earlier, later)),
    ),
  );
}

/** A write stands for a read of the same thing. */
export function distinct(objectsUsed: readonly ObjectUse[]): ObjectUse[] {
  const writesLast = objectsUsed.toSorted((one, other) => Number(one.write) - Number(other.write));
  return [...new Map(writesLast.map((use) => [`${use.schema}\0${use.foreign}\0${use.path.join("\0")}`, use])).values()];
}
