// A fingerprint of each object that a plan was compiled from. It is read from the catalog's own rows, without any of the
// functions that print definitions, so it takes no lock on a table and does not depend on the session's settings.

import type { Facts, Relation, Watch } from "../../plan/step.js";
import type { Queryable } from "../connection/session.js";
import { display, dollarQuoted, literal } from "../sql/quote.js";

export type ColumnFact = "default" | "NOT NULL" | "grants" | "comment";

/** What a fact about a column is called. */
export const columnFact = (fact: ColumnFact, table: Relation, column: string): string =>
  `the ${fact} of ${display(table)}.${column}`;

const nameOf = (oid: string): string =>
  `(select concat(nullif(nspname, 'public') || '.', relname) from pg_class named join pg_namespace n on n.oid = relnamespace where named.oid = ${oid})`;

const commentOn = (catalog: string, oid: string, part = "0"): string =>
  `(select description from pg_description where (objoid, classoid, objsubid) = (${oid}, '${catalog}'::regclass, ${part}))`;

/** `offset 0` keeps the planner from reading a whole catalog for a join, which grows with every schema. */
const lookUp = (catalog: string, condition: string): string =>
  `lateral (select * from ${catalog} where ${condition} offset 0)`;

/** A FROM item for the rows of a catalog that depend on the watched columns. */
const tied = (catalog: string): string =>
  `(select distinct objid as tied_oid from tied where classid = '${catalog}'::regclass) ids, ${lookUp(catalog, "oid = tied_oid")} ${catalog}`;
/** A definition names its other columns too, which may be renamed. */
const columnsOf = (catalog: string, oid: string): string => `array(select attname from pg_depend join pg_attribute
  on (attrelid, attnum) = (refobjid, refobjsubid) where (classid, objid) = ('${catalog}'::regclass, ${oid}) order by 1)`;

/** We have several for each table in flight. Ranges of schemas, above pg_catalog and around ours, pass them over in the index. */
const NOT_OUR_FUNCTIONS = `(select coalesce(to_regnamespace('bellows')::oid::bigint, 12) as ours) own,
    lateral (values (12::oid, (ours - 1)::oid), ((ours + 1)::oid, 4294967295::oid)) ranges (low, high),
    ${lookUp("pg_proc", "proname >= '' and pronamespace between low and high")} p`;

const OURS = "'(^|~)_bellows_'";

