import type { Queryable } from "../connection/session.js";
import { OWN_DEFINITION } from "../sql/trigger-guards.js";
import { type Code, type Definition, type RowType, TAKES_ANY_ROW, type TriggerUse } from "./code-model.js";
import { list, relation } from "./fragments.js";
import type { Table } from "./model.js";

const rowOf = (type: string): string =>
  relation(`(select coalesce(nullif(t0.typrelid, 0), nullif(t1.typrelid, 0), t2.typrelid) from pg_type t0
    left join pg_type t1 on t1.oid = greatest(t0.typelem, t0.typbasetype)
    left join pg_type t2 on t2.oid = greatest(t1.typelem, t1.typbasetype) where t0.oid = ${type})`);

const typeOf = (type: string): string =>
  `'type', (select typname from pg_type where typarray = ${type} union all select typname from pg_type where oid = ${type} limit 1),
    'row', ${rowOf(type)}`;

const parameters = list(
  `json_build_object('name', coalesce(a.name, ''), 'mode', case when a.mode in ('o', 't') then 'out' when a.mode = 'b' then 'inout' else 'in' end,
    'isArray', exists (select from pg_type where typarray = a.type), ${typeOf("a.type")}) order by a.place`,
  "unnest(coalesce(p.proallargtypes, p.proargtypes::oid[]), p.proargmodes, p.proargnames) with ordinality a(type, mode, name, place)",
);

const USERS_OWN = `pg_proc p join pg_namespace n on n.oid = pronamespace join pg_language l on l.oid = prolang
  where p.oid >= 16384 and pronamespace is distinct from (select to_regnamespace('bellows')) and prokind in ('f', 'p') and lanname not in ('c', 'internal')
    and not starts_with(nspname, 'bellows_') and not starts_with(nspname, 'pg_temp')
    and not exists (select from pg_depend where (classid, objid, deptype) = ('pg_proc'::regclass, p.oid, 'e'))`;

/** With a thousand oids, `<> all` is slow both to plan and to run. */
const notIn = (oids: string): string => `not in (select unnest(${oids}::oid[]))`;

const mentions = (names: string): string =>
  `exists (select from unnest(${names}::text[]) word where strpos(lower(prosrc), lower(word)) > 0)`;

/** $1 has the names of tables, types and functions that give out rows, $2 those of columns, and $3 the words of callers. */
const ROUTINES = `select p.oid::text, nspname as schema, proname as name, p.oid::regprocedure::text as signature, lanname as language,
    prosrc as body, (select substr(item, 13) from unnest(proconfig) item where starts_with(item, 'search_path=')) as "searchPath",
    ${parameters} as parameters, json_build_object(${typeOf("p.prorettype")}) as returns, proretset as "returnsSet",
    pg_get_functiondef(p.oid) as statement, pg_get_userbyid(proowner) as owner, pg_has_role(proowner, 'usage') as owned
  from ${USERS_OWN} and p.oid <> all ($4::oid[]) and pronamespace ${notIn("$5")} and (${mentions("$1")} or proname = any ($3::name[])
    or strpos(lower(prosrc), 'execute') > 0 and ${mentions("$2")}
    or p.oid in (select objid from pg_depend join pg_type t on refobjid in (t.oid, t.typarray)
      where (classid, refclassid) = ('pg_proc'::regclass, 'pg_type'::regclass) and typname = any ($1::text[]::name[])))
  order by p.oid`;

/** The domains, and the relations with a column, that hold rows of the tables. */
const HOLDERS = `with recursive holders (type) as (
    select reltype from pg_class where relname = any ($1::name[]) and relnamespace ${notIn("$2")}
    union select coalesce((select reltype from pg_class c where (classid, objid) = ('pg_class'::regclass, c.oid)), objid)
    from holders, lateral (select classid, objid from pg_depend where (refclassid, refobjid) = ('pg_type'::regclass, type) offset 0) users
    where classid in ('pg_type'::regclass, 'pg_class'::regclass))
  select distinct typname as name from pg_type where oid = any (array(table holders)) and typelem = 0`;

