// Query pieces for what is attached to a table. `family` is an array of the oids of the table and its partitions.
import { columnNames, dependedOn, list, relation } from "./fragments.js";

const attachment = (catalog: string, alias: string, table: string, name: string, numbers: string): string =>
  `'table', ${relation(table)}, 'name', ${name}, 'columns', ${columnNames(table, numbers)},
    'comment', obj_description(${alias}.oid, '${catalog}')`;

const indexColumns = `i.indkey::int2[] || array(select number from unnest(${dependedOn("pg_class", "ic.oid", "i.indrelid")}) number
  where number <> all (i.indkey::int2[]))`;

export const indexes = list(
  `json_build_object(${attachment("pg_class", "ic", "i.indrelid", "ic.relname", indexColumns)},
    'unique', i.indisunique and not i.indisexclusion, 'shape', pg_get_indexdef(ic.oid), 'plain', i.indexprs is null and i.indpred is null,
    'constraint', case when i.indisexclusion then 'exclude' when k.contype = 'p' then 'primary key' when k.contype = 'u' then 'unique' end,
    'constraintComment', obj_description(k.oid, 'pg_constraint'), 'deferrable', not i.indimmediate,
    'replicaIdentity', i.indisreplident, 'clustered', i.indisclustered,
    'tablespace', (select spcname from pg_tablespace where oid = ic.reltablespace),
    'parts', ${list(
      `json_build_object('table', ${relation("pi.indrelid")}, 'name', pc.relname)`,
      "pg_partition_tree(ic.oid) pt join pg_index pi on pi.indexrelid = pt.relid join pg_class pc on pc.oid = pt.relid where pt.level > 0",
    )}) order by ic.oid`,
  `pg_index i join pg_class ic on ic.oid = i.indexrelid
    left join pg_constraint k on k.conindid = ic.oid and k.contype in ('p', 'u', 'x')
    where i.indrelid = any (family) and not ic.relispartition and (i.indisvalid or ic.relkind = 'I')
      and not starts_with(ic.relname, '_bellows_')`,
);

// Only PostgreSQL 18 has conenforced and conperiod, so they are read through JSON.
const constraint = `${attachment("pg_constraint", "k", "k.conrelid", "k.conname", "k.conkey")}, 'validated', k.convalidated,
  'notEnforced', to_jsonb(k) @> '{"conenforced": false}'`;

export const checks = list(
  `json_build_object(${constraint}, 'expression', pg_get_expr(k.conbin, k.conrelid), 'noInherit', k.connoinherit) order by k.oid`,
  "pg_constraint k where k.contype = 'c' and k.conrelid = any (family) and k.coninhcount = 0 and k.conname !~ '(^|~)_bellows_'",
);

const action = (code: string): string =>
  `case ${code} when 'a' then 'no action' when 'r' then 'restrict' when 'c' then 'cascade' when 'n' then 'set null' else 'set default' end`;

// PostgreSQL 14 has no confdelsetcols, so it is read through JSON.
const deleteColumns = "translate(to_jsonb(k) ->> 'confdelsetcols', '[]', '{}')::int2[]";

const keyEnd = (table: string, numbers: string): string =>
  `(select json_build_object('owned', pg_has_role(ec.relowner, 'usage'),
      'types', array(select format_type(atttypid, atttypmod) from unnest(${numbers}) with ordinality ek(number, place)
        join pg_attribute on (attrelid, attnum) = (ec.oid, ek.number) order by ek.place),
      'partitions', case when ec.relkind = 'p' then ${list(relation("et.relid"), "pg_partition_tree(ec.oid) et where et.isleaf")} end)
    from pg_class ec where ec.oid = ${table})`;

export const foreignKeys = list(
  `json_build_object(${constraint}, 'target', ${relation("k.confrelid")}, 'targetColumns', ${columnNames("k.confrelid", "k.confkey")},
    'targetIndex', (select relname from pg_class where oid = k.conindid), 'matchFull', k.confmatchtype = 'f',
    'onUpdate', ${action("k.confupdtype")}, 'onDelete', ${action("k.confdeltype")},
    'period', to_jsonb(k) @> '{"conperiod": true}', 'onDeleteColumns', ${columnNames("k.conrelid", deleteColumns)},
    'ends', json_build_object('from', ${keyEnd("k.conrelid", "k.conkey")}, 'to', ${keyEnd("k.confrelid", "k.confkey")}),
    'timing', case when k.condeferred then 'deferrable initially deferred' when k.condeferrable then 'deferrable' else '' end)
    order by k.oid`,
  `pg_constraint k where k.contype = 'f' and k.conparentid = 0 and (k.conrelid = any (family) or k.confrelid = any (family))
    and not starts_with(k.conname, '_bellows_')`,
);

export const policies = list(
  `json_build_object(${attachment("pg_policy", "p", "p.polrelid", "p.polname", dependedOn("pg_policy", "p.oid", "p.polrelid"))},
    'definition', concat_ws(' ', case when p.polpermissive then 'as permissive' else 'as restrictive' end,
      'for', case p.polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' else 'all' end,
      'to', (select string_agg(case when role = 0 then 'public' else role::regrole::text end, ', ') from unnest(p.polroles) role),
      'using (' || pg_get_expr(p.polqual, p.polrelid) || ')', 'with check (' || pg_get_expr(p.polwithcheck, p.polrelid) || ')'))`,
  "pg_policy p where p.polrelid = any (family)",
);

export const statistics = list(
  `json_build_object(${attachment("pg_statistic_ext", "x", "x.stxrelid", "x.stxname", dependedOn("pg_statistic_ext", "x.oid", "x.stxrelid"))},
    'schema', (select nspname from pg_namespace where oid = x.stxnamespace), 'definition', pg_get_statisticsobjdef(x.oid))`,
  "pg_statistic_ext x where x.stxrelid = any (family)",
);
