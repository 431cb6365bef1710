// A change as the plain DDL that ends in the same schema, as far as the rules need to know of it.
import type { Change, ChangeOf } from "../../plan/change-schema.js";
import { ident, idents, literal } from "../../postgres/sql/quote.js";

type Column = Pick<ChangeOf<"addColumn">, "column" | "type" | "unique" | "references">;

const nameOf = (schema: string | undefined, name: string): string =>
  schema === undefined ? ident(name) : `${ident(schema)}.${ident(name)}`;

function referenceTo(
  { schema, table }: { schema?: string | undefined; table: string },
  onDelete: string | undefined,
): string {
  return `references ${nameOf(schema, table)}${onDelete === undefined ? "" : ` on delete ${onDelete}`}`;
}

function definitionOf({ column, type, unique, references }: Column): string {
  const key = references ? referenceTo(references, references.onDelete) : "";
  return `${ident(column)} ${type}\n${unique ? "unique" : ""} ${key}`;
}

function constraintOf({ unique, primaryKey, foreignKey }: ChangeOf<"addConstraint">): string[] {
  if (foreignKey)
    return [
      `add foreign key (${idents(foreignKey.columns)}) ${referenceTo(foreignKey.references, foreignKey.onDelete)}`,
    ];
  const key = unique ?? primaryKey;
  return key ? [`add unique (${idents(key)})`] : [];
}

function actionsOf(change: Change): string[] {
  if (change.op === "addColumn") return [`add ${definitionOf(change)}`];
  if (change.op === "addConstraint") return constraintOf(change);
  if (change.op === "dropColumn") return [`drop ${ident(change.column)}`];
  if (change.op === "changeColumnType") return [`alter ${ident(change.column)} type ${change.type}`];
  if (change.op === "renameColumn") return [`rename ${ident(change.from)} to ${ident(change.to)}`];
  if (change.op === "renameTable") return [`rename to ${ident(change.to)}`];
  if (change.op !== "replaceColumns") return [];
  const lost = change.remove.filter(({ down }) => down === undefined);
  return [
    ...lost.map(({ column }) => `drop ${ident(column)}`),
    ...change.add.map((each) => `add ${definitionOf(each)}`),
  ];
}

export function plainSql(change: Exclude<Change, { op: "sql" }>): string[] {
  if (change.op === "createEnum") return [`create type ${nameOf(change.schema, change.name)} as enum ()`];
  if (change.op === "addEnumValue")
    return [`alter type ${nameOf(change.schema, change.name)} add value ${literal(change.value)}`];
  if (!("table" in change) || change.table === undefined) return [];
  const table = nameOf(change.schema, change.table);
  if (change.op === "dropTable") return [`drop table ${table}`];
  if (change.op === "createTable") {
    const key = change.primaryKey ? [`primary key (${idents(change.primaryKey)})`] : [];
    return [`create table ${table} (${[...change.columns.map(definitionOf), ...key].join(", ")})`];
  }
  if (change.op === "createIndex") {
    const keys = change.columns.map((key) =>
      typeof key === "string" ? ident(key) : "column" in key ? ident(key.column) : "(null)",
    );
    const where = change.where === undefined ? "" : ` where ${change.where}`;
    return [`create index concurrently ${ident(change.name)} on ${table} (${keys.join(", ")})${where}`];
  }
  return actionsOf(change).map((action) => `alter table ${table} ${action}`);
}
