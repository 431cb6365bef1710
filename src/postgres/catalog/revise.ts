// The catalog as a plan's own statements will leave it, for those that cannot be tried without blocking traffic.

import type { Relation } from "../../plan/step.js";
import { namesInCode } from "../sql/definitions.js";
import { findNodes, namesOf, type Statement, scan } from "../sql/parser.js";
import { addedColumns, dotted, droppedBy, type Named, named } from "../sql/statements.js";
import type { Untried } from "./code-model.js";
import { type Attachment, type Catalog, type Column, type Enum, sameRelation, type Table, type View } from "./model.js";
import { locate, searchPathWith } from "./read.js";

const PLAIN = {
  identity: null,
  generated: false,
  sequence: null,
  statistics: null,
  options: [],
  grants: [],
  comment: null,
};

function redefine(view: View, table: Table, { text, node }: Statement): View {
  const query = Buffer.from(text).toString("utf8", scan(text).find((token) => token.text.toLowerCase() === "as")?.end);
  const names = findNodes(node, "A_Star").length > 0 ? undefined : namesInCode(query);
  return { ...view, query, reads: table.columns.map(({ name }) => name).filter((name) => names?.has(name) ?? true) };
}

function reviseTable(catalog: Catalog, table: Table, statement: Untried): Table {
  const { node } = statement;
  const place = { ...catalog, searchPath: searchPathWith(statement.schema, catalog.searchPath) };
  const is = (name: Named, relation: Relation): boolean => sameRelation(locate(place, name), relation);
  const stays = (kind: string) => (each: Attachment) =>
    !droppedBy(node, kind).some((parts) => parts.at(-1) === each.name && is(dotted(parts.slice(0, -1)), each.table));
  const droppedViews = droppedBy(node, "OBJECT_VIEW", "OBJECT_MATVIEW").map(dotted);
  const droppedCode = droppedBy(node, "OBJECT_FUNCTION", "OBJECT_PROCEDURE", "OBJECT_ROUTINE").map((parts) =>
    parts.at(-1),
  );
  const added = addedColumns(statement).flatMap(({ table: owner, type: spelling, ...column }): Column[] => {
    const type = catalog.types.get(spelling);
    const isNew = is(owner, table.relation) && !table.columns.some(({ name }) => name === column.name);
    return isNew && typeof type === "object" ? [{ ...PLAIN, ...column, type }] : [];
  });
  const constraints = findNodes(node, "AlterTableCmd").filter(({ subtype }) => subtype === "AT_DropConstraint");
  const isKept = ({ name, table: on }: Attachment): boolean =>
    statement.phase !== "expand" ||
    !(
      droppedBy(node, "OBJECT_INDEX").some((parts) => is(dotted(parts), { schema: on.schema, name })) ||
      ("AlterTableStmt" in node &&
        is(named(node.AlterTableStmt.relation), on) &&
        constraints.some((each) => each.name === name))
    );
  // PostgreSQL tracks a function only while it has a parsed body.
  const [made] = findNodes(node, "CreateFunctionStmt").filter((each) => !each.sql_body);
  const untied = [
    ...[...droppedCode, namesOf(made?.funcname).at(-1)].map((name) => ["function", name]),
    ...droppedBy(node, "OBJECT_RULE").map((parts) => ["rule", parts.at(-1)]),
    ...droppedBy(node, "OBJECT_POLICY").map((parts) => ["policy", parts.at(-1)]),
  ];
  const remaining = (dependents: Table["dependents"]): Table["dependents"] =>
    dependents.filter(
      (each) => !untied.some(([kind = "", name]) => each.name === name && each.description.startsWith(kind)),
    );
  return {
    ...table,
    dependents: remaining(table.dependents),
    indexes: table.indexes.filter(isKept),
    checks: table.checks.filter(isKept),
    foreignKeys: table.foreignKeys.filter(isKept),
    columns: [...table.columns, ...added],
    views: table.views
      .filter(({ relation }) => !droppedViews.some((name) => is(name, relation)))
      .map((view) => ({ ...view, dependents: remaining(view.dependents) }))
      .map((view) =>
        "ViewStmt" in node && is(named(node.ViewStmt.view), view.relation) ? redefine(view, table, statement) : view,
      ),
    triggers: table.triggers.filter(stays("OBJECT_TRIGGER")),
    policies: table.policies.filter(stays("OBJECT_POLICY")),
    routines: table.routines.filter(({ name }) => !droppedCode.includes(name)),
  };
}

function reviseEnum(catalog: Catalog, type: Enum, { node, schema }: Untried): Enum {
  const place = { ...catalog, searchPath: searchPathWith(schema, catalog.searchPath) };
  const dropped = droppedBy(node, "OBJECT_VIEW", "OBJECT_MATVIEW").map((parts) => locate(place, dotted(parts)));
  const gone = type.inViews.filter(({ view }) => dropped.some((each) => sameRelation(each, view)));
  return { ...type, dependents: type.dependents.filter((each) => !gone.some(({ dependent }) => dependent === each)) };
}

export function reviseCatalog(catalog: Catalog, statements: readonly Untried[]): Catalog {
  const revise = (table: Table): Table => statements.reduce((at, each) => reviseTable(catalog, at, each), table);
  const tables = catalog.tables.map(revise);
  const relations = new Map([...catalog.relations].map(([schema, names]) => [schema, new Map(names)]));
  const kept = new Set(tables.flatMap(({ indexes }) => indexes));
  for (const index of catalog.tables.flatMap(({ indexes }) => indexes))
    if (!kept.has(index)) relations.get(index.table.schema)?.delete(index.name);
  // Those of tables that the plan does not name.
  for (const { node, schema } of statements.filter(({ phase }) => phase === "expand")) {
    const place = { ...catalog, searchPath: searchPathWith(schema, catalog.searchPath) };
    for (const index of droppedBy(node, "OBJECT_INDEX").map((parts) => locate(place, dotted(parts))))
      relations.get(index.schema)?.delete(index.name);
  }
  const enums = catalog.enums.map((type) => statements.reduce((at, each) => reviseEnum(catalog, at, each), type));
  return { ...catalog, tables, relations, enums, code: { ...catalog.code, pending: statements } };
}