const FACTS = [
  `'the table ' || name, concat_ws(' ', oid, relowner, relforcerowsecurity, case when columns is null then relacl end,
    array(select prpubid from pg_publication_rel where prrelid = roots.oid order by 1)) from roots`,
  `'the partition ' || ${nameOf("family.oid")}, concat_ws(' ', oid, array(select concat(attnotnull, adbin) from columns where attrelid = family.oid order by attname))
    from family where oid <> root`,
  `concat('the ', fact || ' of', case when fact is null then 'column' end, ' ', name, '.', attname), value from roots join columns on attrelid = oid, lateral (values
    (null, concat_ws(' ', atttypid, atttypmod, attcollation, attidentity)), ('default', adbin::text), ('NOT NULL', nullif(attnotnull, false)::text),
    ('grants', attacl::text), ('comment', ${commentOn("pg_class", "attrelid", "attnum")})) parts (fact, value) where value is not null`,
  `'the index ' || relname, concat_ws(' ', oid, indisvalid, indisreplident, indisclustered, reloptions, ${columnsOf("pg_class", "oid")}, ${commentOn("pg_class", "oid")})
    from ${tied("pg_class")}, ${lookUp("pg_index", "indexrelid = tied_oid")} i where not relispartition and relname !~ ${OURS}`,
  `concat('the constraint ', conname, ' of ', ${nameOf("conrelid")}),
    concat_ws(' ', oid, convalidated, condeferrable, condeferred, ${columnsOf("pg_constraint", "oid")}, ${commentOn("pg_constraint", "oid")}) from ${tied("pg_constraint")}
    where contype not in ('n', 't') and conparentid = 0 and coninhcount = 0 and conname !~ ${OURS}`,
  `case rulename when '_RETURN' then 'the view ' else 'a rule of ' end || ${nameOf("ev_class")}, '' from ${tied("pg_rewrite")}`,
  `'an object that uses ' || ${nameOf("attrelid")} || '.' || attname, objid::text from tied where classid = 'pg_proc'::regclass or objsubid > 0
    or classid = 'pg_attrdef'::regclass and deptype = 'n' or (select relkind = 'S' from pg_class where (tableoid, oid) = (classid, objid))`,
  `'the policy ' || polname, '' from ${tied("pg_policy")}`,
  `'the statistics ' || stxname, '' from ${tied("pg_statistic_ext")}`,
  `concat('the trigger ', tgname, ' of ', ${nameOf("tgrelid")}), concat_ws(' ', tgfoid, tgtype, tgenabled, tgattr, tgargs) from triggers`,
  `'the function ' || proname, prosrc from roots join functions p on code
    and (strpos(lower(prosrc), lower(relname)) > 0 or p.oid in (select tgfoid from triggers))
    and (columns is null or exists (select from unnest(columns) each where strpos(lower(prosrc), lower(each)) > 0))`,
  `'a label of the enum ' || typname, enumlabel::text || enumsortorder from enums join pg_enum on enumtypid = enums.oid`,
  `concat('a column of ', ${nameOf("objid")}, ' that has the enum ', typname), objsubid::text from enums,
    ${lookUp("pg_depend", "refclassid = 'pg_type'::regclass and refobjid in (enums.oid, typarray)")} d, ${lookUp("pg_class", "oid = objid")} c
    where relkind in ('r', 'p') and not relispartition and relpersistence <> 't'`,
];

/** What `factsQuery` takes, as SQL. */
function argumentsOf({ tables, enums, isTenant }: Watch): [string, string, string] {
  const wanted = tables.map(({ table, ...rest }) => ({ ...table, ...rest }));
  return [literal(JSON.stringify(wanted)), literal(JSON.stringify(enums)), String(isTenant ?? false)];
}

/** Gives the facts as one JSON object. */
function factsQuery(tables: string, enums: string, isTenant: string): string {
  return `with recursive
  roots as materialized (select c.oid, relname, relnamespace, relowner, relforcerowsecurity, relacl, concat(nullif(schema, 'public') || '.', wanted.name) as name, columns, code
    from jsonb_to_recordset(${tables}) wanted (schema text, name text, columns text[], code boolean)
    cross join ${lookUp("pg_class", "relname = wanted.name::name and relnamespace = (select oid from pg_namespace where nspname = schema::name)")} c),
  family as (select oid, oid as root from roots union select inhrelid, root from family join pg_inherits on inhparent = oid),
  columns as materialized (select a.*, adbin from family join roots on roots.oid = root, lateral (select * from pg_attribute
    where attrelid = family.oid and attnum > 0 and not attisdropped and coalesce(attname = any (columns), true) offset 0) a
    left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)),
  tied as materialized (select attrelid, attname, found.* from columns, lateral (select classid, objid, objsubid, deptype from pg_depend
    where (refclassid, refobjid, refobjsubid) = ('pg_class'::regclass, attrelid, attnum) offset 0) found),
  triggers as materialized (select t.* from family join roots on roots.oid = root and code, ${lookUp("pg_trigger", "tgrelid = family.oid")} t
    where not tgisinternal and tgparentid = 0 and tgname !~ 'bellows_'),
  users_functions as materialized (select oid, proname, pronamespace, prosrc from ${NOT_OUR_FUNCTIONS} where p.oid >= 16384
    and pronamespace <> all (array(select oid from pg_namespace where nspname in ('bellows_archive', 'bellows_queue')))),
  other_tenants as materialized (select pronamespace as oid from (select distinct pronamespace from users_functions) spaces, roots,
    ${lookUp("pg_class", "(relname, relnamespace) = (roots.relname, pronamespace)")} c
    where ${isTenant} and pronamespace not in (select relnamespace from roots)),
  functions as materialized (select * from users_functions
    where pronamespace not in (select oid from other_tenants) or oid in (select tgfoid from triggers)),
  enums as (select t.oid, typname, typarray from jsonb_to_recordset(${enums}) wanted (schema name, name name),
    ${lookUp("pg_type", "typname = name and typnamespace = (select oid from pg_namespace where nspname = schema)")} t)
  select coalesce(jsonb_object_agg(label, hash), '{}') as facts from (select label, left(md5(string_agg(value, ' ' order by value collate "C")), 12) as hash from (
    select ${FACTS.join("\n    union all select ")}) facts (label, value) where label is not null group by label) hashed`;
}

