// Reads sizes, types, indexes and checks, in a transaction that cannot write.

import type { Facts, TableFacts } from "../../compiler/hazards/facts.js";
import { namesIn } from "../../compiler/hazards/hazards.js";
import { attempt, readSearchPath } from "../../postgres/catalog/read.js";
import type { Database } from "../../postgres/connection/database.js";
import type { Session } from "../../postgres/connection/session.js";
import type { Statement } from "../../postgres/sql/parser.js";
import { qualified } from "../../postgres/sql/quote.js";

const SMALL_ROWS = 10_000;
const SMALL_BYTES = 16 * 1024 * 1024;

const TABLES = `select nspname as schema, relname as name, relkind = 'p' as partitioned, relkind in ('v', 'm') as view,
    array(select json_build_object('name', attname, 'type', format_type(atttypid, atttypmod), 'notNull', attnotnull,
        'hasDefault', atthasdef)
      from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum) as columns,
    array(select pg_get_indexdef(indexrelid) from pg_index where indrelid = c.oid and indisvalid) as indexes,
    array(select json_build_object('name', conname, 'expression', pg_get_expr(conbin, conrelid), 'valid', convalidated)
      from pg_constraint where conrelid = c.oid and contype = 'c') as checks
  from pg_class c join pg_namespace n on n.oid = relnamespace
  where relkind in ('r', 'p', 'v', 'm', 'f') and relpersistence <> 't' and (relname = any ($1)
    or c.oid in (select indrelid from pg_index join pg_class i on i.oid = indexrelid where i.relname = any ($1)))`;

/** The statistics are scaled to the present size. A table without any is taken to hold 50 rows a page. */
const SIZE = `with recursive tree (oid) as (
    select c.oid from pg_class c join pg_namespace n on n.oid = relnamespace where nspname = $1 and relname = $2
    union select inhrelid from pg_inherits join tree on inhparent = tree.oid)
  select sum(pg_table_size(oid))::float8 as bytes, bool_and(relkind in ('r', 'p', 'm') and relispopulated) as stored,
    round(sum(pg_relation_size(oid) / current_setting('block_size')::integer
      * case when relpages > 0 and reltuples >= 0 then reltuples::float8 / relpages else 50 end)) as rows
  from tree join pg_class using (oid)`;

/** What is internal to an object, such as a view's rule or row type, counts as that object. So does a partition's trigger. */
const DEPENDENTS = `with recursive gone (classid, objid, objsubid, object, uses) as (
    select tableoid, oid, 0, jsonb_build_object('type', type, 'names', array[name::text]), null::jsonb from (
      select tableoid, oid, 'function' as type, proname as name from pg_proc
      union all select tableoid, oid, 'view', relname from pg_class where relkind in ('v', 'm')) roots
    where name = any ($1) and oid >= 16384
    union select next.*, case when deptype = 'i' then gone.object else
        (select jsonb_build_object('type', type, 'names', object_names)
          from pg_identify_object_as_address(next.classid, next.objid, next.objsubid)) end, gone.object
      from gone join pg_depend d on (refclassid, refobjid) = (gone.classid, gone.objid) and gone.objsubid in (0, refobjsubid)
      left join pg_rewrite r on (r.tableoid, r.oid) = (d.classid, d.objid) and rulename = '_RETURN',
      lateral (select case when r.oid is null then d.classid else 'pg_class'::regclass::oid end as classid,
        coalesce(ev_class, d.objid) as objid, d.objsubid) next
      where not exists (select from pg_depend p where (p.classid, p.objid, p.deptype) = (d.classid, d.objid, 'P')))
  select distinct object, uses from gone where uses <> object`;

type Described = Omit<TableFacts, "size">;

/** Statistics can be stale, so a table is small only by a count. */
async function sizeOf(session: Session, table: Described): Promise<TableFacts["size"]> {
  const [size] = await session.query<{ bytes: number; rows: number; stored: boolean }>(SIZE, [
    table.schema,
    table.name,
  ]);
  if (!size?.stored) return undefined;
  if (size.bytes > SMALL_BYTES) return { rows: size.rows, small: false };
  let rows = size.rows;
  const refused = await attempt(session, async () => {
    const [counted] = await session.query<{ rows: number }>(`select count(*)::float8 as rows from ${qualified(table)}`);
    rows = counted?.rows ?? rows;
  });
  return { rows, small: refused === undefined && rows < SMALL_ROWS };
}

export function readFacts(db: Database, statements: readonly Statement[], sizes: boolean): Promise<Facts> {
  const names = [...new Set(namesIn(statements))];
  return db.session((session) =>
    session.trial(async () => {
      await session.setLocal({ transaction_read_only: "on", lock_timeout: sizes ? "3s" : "30s", row_security: "off" });
      const tables: TableFacts[] = [];
      for (const table of await session.query<Described>(TABLES, [names]))
        tables.push({ ...table, size: sizes ? await sizeOf(session, table) : undefined });
      const functions = await session.query<Facts["functions"][number]>(
        "select proname as name, bool_or(provolatile = 'v') as volatile from pg_proc where proname = any ($1) group by 1",
        [names],
      );
      const domains = await session.query<{ name: string }>(
        `with recursive constrained as (
           select oid, typname from pg_type where typtype = 'd' and typnamespace <> 'information_schema'::regnamespace
             and (typnotnull or oid in (select contypid from pg_constraint))
           union select t.oid, t.typname from pg_type t join constrained on t.typbasetype = constrained.oid)
         select typname as name from constrained`,
      );
      const cascades = statements.some(({ text }) => /\bdrop\b/i.test(text) && /\bcascade\b/i.test(text));
      const [zone] = await session.query<{ name: string }>("select current_setting('TimeZone') as name");
      return {
        searchPath: await readSearchPath(session),
        timeZone: zone?.name ?? "",
        tables,
        functions,
        domains: domains.map(({ name }) => name),
        dependents: cascades ? await session.query<Facts["dependents"][number]>(DEPENDENTS, [names]) : [],
      };
    }),
  );
}
