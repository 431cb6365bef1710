// Chooses the rows to copy. They are known by their ctid, which stays put under the source's one snapshot.

import { stopIfAborted } from "../../../engine/waiting.js";
import type { Queryable } from "../../../postgres/connection/session.js";
import { ident, idents } from "../../../postgres/sql/quote.js";
import { type Leaf, spreadOver } from "./tables.js";

/** By the leaf's oid. */
export type Sample = Map<number, Set<string> | "all">;

interface Reference {
  readonly child: number;
  readonly parent: number;
  /** What follows FROM. */
  readonly parentTable: string;
  readonly parentLeaves: readonly number[];
  readonly columns: readonly string[];
  readonly parentColumns: readonly string[];
}

interface Place {
  readonly leaf: number;
  readonly tid: string;
}

/** Of Bellows' own tables, these say where each plan stands. The others hold work and notifications under way. */
const STORE_TABLES = ["migrations", "plans", "events"];

function readReferences(q: Queryable): Promise<Reference[]> {
  const names = (table: string, key: string): string => `array(
    select attname::text from unnest(${key}) with ordinality k join pg_attribute on (attrelid, attnum) = (${table}, k.k)
    order by ordinality)`;
  const leaves = (table: string): string =>
    `select relid::oid from pg_partition_tree(${table}) where isleaf union select ${table}`;
  return q.query<Reference>(`select child, confrelid as parent, array(${leaves("confrelid")}) as "parentLeaves",
      concat(case relkind when 'r' then 'only ' end, confrelid::regclass) as "parentTable",
      ${names("conrelid", "conkey")} as columns, ${names("confrelid", "confkey")} as "parentColumns"
    from pg_constraint join pg_class p on p.oid = confrelid, lateral (${leaves("conrelid")}) l (child)
    where contype = 'f' and conparentid = 0
      and has_schema_privilege(relnamespace, 'usage') and has_table_privilege(confrelid, 'select')`);
}

async function pickRows(q: Queryable, leaf: Leaf, rows: number, wanted: number): Promise<Set<string> | "all"> {
  if (leaf.schema === "bellows") return STORE_TABLES.includes(leaf.table) ? "all" : new Set();
  if (rows <= wanted) return "all";
  const { from } = spreadOver(leaf, (2 * wanted) / rows);
  const sql = `select ctid::text as tid from ${from} order by hashtid(ctid) limit $1`;
  return new Set((await q.query<Place>(sql, [wanted])).map(({ tid }) => tid));
}

function findParents(q: Queryable, child: Leaf, reference: Reference, tids: string[] | "all"): Promise<Place[]> {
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
         select tableoid as leaf, ctid::text as tid from climbed`
      : `select tableoid as leaf, ctid::text as tid from ${parentTable}
         where (${idents(parentColumns)}) in (select ${idents(columns)} from ${children})`;
  return q.query<Place>(sql, values);
}

/** Up to `size` rows from all over each table, and every row that those refer to. */
export async function chooseSample(
  tx: Queryable,
  leaves: readonly Leaf[],
  counts: ReadonlyMap<number, number>,
  size: number,
  signal: AbortSignal | undefined,
): Promise<Sample> {
  const readable = new Map(leaves.filter(({ isReadable }) => isReadable).map((leaf) => [leaf.oid, leaf]));
  const totals = new Map<string | undefined, number>();
  for (const { oid, labels } of leaves)
    totals.set(labels.at(-1), (totals.get(labels.at(-1)) ?? 0) + (counts.get(oid) ?? 0));
  const sample: Sample = new Map();
  const unfollowed = new Map<number, string[] | "all">();
  for (const leaf of readable.values()) {
    stopIfAborted(signal);
    const rows = counts.get(leaf.oid) ?? 0;
    // Partitions share their table's sample.
    const picked = await pickRows(
      tx,
      leaf,
      rows,
      Math.ceil(size * ((rows || 1) / (totals.get(leaf.labels.at(-1)) || 1))),
    );
    sample.set(leaf.oid, picked);
    unfollowed.set(leaf.oid, picked === "all" ? picked : [...picked]);
  }

  const references = await readReferences(tx);
  // A Map's iterator also visits what is added meanwhile.
  for (const [oid, tids] of unfollowed) {
    unfollowed.delete(oid);
    const child = readable.get(oid);
    if (!child) continue;
    for (const reference of references.filter((each) => each.child === oid)) {
      stopIfAborted(signal);
      if (!reference.parentLeaves.some((leaf) => sample.get(leaf) instanceof Set)) continue;
      for (const { leaf, tid } of await findParents(tx, child, reference, tids)) {
        const chosen = sample.get(leaf);
        if (!(chosen instanceof Set) || chosen.has(tid)) continue;
        chosen.add(tid);
        const waiting = unfollowed.get(leaf);
        if (Array.isArray(waiting)) waiting.push(tid);
        else unfollowed.set(leaf, [tid]);
      }
    }
  }
  return sample;
}