/** The query takes far longer to plan than to run, so a session plans it once, for every plan and schema. */
export const PREPARE_FACTS: string = `do ${dollarQuoted(`begin
  if exists (select from pg_catalog.pg_prepared_statements where name = 'bellows_facts') then return; end if;
  execute ${literal(`prepare bellows_facts (jsonb, jsonb, boolean) as ${factsQuery("$1", "$2", "$3")}`)};
end`)}`;

/** Another search path would have it planned anew. The plan is kept while the catalog grows, so it must go by indexes. */
const PLANNING = { search_path: "pg_catalog, pg_temp", plan_cache_mode: "force_generic_plan", enable_seqscan: "off" };

/** After `PREPARE_FACTS`, runs PL/pgSQL that has the variable `facts`. */
export function withFacts(watch: Watch, code: string): string {
  const names = Object.keys(PLANNING).map(literal);
  const set = (values: readonly string[]): string =>
    `perform ${names.map((name, at) => `pg_catalog.set_config(${name}, ${values[at]}, true)`).join(", ")}`;
  return `do ${dollarQuoted(`declare facts jsonb;
  earlier text[] := array[${names.map((name) => `pg_catalog.current_setting(${name})`).join(", ")}];
begin
  ${set(Object.values(PLANNING).map(literal))};
  execute ${literal(`execute bellows_facts (${argumentsOf(watch).join(", ")})`)} into facts;
  ${set(names.map((_, at) => `earlier[${at + 1}]`))};
  ${code};
end`)}`;
}

/** A statement that leaves the facts in the session, and the query that fetches them. */
export const noteFacts = (watch: Watch): string =>
  withFacts(watch, "perform pg_catalog.set_config('bellows.facts', facts::text, false)");
export const NOTED_FACTS = "select pg_catalog.current_setting('bellows.facts')::jsonb as facts";

async function factsFrom(q: Queryable, sql: string): Promise<Facts> {
  const [row] = await q.query<{ facts: Facts }>(sql);
  return row?.facts ?? {};
}

export function readFacts(q: Queryable, watch: Watch): Promise<Facts> {
  return factsFrom(q, `${PREPARE_FACTS}; ${noteFacts(watch)}; ${NOTED_FACTS}`);
}

/** Leaves nothing in the session, so it can go through any pooler. */
export function readFactsOnce(q: Queryable, watch: Watch): Promise<Facts> {
  return factsFrom(q, factsQuery(...argumentsOf(watch)));
}

/** The names of the facts that were added, changed or dropped. */
export function changedFacts(before: Facts, now: Facts): string[] {
  return [...new Set([...Object.keys(before), ...Object.keys(now)])]
    .filter((name) => before[name] !== now[name])
    .sort();
}

export function describeChanges(before: Facts, now: Facts): string[] {
  const changed = changedFacts(before, now);
  // In a restored dump every object is a new one.
  const remade = changed.filter((name) => name.startsWith("the table ") && before[name] && now[name]);
  const isRestored =
    remade.length > 0 && changed.length > remade.length && changed.every((name) => before[name] && now[name]);
  return (isRestored ? remade : changed).map((name) => {
    const fate = !before[name] ? "added" : !now[name] ? "dropped or renamed" : "changed";
    return `${name[0]?.toUpperCase()}${name.slice(1)} ${name.startsWith("the grants") ? "were" : "was"} ${fate}.`;
  });
}
