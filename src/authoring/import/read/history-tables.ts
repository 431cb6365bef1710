// What a migration tool does to its own history. An application may well have a table of the same name.
import type { Node } from "libpg-query";
import { findNodes, namesOf, type Statement } from "../../../postgres/sql/parser.js";
import { relationsIn } from "../../../postgres/sql/statements.js";
import type { LogFormat } from "./logs.js";

type Format = LogFormat | "sql";

const history = (tool: string, columns: string) => ({ tool, columns: columns.split(" ") });
const SEQUELIZE = history("sequelize", "name createdAt updatedAt");
const TYPEORM = history("typeorm", "id timestamp name");
const HISTORIES = new Map([
  [
    "_prisma_migrations",
    history("prisma", "id checksum finished_at migration_name logs rolled_back_at started_at applied_steps_count"),
  ],
  ["schema_migrations", history("ecto", "version inserted_at dirty")],
  ["SequelizeMeta", SEQUELIZE],
  ["SequelizeData", SEQUELIZE],
  ["typeorm_metadata", history("typeorm", "type database schema table name value")],
  ["typeorm_migrations", TYPEORM],
  ["migrations", TYPEORM],
]);
const USES = ["InsertStmt", "UpdateStmt", "DeleteStmt", "SelectStmt", "LockStmt"];

const isUse = (node: Node): boolean => USES.some((kind) => kind in node);

function columnsIn(node: Node): string[] {
  return [
    ...findNodes(node, "ColumnDef").map(({ colname }) => colname),
    ...findNodes(node, "ResTarget").map(({ name }) => name),
    ...findNodes(node, "ColumnRef").map(({ fields }) => namesOf(fields).at(-1)),
  ].flatMap((name) => (name && name !== "*" ? [name] : []));
}

function isToolsOwn(node: Node, table: string, format: Format): boolean {
  const known = HISTORIES.get(table);
  if (!known) return false;
  const columns = columnsIn(node);
  if (!columns.every((name) => known.columns.includes(name))) return false;
  // Only a log shows the tool making its table.
  if (format !== "sql") return format === known.tool && (isUse(node) || ("CreateStmt" in node && columns.length > 0));
  return isUse(node) && (known !== TYPEORM || (columns.includes("timestamp") && columns.includes("name")));
}

/** A table that the migration itself defines or changes is the application's, and so are its rows. */
export function bookkeepingIn(statements: readonly Statement[], format: Format): Set<Statement> {
  const defined = new Set<string>();
  const own = new Set<Statement>();
  for (const statement of statements) {
    const { node } = statement;
    const tables = relationsIn(node).map(({ name }) => name);
    const isOwn = (table: string): boolean =>
      (format !== "sql" || !defined.has(table)) && isToolsOwn(node, table, format);
    if (tables.length > 0 && tables.every(isOwn)) own.add(statement);
    else if (!isUse(node)) for (const table of tables) defined.add(table);
  }
  return own;
}
