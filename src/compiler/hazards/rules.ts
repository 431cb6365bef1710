// Hands each statement to its rule, and keeps the schema up to date.
import type { AlterDomainStmt, CreateStmt, Node, VariableSetStmt } from "libpg-query";
import { findNodes, namesOf } from "../../postgres/sql/parser.js";
import { runsAlone } from "../../postgres/sql/statements.js";
import { alterTable } from "./alter-table.js";
import { addColumn } from "./columns.js";
import { addConstraint } from "./constraints.js";
import { createIndex, hasOption, lock, refresh, reindex, rewriteAll, truncate } from "./maintenance.js";
import { alterEnum, drop, rename, setSchema } from "./removals.js";
import type { Site } from "./site.js";
import { setTimeZone } from "./time-zone.js";
import { createFromQuery, createView } from "./views.js";
import { writes } from "./writes.js";

const QUERIES = ["UpdateStmt", "DeleteStmt", "MergeStmt", "InsertStmt", "SelectStmt", "CreateTableAsStmt"];

const bare = (parts: readonly Node[] | undefined): string => namesOf(parts).at(-1) ?? "";

function createTable(
  site: Site,
  { relation, if_not_exists, tableElts = [], partspec, inhRelations, ofTypename }: CreateStmt,
): void {
  // In a block it is likely to stand under a test of its own.
  const table = site.schema.create(relation, if_not_exists || site.setting.block !== undefined);
  if (!table) return;
  table.partitioned = partspec !== undefined;
  table.listed = !inhRelations && !ofTypename && !tableElts.some((element) => "TableLikeClause" in element);
  for (const element of tableElts) {
    site.at = "ColumnDef" in element ? element.ColumnDef.location : findNodes(element, "Constraint")[0]?.location;
    if ("ColumnDef" in element) addColumn(site, table, element.ColumnDef);
    else if ("Constraint" in element) addConstraint(site, table, element.Constraint);
  }
}

function alterDomain(site: Site, { subtype, typeName, def }: AlterDomainStmt): void {
  const name = bare(typeName);
  if (subtype === "C" || subtype === "O") site.schema.constrainedDomains.add(name);
  const scans =
    subtype === "O" || subtype === "V" || (subtype === "C" && !findNodes(def, "Constraint")[0]?.skip_validation);
  if (!scans || site.schema.made.has(name)) return;
  site.report({
    code: "scan-under-lock",
    message: `Checking the domain ${name} scans every table that uses it, while their writes are blocked.`,
    safe: "Leave the domain's constraint NOT VALID, or add a check to each table. In a plan: `addConstraint`.",
  });
}

function set({ schema }: Site, { name, args }: VariableSetStmt): void {
  if (name !== "search_path") return;
  const path = findNodes(args, "A_Const").map(({ sval }) => sval?.sval ?? "");
  schema.useSearchPath(path.filter((each) => each !== "$user" && each !== "pg_catalog"));
}

/** Takes note of what a statement makes, other than a table of its own columns. */
function note(site: Site, node: Node): void {
  const { schema } = site;
  schema.dependents.note(node, schema.now);
  setTimeZone(schema, node);
  if ("CreateEnumStmt" in node) schema.made.add(bare(node.CreateEnumStmt.typeName));
  else if ("CompositeTypeStmt" in node) schema.made.add(node.CompositeTypeStmt.typevar?.relname ?? "");
  else if ("CreateSeqStmt" in node) schema.made.add(node.CreateSeqStmt.sequence?.relname ?? "");
  else if ("CreateSchemaStmt" in node) {
    if (!node.CreateSchemaStmt.if_not_exists) schema.made.add(node.CreateSchemaStmt.schemaname ?? "");
  } else if ("CreateDomainStmt" in node) {
    const { domainname, constraints } = node.CreateDomainStmt;
    schema.made.add(bare(domainname));
    if (
      findNodes(constraints, "Constraint").some(
        ({ contype }) => contype === "CONSTR_CHECK" || contype === "CONSTR_NOTNULL",
      )
    )
      schema.constrainedDomains.add(bare(domainname));
  } else if ("CreateFunctionStmt" in node) {
    const { funcname, options } = node.CreateFunctionStmt;
    const declared = findNodes(options, "DefElem").find(({ defname }) => defname === "volatility")?.arg;
    schema.made.add(bare(funcname));
    schema.functions.set(bare(funcname), !declared || bare([declared]) === "volatile");
  } else if ("ViewStmt" in node) createView(site, node.ViewStmt);
  else if ("CreateTableAsStmt" in node) createFromQuery(site, node.CreateTableAsStmt);
  else if ("SelectStmt" in node && node.SelectStmt.intoClause) schema.create(node.SelectStmt.intoClause.rel);
}

