// Commands that work on whole tables and indexes.
import type { IndexStmt, LockStmt, Node, RangeVar, RefreshMatViewStmt, ReindexStmt, TruncateStmt } from "libpg-query";
import { findNodes } from "../../postgres/sql/parser.js";
import { named } from "../../postgres/sql/statements.js";
import { rewrites } from "./alter-table.js";
import type { Site } from "./site.js";
import { isHistory } from "./writes.js";

/** The parser numbers lock modes from 1, and this is the weakest that blocks writes. */
const SHARE = 5;

export function hasOption(options: readonly Node[] | undefined, name: string): boolean {
  return findNodes(options, "DefElem").some(({ defname, arg }) => {
    if (defname !== name || !arg) return defname === name;
    if ("Integer" in arg) return !!arg.Integer.ival;
    return !("String" in arg && ["false", "off"].includes(arg.String.sval?.toLowerCase() ?? ""));
  });
}

export function createIndex(site: Site, index: IndexStmt): void {
  const table = site.schema.table(index.relation);
  if (index.if_not_exists && table.indexes.has(index.idxname ?? "")) return;
  table.addIndex(index, site.schema.now);
  if (index.concurrent) return;
  site.transaction.locked.add(table);
  // ON ONLY builds nothing on a partitioned table, and is of no use on another.
  if (!index.relation?.inh && table.partitioned !== false) return;
  site.bySize(table, {
    code: "blocking-index",
    message: `Building ${index.idxname ? `the index ${index.idxname}` : "an index"} blocks writes to ${table.label} until it is done.`,
    safe: table.partitioned
      ? "Create it ON ONLY the parent, then CONCURRENTLY on each partition, and attach those. In a plan: `createIndex`."
      : `CREATE ${index.unique ? "UNIQUE " : ""}INDEX CONCURRENTLY, outside a transaction. In a plan: \`createIndex\`.`,
  });
}

export function reindex(site: Site, { kind, relation, name, params }: ReindexStmt): void {
  if (hasOption(params, "concurrently")) return;
  const table =
    kind === "REINDEX_OBJECT_TABLE" ? site.schema.table(relation) : site.schema.index(named(relation))?.table;
  const message = `REINDEX of ${relation?.relname ?? name ?? "the database"} blocks writes, and nearly all reads, until it is done.`;
  const report = { code: "blocking-index", message, safe: "REINDEX … CONCURRENTLY, outside a transaction." } as const;
  if (table) site.bySize(table, report);
  else site.report(report);
}

/** VACUUM FULL and CLUSTER, which without a name take every table. */
export function rewriteAll(site: Site, command: string, ranges: readonly (RangeVar | undefined)[]): void {
  const given = ranges.filter(Boolean);
  for (const range of given) rewrites(site, site.schema.table(range), command);
  if (given.length > 0) return;
  const message = `${command} rewrites one table after another, while its reads and writes are blocked.`;
  site.report({ code: "table-rewrite", message, safe: "Use pg_repack, or run it in a maintenance window." });
}

export function refresh(site: Site, { relation, concurrent }: RefreshMatViewStmt): void {
  if (concurrent) return;
  const view = site.schema.table(relation);
  if (view.filledAt === Infinity) view.filledAt = site.schema.now;
  // Its own size says nothing of how long its query takes.
  site.onTable(view, {
    code: "blocking-refresh",
    message: `Refreshing ${view.label} blocks its reads until its query is done.`,
    safe: "REFRESH MATERIALIZED VIEW CONCURRENTLY, which needs a unique index on the view.",
  });
}

export function truncate(site: Site, { relations }: TruncateStmt): void {
  for (const table of findNodes(relations, "RangeVar").map((range) => site.schema.table(range))) {
    site.transaction.locked.add(table);
    site.onTable(table, {
      code: "truncate",
      message: `TRUNCATE blocks reads and writes of ${table.label}, and loses all its rows with no way back.`,
      safe: "Keep a copy, and DELETE in batches. In a plan: `deleteRows`.",
    });
  }
}

export function lock(site: Site, { relations, mode = 0 }: LockStmt): void {
  for (const table of findNodes(relations, "RangeVar").map((range) => site.schema.table(range))) {
    if (mode < SHARE || isHistory(table)) continue;
    site.transaction.locked.add(table);
    site.onTable(table, {
      code: "explicit-lock",
      message: `LOCK holds up the application's use of ${table.label} until the transaction ends.`,
      safe: "Leave it out: each statement takes the lock that it needs.",
    });
  }
}
