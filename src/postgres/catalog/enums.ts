import type { Relation } from "../../plan/step.js";
import type { Queryable } from "../connection/session.js";
import { grants, list, relation, routine } from "./fragments.js";
import type { Enum } from "./model.js";

const USES = `pg_depend d where d.refclassid = 'pg_type'::regclass and d.refobjid in (t.oid, t.typarray) and d.deptype = 'n'`;

const columns = list(
  `json_build_object('table', ${relation("c.oid")}, 'column', a.attname, 'array', a.atttypid = t.typarray) order by c.oid, a.attnum`,
  `pg_attribute a join pg_class c on c.oid = a.attrelid
    where a.atttypid in (t.oid, t.typarray) and not a.attisdropped and c.relkind in ('r', 'p') and not c.relispartition
      and c.relpersistence <> 't'`,
);

// Leaves out the tables' columns, and the defaults, checks and indexes that go with such a column.
const dependents = list(
  "distinct pg_describe_object(d.classid, d.objid, d.objsubid)",
  `${USES} and not (d.classid = 'pg_class'::regclass and d.objid in (select oid from pg_class where relkind in ('r', 'p')))
    and not exists (select from pg_depend own join pg_attribute a on (a.attrelid, a.attnum) = (own.refobjid, own.refobjsubid)
      where (own.classid, own.objid) = (d.classid, d.objid) and own.refclassid = 'pg_class'::regclass
        and own.deptype in ('a', 'i') and a.atttypid in (t.oid, t.typarray))`,
);

const strangers = list(
  "distinct pg_describe_object(d.classid, d.objid, d.objsubid)",
  `${USES} and not (d.classid = 'pg_class'::regclass and d.objid in (select oid from pg_class where relkind in ('r', 'p', 'v', 'i', 'I')))
    and not exists (select from pg_depend own join pg_attribute a on (a.attrelid, a.attnum) = (own.refobjid, own.refobjsubid)
      where (own.classid, own.objid) = (d.classid, d.objid) and own.refclassid = 'pg_class'::regclass and a.atttypid in (t.oid, t.typarray))`,
);

const inViews = list(
  `json_build_object('dependent', pg_describe_object(u.classid, u.objid, u.objsubid), 'view', ${relation("v.oid")})`,
  `(select d.* from ${USES}) u join pg_class v on v.relkind in ('v', 'm') and v.oid = case u.classid
    when 'pg_class'::regclass then u.objid
    when 'pg_rewrite'::regclass then (select ev_class from pg_rewrite w where w.oid = u.objid) end`,
);

const routines = list(
  `${routine("p")} order by p.oid`,
  `pg_proc p where strpos(lower(p.prosrc), lower(t.typname)) > 0 and p.pronamespace is distinct from to_regnamespace('bellows')`,
);

const ENUM = `select json_build_object('schema', n.nspname, 'name', t.typname) as relation,
    ${list("enumlabel order by enumsortorder", "pg_enum where enumtypid = t.oid")} as labels,
    pg_get_userbyid(t.typowner) as owner, pg_has_role(t.typowner, 'usage') as owned,
    ${grants("coalesce(t.typacl, acldefault('T', t.typowner))")} as grants, obj_description(t.oid, 'pg_type') as comment,
    ${columns} as columns, ${dependents} as dependents, ${strangers} as strangers, ${inViews} as "inViews",
    ${routines} as routines, format('%I.%I', n.nspname, t.typname) as spelling
  from pg_type t join pg_namespace n on n.oid = t.typnamespace
  where t.typtype = 'e' and t.typname = $2 and n.nspname = any ($1::name[]) order by array_position($1::name[], n.nspname) limit 1`;

/** The first enum of that name in `schemas`, if there is one. */
export function readEnum(session: Queryable, schemas: readonly string[], name: Relation["name"]): Promise<Enum[]> {
  return session.query<Enum>(ENUM, [schemas, name]);
}