const TRIGGERS = `select ${relation("tgrelid")} as table, tgname as name, tgenabled as enabled, ${OWN_DEFINITION} as statement,
    json_build_object('schema', nspname, 'name', proname) as routine, array_remove(array[tgoldtable, tgnewtable]::text[], null) as "transitionTables",
    ${list("convert_from(decode(part, 'escape'), getdatabaseencoding())", `unnest(string_to_array(encode(tgargs, 'escape'), '\\000')) part`)} as arguments
  from pg_trigger t join pg_proc p on p.oid = tgfoid join pg_namespace n on n.oid = pronamespace
  where not tgisinternal and tgparentid = 0 and nspname <> 'bellows'
    and (select relnamespace from pg_class where oid = tgrelid) ${notIn("$3")}
    and t.oid = any (array(
      select objid from pg_depend where (classid, refclassid) = ('pg_trigger'::regclass, 'pg_proc'::regclass) and refobjid = any ($1::oid[])
      union select oid from pg_trigger
      where tgrelid = any (array(select oid from pg_class where relname = any ($2::name[]) and relnamespace ${notIn("$3")})))) order by t.oid`;

const ROW_TYPES = `select ${relation("c.oid")} as relation, ${list(
  `json_build_object('name', attname, 'row', case when atttypid >= 16384 then ${rowOf("atttypid")} end) order by attnum`,
  "pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped",
)} as columns from pg_class c where relname = any ($1::name[]) and relkind in ('r', 'p', 'v', 'm', 'f', 'c') and relpersistence <> 't'
  and relnamespace ${notIn("$2")}`;

/** The schemas off a tenant's search path that have a table of the same name. Their functions mean their own. */
const OTHER_TENANTS = `select distinct n.oid::text from pg_class join pg_namespace n on n.oid = relnamespace
  where relname = any ($1::name[]) and nspname <> all ($2::name[])`;

/** Every run of characters that could be a name, in strings too. */
function wordsOf(texts: readonly string[]): string[] {
  const text = texts.join("\n");
  const plain = text.toLowerCase().match(/[\p{L}_][\p{L}\p{N}_]*/gu) ?? [];
  return [...new Set([...plain, ...[...text.matchAll(/"(?=([^"\n]+)")/g)].map(([, name = ""]) => name)])];
}

const passesRows = ({ type, row }: Definition["returns"]): boolean => row !== null || TAKES_ANY_ROW.test(type);

/** `names` are those that the plan gives its tables, and `texts` its SQL. The session's search path must be empty. */
export async function readCode(
  session: Queryable,
  tables: readonly Table[],
  names: readonly string[],
  texts: readonly string[],
  tenantPath?: readonly string[],
): Promise<Code> {
  if (tables.length === 0) return { routines: [], triggers: [], rowTypes: [], pending: [] };
  const members = tables.flatMap((table) => [table, ...table.partitions].map((each) => each.relation.name));
  const own = [...(tenantPath ?? []), ...tables.map(({ relation }) => relation.schema)];
  const others = tenantPath
    ? (await session.query<{ oid: string }>(OTHER_TENANTS, [members, own])).map(({ oid }) => oid)
    : [];
  const holders = (await session.query<{ name: string }>(HOLDERS, [members, others])).map(({ name }) => name);
  const columns = [...new Set(tables.flatMap((table) => table.columns.map(({ name }) => name)))];
  const callers = tables.flatMap(({ views, triggers, policies, checks }) => [
    ...views.map(({ query }) => query),
    ...[...triggers, ...policies].map(({ definition }) => definition),
    ...checks.map(({ expression }) => expression),
  ]);
  const routines: (Definition & { oid: string })[] = [];
  const oids = (): string[] => routines.map(({ oid }) => oid);
  let wanted = [[...new Set([...names, ...holders])], columns, wordsOf([...callers, ...texts])];
  // Each round adds what the last one's functions call, and what calls those that take or give a row.
  while (wanted.some((each) => each.length > 0)) {
    const found = await session.query<(typeof routines)[number]>(ROUTINES, [...wanted, oids(), others]);
    routines.push(...found);
    const passing = found.filter((each) => [each.returns, ...each.parameters].some(passesRows));
    wanted = [[...new Set(passing.map(({ name }) => name))], [], wordsOf(found.map(({ body }) => body))];
  }
  const typed = routines.flatMap((each) => [each.returns, ...each.parameters].flatMap(({ row }) => row?.name ?? []));
  const words = wordsOf([...routines.map(({ body }) => body), ...texts]);
  return {
    routines,
    triggers: await session.query<TriggerUse>(TRIGGERS, [oids(), members, others]),
    rowTypes: await session.query<RowType>(ROW_TYPES, [[...words, ...typed, ...holders], others]),
    pending: [],
  };
}
