// Drops and renames: quick, but the running release still uses the name.
import type { AlterEnumStmt, AlterObjectSchemaStmt, DropStmt, Node, RenameStmt } from "libpg-query";
import { namesOf } from "../../postgres/sql/parser.js";
import { dotted, type Named, named } from "../../postgres/sql/statements.js";
import { cascade } from "./cascade.js";
import { labelOf, ROUTINES } from "./dependents.js";
import type { Report, Site } from "./site.js";
import type { Column, Table } from "./table.js";
import { dropUnique } from "./uniques.js";
import { takeName } from "./views.js";

const RELATIONS = ["OBJECT_TABLE", "OBJECT_VIEW", "OBJECT_MATVIEW", "OBJECT_FOREIGN_TABLE"];
/** The other things that an application's queries name. */
const OBJECTS: Readonly<Record<string, string>> = {
  OBJECT_TYPE: "type",
  OBJECT_DOMAIN: "domain",
  OBJECT_SEQUENCE: "sequence",
  OBJECT_FUNCTION: "function",
  OBJECT_PROCEDURE: "procedure",
  OBJECT_ROUTINE: "routine",
  OBJECT_SCHEMA: "schema",
  OBJECT_EXTENSION: "extension",
};
const DROP_LATER = "Release code that no longer uses it, and drop it afterwards. In a plan:";
const AT_CONTRACT = `${DROP_LATER} an \`sql\` change with \`phase: contract\`.`;

function objectName(node: Node | undefined): Named {
  if (!node) return dotted([]);
  if ("ObjectWithArgs" in node) return dotted(namesOf(node.ObjectWithArgs.objname));
  if ("TypeName" in node) return dotted(namesOf(node.TypeName.names));
  return dotted(namesOf("List" in node ? node.List.items : [node]));
}

/** By `contract`, two gates have said that the old release is gone. */
function breaks(site: Site, report: Omit<Report, "code">): void {
  if (site.setting.phase !== "contract") site.report({ code: "breaking-drop", ...report });
}

function dropData(site: Site, subject: string, op: string): void {
  const message = `Dropping ${subject} breaks the running release if it still uses it.`;
  breaks(site, { message, safe: `${DROP_LATER} \`${op}\`.` });
  site.report({
    code: "irreversible",
    message: `Dropping ${subject} loses its data, with no way back.`,
    safe: `Keep a copy first. In a plan: \`${op}\` with \`archive: true\`.`,
  });
}

export function dropColumn(site: Site, table: Table, column: Column, mayBeAbsent = false): void {
  const absent = mayBeAbsent && table.size !== undefined && !column.type;
  if (!table.fresh && !column.fresh && !absent)
    dropData(site, `the column ${table.label}.${column.name}`, "dropColumn");
  table.dropColumn(column);
}

const isViewAgain = (site: Site, name: Named) => (): boolean => site.schema.find(name).view;

function dropRelation(site: Site, name: Named, { removeType, missing_ok, behavior }: DropStmt): void {
  const table = site.schema.find(name);
  site.schema.drop(table);
  const cascades = behavior === "DROP_CASCADE";
  const object = labelOf({ type: "view", names: [name.name] });
  const losses = cascades && /VIEW$/.test(removeType ?? "") ? cascade(site, object) : undefined;
  site.schema.dependents.drop(object);
  table.columns.clear();
  if (table.fresh || (missing_ok && table.presence === "absent")) return;
  if (removeType === "OBJECT_TABLE") {
    dropData(site, `the table ${table.label}`, "dropTable");
    return;
  }
  const message = `Dropping ${table.label}${cascades ? ", and all that depends on it," : ""} breaks the running release if it still reads it.`;
  const isBack = isViewAgain(site, table.relation);
  breaks(site, {
    message,
    safe: AT_CONTRACT,
    unless: () => isBack() && (losses?.none() ?? !cascades),
    amend: () => (losses && isBack() ? losses.verdict(`Dropping ${table.label}`) : {}),
  });
}

function dropIndex(site: Site, name: Named, concurrent = false): void {
  const found = site.schema.index(name);
  found?.table.dropIndex(found.index);
  dropUnique(site, name, found, concurrent);
  if (concurrent || found?.table.fresh) return;
  if (found) site.transaction.locked.add(found.table);
  site.report({
    code: "blocking-index-drop",
    message: `Dropping the index ${name.name} waits for every query on its table, and new ones wait behind it.`,
    safe: "DROP INDEX CONCURRENTLY, outside a transaction. In a plan: `dropIndex`.",
  });
}

