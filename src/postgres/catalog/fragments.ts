// Pieces of catalog queries. Each takes SQL and gives SQL for a JSON value of model.ts.

import { ownDefaultOf } from "../sql/noted-default.js";
import { MAY_GUARD, OWN_DEFINITION } from "../sql/trigger-guards.js";

export const list = (item: string, from: string): string => `(select coalesce(json_agg(${item}), '[]') from ${from})`;

export const relation = (oid: string): string =>
  `(select json_build_object('schema', rn.nspname, 'name', rc.relname)
    from pg_class rc join pg_namespace rn on rn.oid = rc.relnamespace where rc.oid = ${oid})`;

export const columnNames = (table: string, numbers: string): string =>
  list(
    "na.attname order by nk.place",
    `unnest(${numbers}) with ordinality nk(number, place) join pg_attribute na on (na.attrelid, na.attnum) = (${table}, nk.number)`,
  );

/** The numbers of the columns of `table` that an object depends on. */
export const dependedOn = (catalog: string, oid: string, table: string): string =>
  `array(select distinct dd.refobjsubid::int2 from pg_depend dd where dd.classid = '${catalog}'::regclass and dd.objid = ${oid}
    and dd.refclassid = 'pg_class'::regclass and dd.refobjid = ${table} and dd.refobjsubid > 0)`;

export const grants = (acl: string): string =>
  list(
    `json_build_object('privilege', g.privilege_type, 'grantable', g.is_grantable,
      'role', case when g.grantee <> 0 then pg_get_userbyid(g.grantee) end)`,
    `aclexplode(${acl}) g`,
  );

/** A relation's grants, with those that its owner has without any. */
export const relationGrants = (alias: string, kind: "r" | "s"): string =>
  grants(`coalesce(${alias}.relacl, acldefault('${kind}', ${alias}.relowner))`);

const columnType = `(with recursive chain as (
    select t.*, a.atttypmod as modifier from pg_type t where t.oid = a.atttypid
    union all select t.*, chain.typtypmod from chain join pg_type t on t.oid = chain.typbasetype)
  select json_build_object(
    'name', format_type(a.atttypid, a.atttypmod), 'base', format_type(base.oid, base.modifier), 'bare', format_type(base.oid, -1),
    'modifier', base.modifier, 'collatable', base.typcollation <> 0,
    'collation', case when a.attcollation <> base.typcollation then a.attcollation::regcollation::text end,
    'exact', base.oid = any ('{int2,int4,int8,bool,uuid,date,timestamp,timestamptz,text,varchar,bytea}'::regtype[])
      and coalesce((select collisdeterministic from pg_collation where oid = a.attcollation), true),
    'composite', base.typtype = 'c',
    'constrained', exists (select from chain where typnotnull or oid in (select contypid from pg_constraint)),
    'default', (select pg_get_expr(typdefaultbin, 0) from pg_type where oid = a.atttypid))
  from chain base where base.typtype <> 'd')`;

const ownedSequence = `(select json_build_object(
    'relation', ${relation("s.seqrelid")}, 'type', format_type(s.seqtypid, null), 'start', s.seqstart::text,
    'increment', s.seqincrement::text, 'min', s.seqmin::text, 'max', s.seqmax::text, 'cache', s.seqcache::text, 'cycle', s.seqcycle,
    'last', case when has_sequence_privilege(s.seqrelid, 'select, usage') then pg_sequence_last_value(s.seqrelid)::text end,
    'grants', ${relationGrants("sc", "s")}, 'comment', obj_description(s.seqrelid, 'pg_class'))
  from pg_depend sd join pg_sequence s on s.seqrelid = sd.objid join pg_class sc on sc.oid = s.seqrelid
  where sd.classid = 'pg_class'::regclass and sd.refclassid = 'pg_class'::regclass and sd.deptype in ('a', 'i')
    and (sd.refobjid, sd.refobjsubid) = (a.attrelid, a.attnum) limit 1)`;

const attributes = (table: string): string =>
  `pg_attribute a left join pg_attrdef ad on (ad.adrelid, ad.adnum) = (a.attrelid, a.attnum)
    where a.attrelid = ${table} and a.attnum > 0 and not a.attisdropped`;

const BASICS = `'name', a.attname, 'notNull', a.attnotnull,
  'notNullRule', (select json_build_object('name', conname, 'comment', obj_description(nn.oid, 'pg_constraint'),
      'validated', convalidated, 'noInherit', connoinherit)
    from pg_constraint nn where conrelid = a.attrelid and contype = 'n' and conkey = array[a.attnum]),
  'default', case when a.attgenerated = '' then ${ownDefaultOf("pg_get_expr(ad.adbin, ad.adrelid)")} end`;

