// Chooses the rows to copy. They are known by their ctid, which stays put under the source's one snapshot.

import { stopIfAborted } from "../../../engine/waiting.js";
import type { Queryable } from "../../../postgres/connection/session.js";
import { ident, idents } from "../../../postgres/sql/quote.js";
import { LEFT_OUT } from "./scope.js";
import { type StoredTable, spreadOver } from "./tables.js";

/** By the table's oid. */
export type Sample = Map<number, Set<string> | "all">;

interface Reference {
  readonly child: number;
  readonly parent: number;
  /** What follows FROM. */
  readonly parentTable: string;
  readonly parentOids: readonly number[];
  readonly columns: readonly string[];
  readonly parentColumns: readonly string[];
}

interface Place {
  readonly tableOid: number;
  readonly tid: string;
}

/** The column with the plan's id, in the tables that say where each plan stands. The others hold work under way. */
const PLAN_COLUMNS: Readonly<Record<string, string>> = { plans: "id", events: "plan" };

async function pickOurs(q: Queryable, { name, table }: StoredTable): Promise<Set<string> | "all"> {
  const id = PLAN_COLUMNS[table];
  if (!id) return table === "migrations" ? "all" : new Set();
  const places = await q.query<Place>(
    `select ctid::text as tid from ${name}
     where strpos(${id}, '/') = 0 or substr(${id}, strpos(${id}, '/') + 1) not in ${LEFT_OUT}`,
  );
  return new Set(places.map(({ tid }) => tid));
}

function readReferences(q: Queryable): Promise<Reference[]> {
  const names = (table: string, key: string): string => `array(
    select attname::text from unnest(${key}) with ordinality k join pg_attribute on (attrelid, attnum) = (${table}, k.k)
    order by ordinality)`;
  const partitionsOf = (table: string): string =>
    `select relid::oid from pg_partition_tree(${table}) where isleaf union select ${table}`;
  return q.query<Reference>(`select child, confrelid as parent, array(${partitionsOf("confrelid")}) as "parentOids",
      concat(case relkind when 'r' then 'only ' end, confrelid::regclass) as "parentTable",
      ${names("conrelid", "conkey")} as columns, ${names("confrelid", "confkey")} as "parentColumns"
    from pg_constraint join pg_class p on p.oid = confrelid, lateral (${partitionsOf("conrelid")}) l (child)
    where contype = 'f' and conparentid = 0
      and has_schema_privilege(relnamespace, 'usage') and has_table_privilege(confrelid, 'select')`);
}

async function pickRows(q: Queryable, table: StoredTable, rows: number, wanted: number): Promise<Set<string> | "all"> {
  if (table.schema === "bellows") return pickOurs(q, table);
  if (rows <= wanted) return "all";
  const { from } = spreadOver(table, (2 * wanted) / rows);
  const sql = `select ctid::text as tid from ${from} order by hashtid(ctid) limit $1`;
  return new Set((await q.query<Place>(sql, [wanted])).map(({ tid }) => tid));
}

function findParents(q: Queryable, child: StoredTable, reference: Reference, tids: string[] | "all"): Promise<Place[]> {
  const { parent, parentTable, columns, parentColumns } = reference;
  const children = `only ${child.name} where $1::tid[] is null or ctid = any ($1)`;
  const values = [tids === "all" ? null : tids];
  const of = (alias: string, names: readonly string[]): string =>
    names.map((name) => `${alias}.${ident(name)}`).join(", ");
  // A tree is climbed in one statement, however deep it is.
  const sql =
    parent === child.oid
      ? `with recursive climbed as (
           select tableoid, ctid, ${idents(columns)} from ${children}
           union select p.tableoid, p.ctid, ${of("p", columns)}
           from ${parentTable} p join climbed c on (${of("p", parentColumns)}) = (${of("c", columns)}))
         select tableoid as "tableOid", ctid::text as tid from climbed`
      : `select tableoid as "tableOid", ctid::text as tid from ${parentTable}
         where (${idents(parentColumns)}) in (select ${idents(columns)} from ${children})`;
  return q.query<Place>(sql, values);
}

/** Up to `size` rows from all over each table, and every row that those refer to. */
export async function chooseSample(
  tx: Queryable,
  tables: readonly StoredTable[],
  counts: ReadonlyMap<number, number>,
  size: number,
  signal: AbortSignal | undefined,
): Promise<Sample> {
  const readable = new Map(tables.filter(({ isReadable }) => isReadable).map((table) => [table.oid, table]));
  const totals = new Map<string | undefined, number>();
  for (const { oid, labels } of tables)
    totals.set(labels.at(-1), (totals.get(labels.at(-1)) ?? 0) + (counts.get(oid) ?? 0));
  const sample: Sample = new Map();
  const unfollowed = new Map<number, string[] | "all">();
  for (const table of readable.values()) {
    stopIfAborted(signal);
    const rows = counts.get(table.oid) ?? 0;
    // Partitions share their table's sample.
    const picked = await pickRows(
      tx,
      table,
      rows,
      Math.ceil(size * ((rows || 1) / (totals.get(table.labels.at(-1)) || 1))),
    );
    sample.set(table.oid, picked);
    unfollowed.set(table.oid, picked === "all" ? picked : [...picked]);
  }

  const references = await readReferences(tx);
  // A Map's iterator also visits what is added meanwhile.
  for (const [oid, tids] of unfollowed) {
    unfollowed.delete(oid);
    const child = readable.get(oid);
    if (!child) continue;
    for (const reference of references.filter((each) => each.child === oid)) {
      stopIfAborted(signal);
      if (!reference.parentOids.some((tableOid) => sample.get(tableOid) instanceof Set)) continue;
      for (const { tableOid, tid } of await findParents(tx, child, reference, tids)) {
        const chosen = sample.get(tableOid);
        if (!(chosen instanceof Set) || chosen.has(tid)) continue;
        chosen.add(tid);
        const waiting = unfollowed.get(tableOid);
        if (Array.isArray(waiting)) waiting.push(tid);
        else unfollowed.set(tableOid, [tid]);
      }
    }
  }
  return sample;
}
