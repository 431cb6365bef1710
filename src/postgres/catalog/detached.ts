// A partition that is detached takes along what a plan has put on its parent. PostgreSQL does not record where a table
// came from, and one may have come and gone since we last looked. So it is known by what it carries.
import type { Family, Relation } from "../../plan/step.js";
import { oidOf } from "../sql/partition-parts.js";
import { literal } from "../sql/quote.js";

export interface Detached extends Relation {
  readonly columns: readonly string[];
  /** They drop the indexes and constraints of ours. */
  readonly drops: readonly string[];
  /** Something of the user's that depends on one of the columns. */
  readonly obstacle: string | null;
}

const array = (texts: readonly string[]): string => `array[${texts.map(literal).join(", ")}]::name[]`;

/** SQL for the table's oid, under whichever name it has now. */
export function rootOf({ names }: Pick<Family, "names">): string {
  return `(select oid from pg_class where oid in (${names.map(oidOf).join(", ")}) and relkind = 'p' limit 1)`;
}

const hasColumn = (name: string): string =>
  `exists (select from pg_attribute where (attrelid, attname) = (c.oid, ${literal(name)}))`;

/** A query for the tables that have a column and its copy by name. */
export function withBothNames({ copies }: Family): string {
  const either = copies.map(({ original, copy }) => `${hasColumn(original)} and ${hasColumn(copy)}`);
  return `select oid from pg_class c where relkind in ('r', 'p') and not relispartition and (${either.join(" or ") || "false"})`;
}

/**
 * `digests` end the names of the plan's own objects. `lookalikes` had both names of a column before the plan began. If those
 * are unknown, no column is taken for a copy.
 *
 * A table made with LIKE carries the same, and needs it to be attached. But only DETACH writes the catalog rows of all its
 * columns anew in one command, which gives them a stamp that its system columns lack.
 */
export function detachedFrom(family: Family, digests: readonly string[], lookalikes?: readonly number[]): string {
  const { columns, copies, noted } = family;
  const isOurs = (name: string): string =>
    `${name} ~ '(^|~)_bellows_' and right(${name}, 10) = any (${array(digests)})`;
  const stamp = "concat(a.xmin, ' ', a.cmin)";
  const hasNoOther = `not exists (select from pg_attribute a where attrelid = c.oid and attnum > 0 and not attisdropped
      and ${stamp} = detachment.stamp and attname not in (select attname from pg_attribute where attrelid = ${rootOf(family)}))`;
  const isNoted = `strpos(adbin::text, ' ${Buffer.from(noted).join(" ")} ') > 0`;
  const isCopy = (lookalikes ? copies : []).map(
    ({ original, copy }) =>
      ` or attname = ${literal(copy)} and ${hasColumn(original)} and c.oid <> all ('{${lookalikes}}'::oid[]) and ${hasNoOther}`,
  );
  return `with junk as materialized (
    select conrelid as owner, format('alter table %s drop constraint if exists %I', conrelid::regclass, conname) as command
      from pg_constraint where conparentid = 0 and coninhcount = 0 and conname in (select conname from pg_constraint
        where conrelid in (select relid from pg_partition_tree(${rootOf(family)})) and contype in ('c', 'f') and ${isOurs("conname")})
    union all select indrelid, 'drop index if exists ' || indexrelid::regclass from pg_class join pg_index on indexrelid = oid
      where relname >= '_bellows_part_' and relname < '_bellows_paru' and not relispartition and ${isOurs("relname")}),
  marked (oid) as (
    select coalesce(pg_partition_root(owner), owner) from junk
    union select attrelid from pg_class join pg_attribute on attrelid = oid
      where relkind in ('r', 'p') and not relispartition and attname = any (${array([...columns, ...copies.map(({ copy }) => copy)])})
    union select adrelid from pg_attrdef where ${isNoted})
  select nspname as schema, relname as name, ours.columns, drops,
    (select pg_describe_object(classid, objid, 0) from pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid)
      where refclassid = 'pg_class'::regclass and refobjid in (select c.oid union select relid from pg_partition_tree(c.oid)) and attname = any (ours.columns)
        and deptype = 'n' and (classid in ('pg_rewrite'::regclass, 'pg_policy'::regclass, 'pg_proc'::regclass)
          or classid = 'pg_constraint'::regclass and objid in (select oid from pg_constraint where conrelid <> refobjid)) limit 1) as obstacle
  from marked join pg_class c using (oid) join pg_namespace n on n.oid = relnamespace,
    lateral (select ${stamp} as stamp from pg_attribute a where attrelid = c.oid and attnum > 0 and not attisdropped group by 1
      having count(*) * 2 > (select count(*) from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped)
      except select ${stamp} from pg_attribute a where attrelid = c.oid and attnum < 0) detachment,
    lateral (select array(select attname::text from pg_attribute a where attrelid = c.oid and ${stamp} = detachment.stamp
        and (attname = any (${array(columns)})${isCopy.join("")})) as columns,
      array(select command from junk where coalesce(pg_partition_root(owner), owner) = c.oid) as drops) ours
  where relkind in ('r', 'p') and not relispartition and relpersistence <> 't' and pg_has_role(relowner, 'usage')
    and c.oid is distinct from (select coalesce(pg_partition_root(root), root) from ${rootOf(family)} own (root))
    and (ours.columns <> '{}' or drops <> '{}'
      or exists (select from pg_attrdef where adrelid = c.oid and ${isNoted}))`;
}

/** A query for the partitions with rows. `mark` changes whenever one is attached anew, alone or under another. */
export function attachedTo(family: Family): string {
  return `with recursive tree (oid, mark) as (select ${rootOf(family)}, ''
    union all select inhrelid, mark || ' ' || i.xmin from pg_inherits i join tree on inhparent = oid where not inhdetachpending)
  select c.oid, nspname as schema, relname as name, c.oid || mark as mark
  from tree join pg_class c using (oid) join pg_namespace n on n.oid = relnamespace where relkind = 'r'`;
}

/** A query for the partitions whose DETACH CONCURRENTLY has not ended. DDL on the parent would pass over them. */
export function leavingFrom(family: Family): string {
  return `select inhrelid::regclass from pg_inherits where inhdetachpending and inhparent in (select relid from pg_partition_tree(${rootOf(family)}))`;
}