export function drop(site: Site, statement: DropStmt): void {
  const { removeType = "", objects = [], behavior, concurrent } = statement;
  const { made } = site.schema;
  for (const name of objects.map(objectName)) {
    if (RELATIONS.includes(removeType)) dropRelation(site, name, statement);
    if (removeType === "OBJECT_INDEX") dropIndex(site, name, concurrent);
    const cascades = behavior === "DROP_CASCADE";
    const object = labelOf({ type: "function", names: [name.name] });
    const losses = cascades && ROUTINES.includes(removeType) ? cascade(site, object) : undefined;
    if (!OBJECTS[removeType] || made.delete(name.name)) continue;
    const subject = `Dropping the ${OBJECTS[removeType]} ${name.name}`;
    if (cascades) {
      site.report({
        code: "breaking-drop",
        message: `${subject} with CASCADE also drops all that depends on it, columns and tables included.`,
        safe: "Drop each dependent by name, and leave CASCADE out.",
        ...(losses && { unless: losses.none, amend: () => losses.verdict(subject) }),
      });
    }
    if (cascades && !losses) continue;
    // PostgreSQL refuses while a column, default or trigger uses it, and few queries name one themselves.
    const message = `${subject} breaks any query of the running release that names it.`;
    const unless = (): boolean => made.has(name.name) || losses?.none() === false;
    breaks(site, { level: "advice", message, safe: AT_CONTRACT, unless });
  }
}

function renamed(subject: string, to: string, safe: string): Report {
  const message = `Renaming ${subject} to ${to} breaks the running release, which uses the old name.`;
  return { code: "breaking-rename", message, safe };
}

function moveTable(site: Site, table: Table, to: Partial<Table["relation"]>): void {
  const { label, relation } = table;
  site.schema.move(table, to);
  if (table.view) takeName(site, table);
  const safe = "Leave a view under the old name, in the same transaction. In a plan: `renameTable`.";
  site.onTable(table, { ...renamed(label, table.label, safe), unless: isViewAgain(site, relation) });
}

function moveObject(site: Site, kind: string, from: string, to: string): void {
  const { made } = site.schema;
  if (made.delete(from)) {
    made.add(to);
  } else if (OBJECTS[kind]) {
    const safe = "Make the new one beside the old, and drop the old once no release names it.";
    // ORMs rename a serial's sequence along with its table, and defaults follow it.
    const level = kind === "OBJECT_SEQUENCE" ? "advice" : undefined;
    site.report({ ...renamed(`the ${OBJECTS[kind]} ${from}`, to, safe), level, unless: () => made.has(from) });
  }
}

export function rename(
  site: Site,
  { renameType = "OBJECT_TABLE", relation, object, subname, newname = "" }: RenameStmt,
): void {
  const found = relation && subname === undefined ? site.schema.index(named(relation)) : undefined;
  found?.table.renameIndex(found.index, newname);
  if (found || renameType === "OBJECT_INDEX") return;
  if (!relation || renameType === "OBJECT_SEQUENCE") {
    moveObject(site, renameType, relation?.relname ?? subname ?? objectName(object).name, newname);
    return;
  }
  const table = site.schema.table(relation);
  site.transaction.locked.add(table);
  if (RELATIONS.includes(renameType)) moveTable(site, table, { name: newname });
  if (renameType === "OBJECT_TABCONSTRAINT") {
    const [check, index] = [table.checks.get(subname ?? ""), table.indexes.get(subname ?? "")];
    if (check) table.dropCheck(check);
    if (check) table.putCheck({ ...check, name: newname });
    if (index) table.renameIndex(index, newname);
  }
  if (renameType !== "OBJECT_COLUMN" && renameType !== "OBJECT_ATTRIBUTE") return;
  const column = table.column(subname);
  const safe = "Offer both names, kept in step, until every instance uses the new one. In a plan: `renameColumn`.";
  if (!column.fresh) site.onTable(table, renamed(`${table.label}.${subname}`, newname, safe));
  table.renameColumn(column, newname);
}

export function setSchema(
  site: Site,
  { objectType = "OBJECT_TABLE", relation, object, newschema }: AlterObjectSchemaStmt,
): void {
  const name = relation?.relname ?? objectName(object).name;
  if (RELATIONS.includes(objectType)) moveTable(site, site.schema.table(relation), { schema: newschema ?? "" });
  else if (!site.schema.made.has(name)) moveObject(site, objectType, name, `${newschema}.${name}`);
}

export function alterEnum(site: Site, { typeName, oldVal, newVal }: AlterEnumStmt): void {
  const { name } = dotted(namesOf(typeName));
  if (site.schema.made.has(name)) return;
  if (oldVal !== undefined) {
    const safe = "Accept both labels until every instance uses the new one. In a plan: `renameEnumValue`.";
    site.report(renamed(`the label '${oldVal}' of ${name}`, `'${newVal}'`, safe));
    return;
  }
  site.report({
    code: "irreversible",
    message: `PostgreSQL cannot remove the label '${newVal}' from ${name} again.`,
    safe: "Be sure of its spelling, and that the running release can read it.",
  });
}
