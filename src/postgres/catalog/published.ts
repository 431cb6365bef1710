// What logical replication sends of a table.
import type { Relation } from "../../plan/step.js";
import type { Queryable } from "../connection/session.js";
import { qualified } from "../sql/quote.js";

export interface Published {
  readonly table: Relation;
  readonly publications: readonly string[];
  /** Its rows are sent under its own name, and not only under those of its partitions. */
  readonly byName: boolean;
  /** Some publication sends every column, and so each new one too. */
  readonly whole: boolean;
  /** The columns that a column list names. */
  readonly listed: readonly string[];
  /** Some publication has a column list or a row filter. */
  readonly narrowed: boolean;
  readonly sendsUpdates: boolean;
  /** Its replica identity is FULL. */
  readonly full: boolean;
}

// Column lists and row filters came with PostgreSQL 15, so they are read through JSON.
const PUBLISHED = `with recursive family (place, oid, is_root) as (
    select place, pg_catalog.to_regclass(name)::oid, true from unnest($1::text[]) with ordinality given (name, place)
    union all select place, inhrelid, false from family join pg_inherits on inhparent = oid),
  sent as (select place, is_root, pubname, pubupdate, to_jsonb(t) as entry,
      exists (select from pg_publication_rel r where (prpubid, prrelid) = (p.oid, c.oid) and to_jsonb(r) ->> 'prattrs' is not null) as has_list
    from family join pg_class c using (oid) join pg_namespace n on n.oid = relnamespace
      join pg_publication_tables t on (schemaname, tablename) = (nspname, relname) join pg_publication p using (pubname))
  select place::integer, array_agg(distinct pubname::text) as publications, bool_or(is_root) as "byName", bool_or(not has_list) as whole,
    array(select jsonb_array_elements_text(entry -> 'attnames') from sent s where s.place = sent.place and has_list) as listed,
    bool_or(has_list or entry ->> 'rowfilter' is not null) as narrowed, bool_and(pubupdate) as "sendsUpdates",
    not exists (select from family f join pg_class using (oid) where f.place = sent.place and relreplident <> 'f'
      and (relkind = 'r' or is_root and exists (select from sent s where s.place = f.place and s.is_root))) as full
  from sent group by place order by place`;

/** Those of the tables that a publication has. */
export async function readPublished(q: Queryable, tables: readonly Relation[]): Promise<Published[]> {
  const rows = await q.query<Omit<Published, "table"> & { place: number }>(PUBLISHED, [tables.map(qualified)]);
  return rows.flatMap(({ place, ...rest }) => {
    const table = tables[place - 1];
    return table ? [{ table, ...rest }] : [];
  });
}
