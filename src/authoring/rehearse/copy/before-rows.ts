// The objects that a table needs before it can take rows.
import { clause, type Kind, storageOptions } from "./scope.js";

const SEQUENCE_OPTIONS = `format('increment %s minvalue %s maxvalue %s start %s cache %s %s',
  seqincrement, seqmin, seqmax, seqstart, seqcache, case when seqcycle then 'cycle' else 'no cycle' end)`;

/** Not `cols`, which has no index and would be read whole for each table. */
const ATTRIBUTES = `pg_attribute join pg_type t on t.oid = atttypid
  left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum) where attnum > 0 and not attisdropped`;

const COLUMN = `concat_ws(' ', quote_ident(attname), format_type(atttypid, atttypmod),
  ${clause("collate ", "nullif(nullif(attcollation, typcollation), 0)::regcollation")},
  case when attnotnull then coalesce((select case when convalidated then
      format('constraint %I not null%s', conname, case when connoinherit then ' no inherit' end) else '' end
    from pg_constraint where conrelid = attrelid and contype = 'n' and conkey = array[attnum]), 'not null') end,
  case when attgenerated <> '' then
    format('generated always as (%s) %s', pg_get_expr(adbin, adrelid),
      case attgenerated when 's' then 'stored' else 'virtual' end) end,
  (select format('generated %s as identity (sequence name %s %s)',
      case attidentity when 'a' then 'always' else 'by default' end, seqrelid::regclass, ${SEQUENCE_OPTIONS})
    from pg_depend join pg_sequence on seqrelid = objid
    where attidentity <> '' and classid = refclassid and deptype = 'i'
      and (refclassid, refobjid, refobjsubid) = ('pg_class'::regclass, attrelid, attnum)))`;

const columns = (table: string): string => `(select string_agg(${COLUMN}, ', ' order by attnum) from ${ATTRIBUTES}
  and attrelid = ${table} and (attislocal or relispartition))`;

const TABLE_HEAD = "concat_ws(' ', 'create', case relpersistence when 'u' then 'unlogged' end, 'table', name)";
const TABLE_TAIL = `concat_ws(' ',
  (select 'inherits (' || string_agg(inhparent::regclass::text, ', ' order by inhseqno) || ')'
    from pg_inherits where inhrelid = x.oid and not relispartition),
  ${clause("partition by ", "pg_get_partkeydef(x.oid)")}, ${clause("with ", storageOptions("reloptions"))})`;

const inSpace = (catalog: string, namespace: string): string =>
  `${catalog} x join spaces s on s.oid = ${namespace} where (x.tableoid, x.oid) not in (table members)`;
const option = (name: string, value: string): string => clause(`${name} = `, value);
const routine = (oid: string): string => `nullif(${oid}::oid, 0)::regproc`;

