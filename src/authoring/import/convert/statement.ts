// The change that does what one statement does, taken by itself.
import type { AlterEnumStmt, CreateEnumStmt, DropStmt, Node, RenameStmt } from "libpg-query";
import { type Change, changeSchema } from "../../../plan/change-schema.js";
import { findNodes, namesOf, type Statement } from "../../../postgres/sql/parser.js";
import { dotted, droppedBy } from "../../../postgres/sql/statements.js";
import { Words } from "../words.js";
import { alterTable, columnsIn } from "./alter-table.js";
import type { Conversion } from "./conversion.js";
import { createIndex, createTable } from "./create.js";
import { type Guard, guardOf } from "./guard.js";
import { CASCADES, type Names, NO_EQUAL, onTable } from "./names.js";
import { rows } from "./rows.js";

const MAY_EXIST = "the constraint may exist already";

function drop(statement: DropStmt): Conversion {
  const { removeType = "", objects = [], behavior, missing_ok: ifExists } = statement;
  const types = findNodes(objects, "TypeName").map(({ names }) => namesOf(names));
  const [parts] = removeType === "OBJECT_TYPE" ? types : droppedBy({ DropStmt: statement }, removeType);
  if (!parts || objects.length > 1) return {};
  const { schema, name } = dotted(parts);
  const why = behavior === "DROP_CASCADE" ? CASCADES : undefined;
  if (removeType === "OBJECT_TABLE") return { change: { op: "dropTable", schema, table: name, ifExists }, why };
  if (removeType === "OBJECT_INDEX") return { change: { op: "dropIndex", schema, name, ifExists }, why };
  return removeType === "OBJECT_TYPE" ? { change: { op: "dropEnum", schema, name, ifExists }, why } : {};
}

function rename({
  renameType,
  relationType,
  relation,
  subname = "",
  newname: to = "",
  missing_ok,
}: RenameStmt): Conversion {
  const why = missing_ok ? "its table may not exist" : undefined;
  // ALTER TABLE renames an index or a sequence too, and migrations use it so.
  if (renameType === "OBJECT_TABLE" && !/_(seq|pkey|key|idx|index)\d*$/.test(relation?.relname ?? ""))
    return { change: { op: "renameTable", ...onTable(relation), to }, why };
  if (renameType !== "OBJECT_COLUMN" || relationType !== "OBJECT_TABLE") return {};
  return { change: { op: "renameColumn", ...onTable(relation), from: subname, to }, why };
}

function alterEnum({ typeName, oldVal, newVal = "", newValNeighbor }: AlterEnumStmt, words: Words): Conversion {
  const type = dotted(namesOf(typeName));
  if (oldVal !== undefined || words.is(words.afterName(2), "rename"))
    return { change: { op: "renameEnumValue", ...type, from: oldVal ?? "", to: newVal } };
  const why = newValNeighbor === undefined ? undefined : "a change adds its label last";
  return { change: { op: "addEnumValue", ...type, value: newVal }, why };
}

function createEnum({ typeName, vals }: CreateEnumStmt): Conversion {
  return { change: { op: "createEnum", ...dotted(namesOf(typeName)), values: namesOf(vals) } };
}

/** A guarded statement, as a change that has the same condition. */
function guarded({ statement }: Guard, names: Names): Conversion {
  const { change, why } = attempt(statement.node, statement.text, names);
  if (change?.op === "createEnum" || change?.op === "createIndex" || change?.op === "addColumn")
    return { change: { ...change, ifNotExists: true }, why };
  if (change?.op !== "addConstraint") return {};
  const { schema, table, name, foreignKey } = change;
  if (names.state(schema, name) === "made") return { change, why: MAY_EXIST };
  const isNew = names.state(schema, name) === "dropped" || names.isNew(change);
  if (isNew || foreignKey?.columns.some((column) => names.isNew(change, column))) return { change, why };
  if (names.state(schema, table) !== "made") return { change, why: MAY_EXIST };
  // Its table has a condition too, so the constraint can only be left from an earlier run of the same migration.
  return { change, why, first: [{ op: "dropConstraint", schema, table, name, ifExists: true }] };
}

function attempt(node: Node, text: string, names: Names): Conversion {
  if ("AlterTableStmt" in node) return alterTable(new Words(text), node.AlterTableStmt, names);
  if ("CreateStmt" in node) return createTable(new Words(text), node.CreateStmt);
  if ("IndexStmt" in node) return createIndex(new Words(text), node.IndexStmt, names);
  if ("UpdateStmt" in node || "DeleteStmt" in node) return rows({ node, text });
  if ("AlterEnumStmt" in node) return alterEnum(node.AlterEnumStmt, new Words(text));
  if ("CreateEnumStmt" in node) return createEnum(node.CreateEnumStmt);
  if ("DropStmt" in node) return drop(node.DropStmt);
  if ("RenameStmt" in node) return rename(node.RenameStmt);
  const guard = guardOf(node);
  return guard ? guarded(guard, names) : {};
}

/** Keeps `names` up to date, and leaves out a condition whose answer the migration itself gives. */
function track(change: Change, names: Names): Change {
  const name = "name" in change ? change.name : change.op.endsWith("Table") && "table" in change ? change.table : "";
  if (!/^(create|drop|addConstraint)/.test(change.op) || name === "") return change;
  const wasDropped = names.state(change.schema, name) === "dropped";
  names.record(change.schema, name, change.op.startsWith("drop") ? "dropped" : "made");
  return wasDropped && "ifNotExists" in change ? { ...change, ifNotExists: undefined } : change;
}

function isOnNewColumn(change: Change, node: Node, names: Names): boolean {
  if (change.op !== "addConstraint") return false;
  const columns = change.unique ?? change.foreignKey?.columns ?? columnsIn(node);
  return (!change.check || columns.length === 1) && columns.some((column) => names.isNew(change, column));
}

export function convert({ node, text }: Statement, names: Names): Conversion {
  const { change, why, first } = attempt(node, text, names);
  const isValid = change && changeSchema.safeParse(change).success;
  names.follow(node, isValid ? change : undefined);
  if (isValid) return { change: track(change, names), why, first, onNewColumn: isOnNewColumn(change, node, names) };
  if ("CreateStmt" in node)
    names.record(node.CreateStmt.relation?.schemaname, node.CreateStmt.relation?.relname ?? "", "made");
  return { why: why ?? NO_EQUAL };
}
