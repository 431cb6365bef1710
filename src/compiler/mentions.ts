// What a plan's changes name, found by the keys that every kind of change shares.

import { type Change, isOnRows } from "../plan/change-schema.js";
import type { Mentions, Name } from "../postgres/catalog/read.js";
import { parseExpression } from "../postgres/sql/expression.js";
import { addedColumns, relationsIn, splitStatements } from "../postgres/sql/statements.js";

type Fields = Readonly<Record<string, unknown>>;

function objectsIn(value: unknown): Fields[] {
  if (Array.isArray(value)) return value.flatMap(objectsIn);
  if (typeof value !== "object" || value === null) return [];
  return [value as Fields, ...Object.values(value).flatMap(objectsIn)];
}

function texts(objects: readonly Fields[], ...keys: readonly string[]): string[] {
  return objects.flatMap((fields) => keys.map((key) => fields[key]).filter((value) => typeof value === "string"));
}

function tableOf({ schema, table }: Fields): Name[] {
  return typeof table === "string" ? [{ name: table, schema: typeof schema === "string" ? schema : undefined }] : [];
}

export const isEnumChange = (change: Change): change is Extract<Change, { op: `${string}Enum${string}` }> =>
  change.op.includes("Enum");

export function mentionsOf(changes: readonly Change[]): Mentions {
  const statements = changes.flatMap((change) => (change.op === "sql" ? splitStatements(change.up, "up") : []));
  const assigned = changes.flatMap((change) => (change.op === "backfill" ? Object.values(change.set ?? {}) : []));
  // The `up` of an `sql` change is no expression, and the keys of a `set` are the user's column names.
  const declared = objectsIn(changes.flatMap((change) => (change.op === "sql" ? [] : [{ ...change, set: undefined }])));
  return {
    indexes: changes.filter((change) => change.op === "dropIndex"),
    constraints: changes.flatMap((change) => (change.op === "dropConstraint" ? [change.name] : [])),
    enums: changes.flatMap((change) =>
      isEnumChange(change)
        ? [{ ...change, users: change.op === "renameEnumValue" || change.op === "setEnumValues" }]
        : [],
    ),
    schemas: changes.flatMap((change) => (change.op === "sql" ? (change.schema ?? []) : [])),
    scripts: statements.map(({ text }) => text),
    tables: declared.flatMap(tableOf),
    types: [...texts(declared, "type"), ...statements.flatMap(addedColumns).map(({ type }) => type)],
    expressions: [...texts(declared, "default", "up", "down", "fill", "where", "check", "expression"), ...assigned],
  };
}

interface DeclaredPath {
  readonly owner: Name;
  readonly columns: readonly string[];
  readonly isOnlyRead?: true;
}

/** The columns that a change names, under its table. Without any, it stands for the whole table. */
export function declaredPaths(change: Change): DeclaredPath[] {
  if (change.op === "createIndex") {
    const { schema, table: name, columns, include = [], where } = change;
    const keys = objectsIn(columns);
    const read = [...texts(keys, "expression"), ...(where === undefined ? [] : [where])].flatMap((sql) =>
      parseExpression(sql).references.flatMap(({ parts }) => parts.slice(-1)),
    );
    const used = [...columns.filter((key) => typeof key === "string"), ...texts(keys, "column"), ...include, ...read];
    const owner = { schema, name };
    return [
      { owner, columns: [`#${change.name}`] },
      { owner, columns: used, isOnlyRead: true },
    ];
  }
  if (change.op === "renameTable") {
    return [change.table, change.to].map((name) => ({ owner: { schema: change.schema, name }, columns: [] }));
  }
  if (change.op === "sql") {
    return splitStatements(change.up, "up").flatMap(({ node }) =>
      relationsIn(node).map(({ name, schema = change.schema }) => ({ owner: { schema, name }, columns: [] })),
    );
  }
  if (isOnRows(change)) return tableOf(change).map((owner) => ({ owner, columns: [] }));
  if (isEnumChange(change) || (change.op === "dropIndex" && !change.table)) return [{ owner: change, columns: [] }];
  return tableOf(change).map((owner) => ({
    owner,
    columns: texts(
      objectsIn(change).filter((each) => each === change || !("table" in each)),
      "column",
      "from",
      "to",
    ),
  }));
}