function unseenCode(site: Site, node: Node): void {
  const called = findNodes(node, "FuncCall").map(({ funcname }) => bare(funcname));
  const own = "SelectStmt" in node ? called.find((name) => site.schema.made.has(name)) : undefined;
  const name = "CallStmt" in node ? bare(node.CallStmt.funccall?.funcname) : own;
  if (name !== undefined) unchecked(site, `What ${name}() does`);
}

export function unchecked(site: Site, subject: string): void {
  const safe = "Review it yourself, or write its statements out as plain SQL.";
  site.report({ code: "unchecked", message: `${subject} was not checked.`, safe });
}

export function applyRules(site: Site, node: Node): void {
  // ANALYZE is a VacuumStmt too.
  if (site.transaction.open && runsAlone(node) && !("VacuumStmt" in node && !node.VacuumStmt.is_vacuumcmd)) {
    site.report({
      code: "concurrently-in-transaction",
      message: `PostgreSQL refuses ${"VacuumStmt" in node ? "VACUUM" : "CONCURRENTLY"} inside a transaction or a DO block.`,
      safe: "Run it alone, in a migration that has no transaction. A plan does so by itself.",
    });
  }
  note(site, node);
  unseenCode(site, node);
  if ("CreateStmt" in node) createTable(site, node.CreateStmt);
  else if ("AlterTableStmt" in node) alterTable(site, node.AlterTableStmt);
  else if ("IndexStmt" in node) createIndex(site, node.IndexStmt);
  else if ("ReindexStmt" in node) reindex(site, node.ReindexStmt);
  else if ("DropStmt" in node) drop(site, node.DropStmt);
  else if ("RenameStmt" in node) rename(site, node.RenameStmt);
  else if ("AlterObjectSchemaStmt" in node) setSchema(site, node.AlterObjectSchemaStmt);
  else if ("AlterEnumStmt" in node) alterEnum(site, node.AlterEnumStmt);
  else if ("AlterDomainStmt" in node) alterDomain(site, node.AlterDomainStmt);
  else if ("RefreshMatViewStmt" in node) refresh(site, node.RefreshMatViewStmt);
  else if ("TruncateStmt" in node) truncate(site, node.TruncateStmt);
  else if ("LockStmt" in node) lock(site, node.LockStmt);
  else if ("VariableSetStmt" in node) set(site, node.VariableSetStmt);
  else if ("CreateTrigStmt" in node) site.transaction.locked.add(site.schema.table(node.CreateTrigStmt.relation));
  else if ("ClusterStmt" in node) rewriteAll(site, "CLUSTER", [node.ClusterStmt.relation]);
  else if ("AlterTableMoveAllStmt" in node) rewriteAll(site, "SET TABLESPACE", []);
  else if ("VacuumStmt" in node && hasOption(node.VacuumStmt.options, "full"))
    rewriteAll(
      site,
      "VACUUM FULL",
      findNodes(node, "VacuumRelation").map(({ relation }) => relation),
    );
  else if (QUERIES.some((kind) => kind in node)) writes(site, node);
}