export const columnBasics = (table: string): string => list(`json_build_object(${BASICS})`, attributes(table));

export const columns = (table: string): string =>
  list(
    `json_build_object(${BASICS}, 'type', ${columnType},
      'identity', case a.attidentity when 'a' then 'always' when 'd' then 'by default' end, 'generated', a.attgenerated <> '',
      'sequence', ${ownedSequence}, 'statistics', nullif(a.attstattarget, -1), 'options', array(select o from unnest(a.attoptions) o where starts_with(o, 'n_distinct')),
      'grants', ${grants("a.attacl")}, 'comment', col_description(a.attrelid, a.attnum)) order by a.attnum`,
    attributes(table),
  );

export const routine = (alias: string): string =>
  `json_build_object('signature', ${alias}.oid::regprocedure::text, 'name', ${alias}.proname,
    'body', case when ${alias}.prolang in (select oid from pg_language where lanname in ('c', 'internal')) then '' else ${alias}.prosrc end,
    'owned', pg_has_role(${alias}.proowner, 'usage'))`;

/** The user's triggers on `tables`, an array of oids. A partition's copy of its parent's trigger is left out. */
export const triggers = (tables: string): string =>
  list(
    `json_build_object('table', ${relation("t.tgrelid")}, 'name', t.tgname, 'comment', obj_description(t.oid, 'pg_trigger'),
      'columns', ${columnNames("t.tgrelid", dependedOn("pg_trigger", "t.oid", "t.tgrelid"))},
      'definition', ${OWN_DEFINITION}, 'guardable', ${MAY_GUARD},
      'enabled', t.tgenabled, 'edits', t.tgtype & 3 = 3, 'onUpdate', t.tgtype & 16 > 0,
      'updateOf', ${columnNames("t.tgrelid", "t.tgattr::int2[]")},
      'arguments', ${list("convert_from(decode(part, 'escape'), getdatabaseencoding())", `unnest(string_to_array(encode(t.tgargs, 'escape'), '\\000')) part`)},
      'routine', ${routine("p")}) order by t.tgname`,
    `pg_trigger t join pg_proc p on p.oid = t.tgfoid where t.tgrelid = any (${tables}) and not t.tgisinternal and t.tgparentid = 0
      and p.pronamespace is distinct from to_regnamespace('bellows')`,
  );

/** What depends on `tables`, or on their row types, and has no list of its own in the model. */
export const dependents = (tables: string): string =>
  list(
    "json_build_object('description', description, 'name', name, 'columns', names)",
    `(select case when generator.attname is not null then format('generated column %I', generator.attname)
          else pg_describe_object(d.classid, d.objid, d.objsubid) end as description,
        case d.classid when 'pg_proc'::regclass then (select proname from pg_proc where oid = d.objid)
          when 'pg_rewrite'::regclass then (select rulename from pg_rewrite where oid = d.objid)
          when 'pg_policy'::regclass then (select polname from pg_policy where oid = d.objid) end as name,
        coalesce(array_agg(used.attname) filter (where used.attname is not null), '{}') as names
      from pg_class owner join pg_depend d on (d.refclassid, d.refobjid) = ('pg_class'::regclass, owner.oid)
        or d.refclassid = 'pg_type'::regclass and d.refobjid = owner.reltype and d.deptype = 'n'
      left join pg_attribute used on (used.attrelid, used.attnum) = (d.refobjid, d.refobjsubid)
      left join pg_attrdef own on d.classid = 'pg_attrdef'::regclass and own.oid = d.objid
      left join pg_attribute generator on generator.attgenerated <> '' and generator.attrelid = owner.oid
        and generator.attnum = coalesce(own.adnum, d.objsubid)
      where owner.oid = any (${tables}) and case d.classid
        when 'pg_attrdef'::regclass then generator.attnum <> d.refobjsubid
        when 'pg_class'::regclass then generator.attnum is not null or d.refclassid = 'pg_type'::regclass
        when 'pg_rewrite'::regclass then (select rulename <> '_RETURN' from pg_rewrite where oid = d.objid)
        when 'pg_policy'::regclass then (select polrelid <> all (${tables}) from pg_policy where oid = d.objid)
        when 'pg_publication_rel'::regclass then d.refobjsubid > 0
        else d.classid = 'pg_proc'::regclass end
      group by 1, 2) found`,
  );
