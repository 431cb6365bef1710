import type { AlterTableCmd, AlterTableStmt } from "libpg-query";
import { findNodes } from "../../postgres/sql/parser.js";
import { addColumn, changeType, setDefault } from "./columns.js";
import { addConstraint, setNotNull, validateConstraint } from "./constraints.js";
import { dropColumn } from "./removals.js";
import type { Site } from "./site.js";
import type { Table } from "./table.js";
import { dropUnique } from "./uniques.js";

const REWRITES: Readonly<Record<string, string>> = {
  AT_SetTableSpace: "SET TABLESPACE",
  AT_SetLogged: "SET LOGGED",
  AT_SetUnLogged: "SET UNLOGGED",
  AT_SetAccessMethod: "SET ACCESS METHOD",
  AT_SetExpression: "SET EXPRESSION",
};

/** Their lock lets reads and writes go on. */
const UNBLOCKING = [
  "AT_ValidateConstraint",
  "AT_SetStatistics",
  "AT_SetOptions",
  "AT_ResetOptions",
  "AT_SetRelOptions",
  "AT_ResetRelOptions",
  "AT_ClusterOn",
  "AT_DropCluster",
  "AT_AttachPartition",
];

export function rewrites(site: Site, table: Table, command: string): void {
  site.bySize(table, {
    code: "table-rewrite",
    message: `${command} rewrites ${table.label} while its reads and writes are blocked.`,
    safe: "Copy the rows to a new table in batches, or use pg_repack, or run it in a maintenance window.",
  });
}

function attach(site: Site, parent: Table, partition: Table): void {
  parent.fresh &&= partition.fresh;
  if ([...partition.checks.values()].some(({ valid }) => valid)) return;
  site.bySize(partition, {
    code: "scan-under-lock",
    message: `Attaching ${partition.label} scans it while its reads and writes are blocked.`,
    safe: "First give it a check that matches its bounds: add it NOT VALID, commit, and validate it.",
  });
}

function dropConstraint(site: Site, table: Table, name: string, mayBeAbsent = false): void {
  const [check, index] = [table.checks.get(name), table.indexes.get(name)];
  if (check) table.dropCheck(check);
  if (index) table.dropIndex(index);
  if (index || !(check || table.fresh || (mayBeAbsent && table.listed)))
    dropUnique(site, { schema: table.relation.schema, name }, index && { table, index });
}

function apply(
  site: Site,
  table: Table,
  { subtype = "AT_SetOptions", name = "", def, missing_ok }: AlterTableCmd,
): void {
  const definition = def && "ColumnDef" in def ? def.ColumnDef : {};
  const command = REWRITES[subtype];
  if (command) rewrites(site, table, command);
  else if (subtype === "AT_AddColumn") addColumn(site, table, definition, missing_ok);
  else if (subtype === "AT_DropColumn") dropColumn(site, table, table.column(name), missing_ok);
  else if (subtype === "AT_AlterColumnType") changeType(site, table, table.column(name), definition);
  else if (subtype === "AT_ColumnDefault") setDefault(site, table, table.column(name), def);
  else if (subtype === "AT_AddIdentity") table.column(name).hasDefault = true;
  else if (subtype === "AT_SetNotNull") setNotNull(site, table, table.column(name));
  else if (subtype === "AT_DropNotNull") table.column(name).notNull = false;
  else if (subtype === "AT_ValidateConstraint") validateConstraint(site, table, name);
  else if (subtype === "AT_AddConstraint" && def && "Constraint" in def) addConstraint(site, table, def.Constraint);
  else if (subtype === "AT_AttachPartition")
    attach(site, table, site.schema.table(findNodes(def, "PartitionCmd")[0]?.name));
  else if (subtype === "AT_DropConstraint") dropConstraint(site, table, name, missing_ok);
}

/** Where each action starts, if they may be on different lines. The parser gives them no position. */
function positions(site: Site, { relation = {}, cmds = [] }: AlterTableStmt): (number | undefined)[] {
  if (!site.text.includes("\n")) return [];
  const { tokens } = site;
  const parts = [relation.catalogname, relation.schemaname, relation.relname].filter(Boolean).length;
  let next = tokens.findIndex(({ start }) => start === relation.location) + 2 * parts - 1;
  return cmds.map(() => {
    const start = tokens[next]?.start;
    next += site.clauseAt(start ?? 0).length + 1;
    return start;
  });
}

export function alterTable(site: Site, statement: AlterTableStmt): void {
  if (statement.objtype === "OBJECT_FOREIGN_TABLE" || statement.objtype === "OBJECT_SEQUENCE") return;
  const index = { schema: statement.relation?.schemaname, name: statement.relation?.relname ?? "" };
  const isIndex = statement.objtype === "OBJECT_INDEX";
  const table = (isIndex ? site.schema.index(index)?.table : undefined) ?? site.schema.table(statement.relation);
  const starts = positions(site, statement);
  const actions = findNodes(statement.cmds, "AlterTableCmd")
    .map((action, at) => ({ action, start: starts[at] }))
    .filter(({ action }) => !isIndex || action.subtype === "AT_SetTableSpace");
  if (actions.some(({ action }) => !UNBLOCKING.includes(action.subtype ?? ""))) site.transaction.locked.add(table);
  // PostgreSQL runs the drops first, so a check that is dropped beside SET NOT NULL no longer spares the scan.
  const rank = ({ subtype }: AlterTableCmd): number => Number(!subtype?.startsWith("AT_Drop"));
  for (const { action, start } of actions.sort((one, other) => rank(one.action) - rank(other.action))) {
    site.at = start;
    apply(site, table, action);
  }
}
