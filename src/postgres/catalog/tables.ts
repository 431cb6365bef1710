import type { Relation } from "../../plan/step.js";
import type { Queryable } from "../connection/session.js";
import { indexShape } from "../sql/definitions.js";
import { qualified } from "../sql/quote.js";
import { checks, foreignKeys, indexes, policies, statistics } from "./attachments.js";
import { columnBasics, columns, dependents, list, relation, relationGrants, routine, triggers } from "./fragments.js";
import { readJoined } from "./joined.js";
import type { Table, View } from "./model.js";

const FAMILY = `(select $1::regclass::oid || array(select relid::oid from pg_partition_tree($1::regclass) where level > 0) as family) members`;

const OWNERSHIP = `pg_get_userbyid(c.relowner) as owner, pg_has_role(c.relowner, 'usage') as owned,
  ${relationGrants("c", "r")} as grants, obj_description(c.oid, 'pg_class') as comment`;

const partitions = list(
  `json_build_object('relation', ${relation("pt.relid")}, 'parent', ${relation("pt.parentrelid")}, 'holdsRows', pc.relkind <> 'p',
    'foreign', pc.relkind = 'f', 'columns', ${columnBasics("pt.relid")}) order by pt.level, pc.relname`,
  "pg_partition_tree(c.oid) pt join pg_class pc on pc.oid = pt.relid where pt.level > 0",
);

// A partition key's columns, those inside expressions too, are marked as internal parts of their table.
const partitionKey = list(
  "distinct a.attname",
  `pg_depend d join pg_attribute a on (a.attrelid, a.attnum) = (d.objid, d.objsubid)
    where d.classid = 'pg_class'::regclass and d.objid = any (family) and d.refobjid = d.objid and d.deptype = 'i'`,
);

const routines = list(
  routine("p"),
  `pg_proc p join pg_namespace n on n.oid = p.pronamespace
    where p.oid >= 16384 and p.pronamespace is distinct from (select to_regnamespace('bellows')) and not starts_with(n.nspname, 'bellows_')
      and (strpos(lower(p.prosrc), lower(c.relname)) > 0
        or (p.proargtypes::oid[] || p.prorettype) && (array[c.reltype] || '{record,anyelement,anycompatible,anyarray}'::regtype[]::oid[])
          and exists (select from pg_attribute where attrelid = c.oid and attnum > 0 and strpos(lower(p.prosrc), lower('.' || attname)) > 0))
      and not exists (select from pg_depend where (classid, objid, deptype) = ('pg_proc'::regclass, p.oid, 'e'))`,
);

const TABLE = `select ${relation("c.oid")} as relation, ${OWNERSHIP},
    case c.relkind when 'r' then 'table' when 'p' then 'partitioned table' when 'v' then 'view' when 'm' then 'materialized view'
      when 'f' then 'foreign table' else 'other relation' end as kind,
    c.relrowsecurity as "rowSecurity", (select bool_or(row_security_active(member)) from unnest(family) member) as "rowsHidden",
    (select ${relation("inhparent")} from pg_inherits where inhrelid = c.oid limit 1) as parent,
    c.relkind = 'r' and exists (select from pg_inherits where inhparent = c.oid) as inherited,
    ${list("distinct pubname", "pg_publication_tables where format('%I.%I', schemaname, tablename) in (select unnest(family)::regclass::text)")} as publications,
    ${columns("c.oid")} as columns, ${partitions} as partitions, ${partitionKey} as "partitionKey", ${indexes} as indexes,
    ${checks} as checks, ${foreignKeys} as "foreignKeys", ${triggers("family")} as triggers, ${policies} as policies,
    ${statistics} as statistics, ${routines} as routines, ${dependents("family")} as dependents,
    exists (select from pg_depend where classid = 'pg_rewrite'::regclass and refobjid = any (family)) as viewed
  from pg_class c, ${FAMILY} where c.oid = $1::regclass`;

const READS = `pg_rewrite r join pg_depend d on (d.classid, d.objid) = ('pg_rewrite'::regclass, r.oid)
  and d.refclassid = 'pg_class'::regclass and d.refobjid <> r.ev_class and r.rulename = '_RETURN'`;

const VIEWS = `with recursive above as (
    select r.ev_class as oid, 0 as depth from ${FAMILY}, ${READS} where d.refobjid = any (family)
    union select r.ev_class, depth + 1 from above, ${READS} where d.refobjid = above.oid and depth < 100)
  select ${relation("c.oid")} as relation, c.relkind = 'm' as materialized, rtrim(pg_get_viewdef(c.oid), ';') as query,
    coalesce(c.reloptions, '{}') as options, ${OWNERSHIP}, ${columns("c.oid")} as columns, ${triggers("array[c.oid]")} as triggers,
    ${dependents("array[c.oid]")} as dependents, depth,
    ${list("distinct a.attname", `${READS} join pg_attribute a on (a.attrelid, a.attnum) = (d.refobjid, d.refobjsubid) where r.ev_class = c.oid and d.refobjid = any (family)`)} as reads,
    ${list(relation("source"), `(select distinct d.refobjid as source from ${READS} where r.ev_class = c.oid) sources`)} as sources
  from (select oid, max(depth) as depth from above group by oid) found join pg_class c using (oid), ${FAMILY} order by depth, c.oid`;

/** The session's search path must be empty, so that every name is printed with its schema. */
export async function readTable(session: Queryable, name: Relation): Promise<Table> {
  const [found] = await session.query<Omit<Table, "views" | "empty" | "joined"> & { viewed: boolean }>(TABLE, [
    qualified(name),
  ]);
  if (!found) throw new Error(`${qualified(name)} was dropped while it was being read`);
  const { viewed, ...table } = found;
  const readable = table.owned && !table.rowsHidden && table.kind.endsWith("table") && table.kind !== "foreign table";
  const read = {
    ...table,
    indexes: table.indexes.map((index) => ({ ...index, shape: indexShape(index.shape) })),
    views: viewed ? await session.query<View>(VIEWS, [qualified(name)]) : [],
    empty: readable && (await session.query(`select from ${qualified(name)} limit 1`)).length === 0,
  };
  return { ...read, joined: await readJoined(session, read) };
}
