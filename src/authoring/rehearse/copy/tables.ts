import type { Queryable } from "../../../postgres/connection/session.js";
import { SCOPE } from "./scope.js";

/** A table that holds rows itself. */
export interface StoredTable {
  readonly oid: number;
  /** Quoted and qualified. */
  readonly name: string;
  readonly schema: string;
  readonly table: string;
  /** For people: the table itself, and those that it is a partition of, ending with the topmost. */
  readonly labels: readonly string[];
  readonly pages: number;
  readonly isReadable: boolean;
  readonly isFiltered: boolean;
  readonly isOwned: boolean;
}

/** A table up to this size is read whole. Of a larger one, about this many pages are. */
const PAGES_READ = 2000;

/** An expression for a relation's name as people read it. */
export const LABEL = "case nspname when 'public' then relname::text else nspname || '.' || relname end";

export function readStoredTables(q: Queryable): Promise<StoredTable[]> {
  return q.query<StoredTable>(`${SCOPE} select oid, name, nspname as schema, relname as table,
      ${LABEL} || array(
        select ${LABEL} from pg_partition_ancestors(x.oid) with ordinality a join rels r on r.oid = a.relid
        where r.oid <> x.oid order by ordinality) as labels,
      (pg_relation_size(oid) / current_setting('block_size')::integer)::float8 as pages,
      has_schema_privilege(relnamespace, 'usage') and has_table_privilege(oid, 'select') as "isReadable",
      row_security_active(oid) as "isFiltered", pg_has_role(relowner, 'usage') as "isOwned"
    from rels x where relkind = 'r' order by name`);
}

/** What follows FROM to read at least this fraction of a table, from pages all over it. */
export function spreadOver(
  { name, pages }: StoredTable,
  fraction = 0,
): { readonly from: string; readonly fraction: number } {
  const taken = Math.min(1, Math.max(fraction, PAGES_READ / Math.max(1, pages)));
  return { from: `only ${name} tablesample system (${taken * 100}) repeatable (0)`, fraction: taken };
}

/** By the table's oid. Exact for a small table. The planner's statistics are not used, since they may be stale. */
export async function countRows(q: Queryable, tables: readonly StoredTable[]): Promise<Map<number, number>> {
  const counts = new Map<number, number>();
  for (const table of tables.filter(({ isReadable }) => isReadable)) {
    const { from, fraction } = spreadOver(table);
    const [found] = await q.query<{ rows: number }>(`select count(*)::float8 as rows from ${from}`);
    counts.set(table.oid, Math.round((found?.rows ?? 0) / fraction));
  }
  return counts;
}

/** Rows by a table's label. A partitioned table has those of its partitions. */
export type Sizes = ReadonlyMap<string, number>;

export function sizesOf(tables: readonly StoredTable[], counts: ReadonlyMap<number, number>): Sizes {
  const sizes = new Map<string, number>();
  for (const { oid, labels } of tables.filter(({ schema }) => schema !== "bellows")) {
    for (const label of labels) sizes.set(label, (sizes.get(label) ?? 0) + (counts.get(oid) ?? 0));
  }
  return sizes;
}

export async function readSizes(q: Queryable): Promise<Sizes> {
  const tables = await readStoredTables(q);
  return sizesOf(tables, await countRows(q, tables));
}
