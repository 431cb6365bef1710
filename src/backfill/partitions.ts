import { createHash } from "node:crypto";
import { BellowsError } from "../errors.js";
import type { Backfill, Relation } from "../plan/step.js";
import type { Queryable } from "../postgres/connection/session.js";
import { display, qualified } from "../postgres/sql/quote.js";
import { DATABASE_IDENTITY } from "../store/ranges.js";
import type { Partition } from "../store/stored-backfill.js";

interface PartitionRow extends Relation {
  readonly oid: number;
  readonly home: string;
  readonly sorting: string[] | null;
  readonly kind: string;
  readonly file: number | null;
  readonly key: string[] | null;
  readonly keyShape: string[] | null;
}

// An index serves only if it sorts as a plain ORDER BY and the operators in sight do.
const PARTITIONS = `
  with recursive tree as (
    select pg_catalog.to_regclass($1)::oid as oid
    union select inhrelid from pg_catalog.pg_inherits join tree on inhparent = tree.oid where not inhdetachpending),
  db as (
    select ${DATABASE_IDENTITY} as home, replace(lower(coalesce(
      to_jsonb(d)->>'datlocale', to_jsonb(d)->>'daticulocale', datcollate::text)), '-', '') as locale
    from pg_catalog.pg_database d where datname = current_database())
  select c.oid, n.nspname as schema, c.relname as name, c.relkind as kind, c.relfilenode as file,
    (select home from db), best.sorting, best.key, best.shape as "keyShape"
  from tree cross join lateral (select * from pg_catalog.pg_class where oid = tree.oid offset 0) c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
  left join lateral (
    select array_agg(a.attname::text order by k) as key,
      array_agg(concat_ws(' ', (select typname from pg_catalog.pg_type where oid = a.atttypid),
        (select case collprovider when 'd' then (select locale from db) else collname::text end
          from pg_catalog.pg_collation where oid = a.attcollation)) order by k) as sorting,
      array_agg(concat_ws(' ', a.attnum, a.atttypid, a.attcollation) order by k) as shape
    from pg_catalog.pg_index i cross join generate_series(0, i.indnkeyatts - 1) k
    join pg_catalog.pg_opclass o on o.oid = i.indclass[k]
    left join pg_catalog.pg_attribute a on a.attrelid = i.indrelid and a.attnum = i.indkey[k]
    where i.indrelid = c.oid and i.indisunique and not i.indisexclusion and i.indisvalid and i.indpred is null and i.indexprs is null
      and not exists (select from pg_catalog.pg_constraint
        where conrelid = c.oid and contype = 'n' and not convalidated and conkey[1] = any (i.indkey::int2[]))
    group by i.indexrelid, i.indisprimary
    having bool_and(a.attnotnull and i.indoption[k] = 0 and i.indcollation[k] = a.attcollation and o.opcdefault
      and o.opcmethod = (select oid from pg_catalog.pg_am where amname = 'btree')
      and o.opcintype <> 'pg_catalog.record'::regtype and pg_catalog.pg_opclass_is_visible(o.oid))
    order by array_agg(a.attname::text order by k) = $2 desc, i.indisprimary desc, i.indexrelid limit 1) best on true
  where c.relpersistence <> 't'
  order by c.oid`;

/** The partitions at and under `root`. Undefined if it does not exist. */
export async function findPartitions(
  q: Queryable,
  root: Relation,
  backfill: Backfill,
): Promise<Partition[] | undefined> {
  const key = backfill.migration?.key.map(({ stored }) => stored) ?? [];
  const rows = await q.query<PartitionRow>(PARTITIONS, [qualified(root), key]);
  if (rows.length === 0) return undefined;
  const isWanted = ({ kind, oid }: PartitionRow): boolean => kind !== "p" && (backfill.only?.includes(oid) ?? true);
  return rows.filter(isWanted).map((row) => toPartition(row, backfill.order));
}

/** A data migration's checkpoints are all that tells which rows it has done, so it cannot start over in a partition. */
export function keyLost({ table }: Partition): BellowsError {
  return new BellowsError(
    "step_failed",
    `Cannot backfill ${display(table)}: its name or its key is not the one that the plan began with, or the key sorts in another way.`,
    "Restore it and retry the plan.",
  );
}

export async function readPartitions(q: Queryable, backfill: Backfill): Promise<Partition[]> {
  const partitions = await findPartitions(q, backfill.table, backfill);
  if (partitions) return partitions;
  throw new BellowsError(
    "step_failed",
    `Cannot visit the rows of ${display(backfill.table)}: the table does not exist.`,
    "If it was renamed, give it its name back and retry the plan.",
  );
}

function toPartition(
  { oid, home, schema, name, kind, file, key, sorting, keyShape }: PartitionRow,
  wanted: Backfill["order"],
): Partition {
  const table = { schema, name };
  if (kind !== "r") {
    throw new BellowsError(
      "step_failed",
      `Cannot visit the rows of ${display(table)}: it is not an ordinary table.`,
      "If it is a foreign partition, detach it and retry the plan.",
    );
  }
  const order = key ? wanted : "pages";
  const facts = JSON.stringify([home, oid, table, key, order === "key" ? keyShape : file]);
  return {
    table,
    oid,
    home,
    key,
    sorting,
    order,
    fingerprint: createHash("sha256").update(facts).digest("hex").slice(0, 24),
  };
}