export const BEFORE_ROWS: readonly Kind[] = [
  { from: "spaces x", sql: "format('create schema if not exists %I', nspname)" },
  {
    from: "pg_extension x join pg_namespace n on n.oid = extnamespace where extname <> 'plpgsql'",
    sql: "format('create extension if not exists %I schema %I cascade', extname, nspname)",
  },
  {
    from: inSpace("pg_collation", "collnamespace"),
    // The column for the locale has had three names.
    sql: `format('create collation %I.%I (provider = %s, locale = %L, deterministic = %s)', nspname, collname,
      case collprovider when 'i' then 'icu' when 'b' then 'builtin' else 'libc' end,
      coalesce(to_jsonb(x)->>'colllocale', to_jsonb(x)->>'colliculocale', collcollate), collisdeterministic::text)`,
  },
  {
    from: "types x where typtype = 'e'",
    sql: `format('create type %s as enum (%s)', name,
      (select string_agg(quote_literal(enumlabel), ', ' order by enumsortorder) from pg_enum where enumtypid = x.oid))`,
  },
  {
    from: "types x join pg_range on rngtypid = x.oid",
    sql: `format('create type %s as range (%s)', name, concat_ws(', ', ${option("subtype", "rngsubtype::regtype")},
      ${option("subtype_diff", routine("rngsubdiff"))}, ${option("multirange_type_name", "rngmultitypid::regtype")}))`,
  },
  {
    from: "types x where typtype = 'd'",
    sql: `concat_ws(' ', 'create domain', name, 'as', format_type(typbasetype, typtypmod),
      ${clause("collate ", "nullif(nullif(typcollation, 0), 100)::regcollation")},
      ${clause("default ", "pg_get_expr(typdefaultbin, 0)")}, case when typnotnull then 'not null' end,
      (select string_agg(format('constraint %I %s', conname, pg_get_constraintdef(c.oid)), ' ' order by conname)
        from pg_constraint c where contypid = x.oid and contype = 'c' and convalidated))`,
  },
  { from: "rels x where relkind = 'c'", sql: `format('create type %s as (%s)', name, ${columns("x.oid")})` },
  { from: "procs x where prokind <> 'a'", sql: "pg_get_functiondef(x.oid)" },
  {
    from: "procs x join pg_aggregate on aggfnoid = x.oid",
    sql: `format('create aggregate %s (%s)', case pronargs when 0 then left(name, -1) || '*)' else name end,
      concat_ws(', ', ${option("sfunc", "aggtransfn")}, ${option("stype", "aggtranstype::regtype")},
        ${option("finalfunc", routine("aggfinalfn"))}, case when aggfinalextra then 'finalfunc_extra' end,
        ${option("initcond", "quote_literal(agginitval)")}))`,
  },
  {
    from: `${inSpace("pg_operator", "oprnamespace")} and oprcode::oid <> 0`,
    sql: `format('create operator %I.%s (%s)', nspname, oprname, concat_ws(', ', ${option("function", "oprcode")},
      ${option("leftarg", "nullif(oprleft, 0)::regtype")}, ${option("rightarg", "oprright::regtype")}))`,
  },
  {
    from: `pg_cast x, lateral (select '' as nspname) n
      where x.oid >= 16384 and (x.tableoid, x.oid) not in (select classid, objid from pg_depend where deptype in ('e', 'i'))`,
    sql: `format('create cast (%s as %s) %s %s', castsource::regtype, casttarget::regtype,
      case castmethod when 'f' then 'with function ' || castfunc::regprocedure when 'i' then 'with inout' else 'without function' end,
      case castcontext when 'a' then 'as assignment' when 'i' then 'as implicit' end)`,
  },
  {
    from: inSpace("pg_ts_dict", "dictnamespace"),
    sql: `format('create text search dictionary %I.%I (%s)', nspname, dictname, concat_ws(', ',
      (select format('template = %s.%I', tmplnamespace::regnamespace, tmplname) from pg_ts_template t where t.oid = dicttemplate),
      dictinitoption))`,
  },
  {
    from: inSpace("pg_ts_config", "cfgnamespace"),
    sql: `concat_ws('; ', format('create text search configuration %I.%I (parser = %s)', nspname, cfgname,
        (select format('%s.%I', prsnamespace::regnamespace, prsname) from pg_ts_parser p where p.oid = cfgparser)),
      (select string_agg(format('alter text search configuration %I.%I add mapping for %I with %s', nspname, cfgname, alias, list), '; ' order by alias)
        from ts_token_type(cfgparser) join (
          select maptokentype, string_agg(mapdict::regdictionary::text, ', ' order by mapseqno) as list
          from pg_ts_config_map where mapcfg = x.oid group by 1) m on maptokentype = tokid))`,
  },
  {
    from: `rels x join pg_sequence on seqrelid = x.oid
      where not exists (select from pg_depend where classid = 'pg_class'::regclass and objid = x.oid and deptype = 'i')`,
    sql: `format('create sequence %s as %s %s', name, seqtypid::regtype, ${SEQUENCE_OPTIONS})`,
  },
  {
    // A foreign table becomes an empty local one, so that nothing reaches its server.
    from: "rels x where relkind in ('r', 'p', 'f')",
    sql: `format('%s (%s) %s', ${TABLE_HEAD}, ${columns("x.oid")}, ${TABLE_TAIL})`,
    facts: `array(select format('column %s.%s', name, ${COLUMN}) from ${ATTRIBUTES} and attrelid = x.oid)
      || concat_ws(' ', ${TABLE_HEAD}, ${TABLE_TAIL})`,
  },
  {
    from: "rels x join pg_inherits on inhrelid = x.oid where relispartition and relkind in ('r', 'p', 'f')",
    sql: "format('alter table %s attach partition %s %s', inhparent::regclass, name, pg_get_expr(relpartbound, x.oid))",
  },
];
