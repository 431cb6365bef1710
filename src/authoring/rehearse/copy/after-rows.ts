// The objects that would slow down the rows, refuse them or act on them, and so come last.
import { clause, type Kind, roleName, storageOptions } from "./scope.js";

const onColumn = (action: string, condition: string): Kind => ({
  from: `cols x where relkind in ('r', 'p', 'f') and ${condition}`,
  sql: `format('alter table only %s alter %I %s', name, attname, ${action})`,
});

const constraints = (only: string, condition: string): Kind => ({
  from: `pg_constraint x join rels r on r.oid = conrelid where ${condition}`,
  sql: `format('alter table ${only}%s add constraint %I %s', name, conname, pg_get_constraintdef(x.oid))`,
});

const grants = (from: string, acl: string, owner: string, object: string): Kind => ({
  from: `${from}, aclexplode(${acl}) where grantee <> ${owner}`,
  sql: `concat_ws(' ', 'grant', privilege_type, ${object}, 'to', ${roleName("grantee")},
    case when is_grantable then 'with grant option' end)`,
});

const comments = (from: string, catalog: string, object: string, part = "0"): Kind => ({
  from: `${from} join pg_description d on (d.classoid, d.objoid, d.objsubid) = ('${catalog}'::regclass, x.oid, ${part})`,
  sql: `format('comment on %s is %L', ${object}, description)`,
});

const onTable = (catalog: string, table: string): string => `${catalog} x join rels r on r.oid = ${table}`;
const TRIGGERS = `${onTable("pg_trigger", "tgrelid")} where not tgisinternal`;
const INDEXES = "rels x join pg_index on indexrelid = x.oid";

export const AFTER_ROWS: readonly Kind[] = [
  onColumn("'set default ' || expression", "expression is not null and attgenerated = ''"),
  onColumn(
    "'set not null'",
    `attnotnull and not attislocal and not relispartition
    and not exists (select from pg_constraint where conrelid = attrelid and contype = 'n' and not conislocal and conkey = array[attnum])`,
  ),
  onColumn("'set statistics ' || attstattarget", "attstattarget >= 0"),
  onColumn(`'set ' || ${storageOptions("attoptions")}`, "attoptions is not null"),
  onColumn("'set compression ' || case attcompression when 'l' then 'lz4' else 'pglz' end", "attcompression <> ''"),
  onColumn(
    "'set storage ' || case attstorage when 'p' then 'plain' when 'e' then 'external' when 'm' then 'main' else 'extended' end",
    "attstorage <> typstorage",
  ),
  {
    from: `cols x join pg_depend on (refclassid, refobjid, refobjsubid) = ('pg_class'::regclass, attrelid, attnum)
      join pg_sequence on seqrelid = objid where classid = 'pg_class'::regclass and deptype = 'a'`,
    sql: "format('alter sequence %s owned by %s.%I', seqrelid::regclass, name, attname)",
  },
  {
    from: "pg_constraint x join types t on t.oid = contypid where not convalidated",
    sql: "format('alter domain %s add constraint %I %s', name, conname, pg_get_constraintdef(x.oid))",
  },
  constraints("only ", "contype in ('p', 'u', 'x')"),
  constraints("", "(contype = 'c' or contype = 'n' and not convalidated) and conislocal"),
  {
    from: "rels x where relkind in ('v', 'm')",
    sql: `concat_ws(' ', 'create', case relkind when 'm' then 'materialized' end, 'view', name,
      ${clause("with ", storageOptions("reloptions"))}, 'as', rtrim(pg_get_viewdef(x.oid), ';'),
      case when not relispopulated then 'with no data' end)`,
  },
  {
    from: "cols x where relkind = 'v' and expression is not null",
    sql: "format('alter view %s alter %I set default %s', name, attname, expression)",
  },
  {
    from: `${INDEXES} where (indisvalid or relkind = 'I') and indrelid in (select oid from rels)
      and x.oid not in (select conindid from pg_constraint where contype in ('p', 'u', 'x'))`,
    sql: "pg_get_indexdef(x.oid)",
  },
  {
    from: `${INDEXES} join pg_inherits on inhrelid = x.oid`,
    sql: "format('alter index %s attach partition %s', inhparent::regclass, name)",
  },
  constraints("", "contype = 'f' and conparentid = 0"),
  {
    from: `${INDEXES} where indisclustered`,
    sql: "format('alter table %s cluster on %I', indrelid::regclass, relname)",
  },
  {
    from: "rels x where relkind in ('r', 'p') and relreplident <> 'd'",
    sql: `format('alter table %s replica identity %s', name, coalesce(case relreplident when 'f' then 'full' end,
      (select 'using index ' || quote_ident(c.relname) from pg_index join pg_class c on c.oid = indexrelid
        where indrelid = x.oid and indisreplident), 'nothing'))`,
  },
  { from: onTable("pg_statistic_ext", "stxrelid"), sql: "pg_get_statisticsobjdef(x.oid)" },
  { from: `${onTable("pg_rewrite", "ev_class")} where rulename <> '_RETURN'`, sql: "pg_get_ruledef(x.oid)" },
  { from: `${TRIGGERS} and tgparentid = 0`, sql: "pg_get_triggerdef(x.oid)" },
  {
    from: `${TRIGGERS} and tgenabled <> 'O'`,
    sql: `format('alter table only %s %s trigger %I', name,
      case tgenabled when 'A' then 'enable always' when 'R' then 'enable replica' else 'disable' end, tgname)`,
  },
  {
    from: onTable("pg_policy", "polrelid"),
    sql: `concat_ws(' ', format('create policy %I on %s', polname, name), case when not polpermissive then 'as restrictive' end,
      'for', case polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' else 'all' end,
      'to', (select string_agg(${roleName("role")}, ', ' order by role::regrole::text) from unnest(polroles) role),
      'using (' || pg_get_expr(polqual, polrelid) || ')', 'with check (' || pg_get_expr(polwithcheck, polrelid) || ')')`,
  },
  { from: "rels x where relrowsecurity", sql: "format('alter table %s enable row level security', name)" },
  { from: "rels x where relforcerowsecurity", sql: "format('alter table %s force row level security', name)" },
  grants("rels x", "relacl", "relowner", "case relkind when 'S' then 'on sequence ' else 'on ' end || name"),
  grants("cols x", "attacl", "-1", "format('(%I) on %s', attname, name)"),
  comments(
    "rels x",
    "pg_class",
    `case relkind when 'v' then 'view' when 'm' then 'materialized view' when 'S' then 'sequence'
      when 'i' then 'index' when 'I' then 'index' else 'table' end || ' ' || name`,
  ),
  comments("cols x", "pg_class", "format('column %s.%I', name, attname)", "attnum"),
  comments("types x", "pg_type", "'type ' || name"),
  comments("procs x", "pg_proc", "'routine ' || name"),
  comments(onTable("pg_constraint", "conrelid"), "pg_constraint", "format('constraint %I on %s', conname, name)"),
  comments(onTable("pg_trigger", "tgrelid"), "pg_trigger", "format('trigger %I on %s', tgname, name)"),
  comments(onTable("pg_policy", "polrelid"), "pg_policy", "format('policy %I on %s', polname, name)"),
];
