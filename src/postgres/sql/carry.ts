// What PostgreSQL ties to a column and can make again at no cost: views, triggers, policies, statistics, grants, comments.
// They are read when the step runs, so that one that was added, edited or revoked while the plan waited is respected.
import { DRIFT_STATE, type Relation } from "../../plan/step.js";
import { dollarQuoted, literal, qualified } from "./quote.js";

export interface Moving {
  readonly table: Relation;
  readonly column: string;
  /** The column that is about to take its name. Left out if it only changes in place. */
  readonly heir?: string;
}

const ROLE = "case when grantee = 0 then 'public' else grantee::regrole::text end";
const GRANTEE = `${ROLE} || case when is_grantable then ' with grant option' else '' end`;

const found = (moving: readonly Moving[]): string => `with recursive
wanted (root, name, heir) as (values ${moving.map(({ table, column, heir }) => `(${literal(qualified(table))}::regclass, ${literal(column)}::name, ${literal(heir ?? "")}::name)`).join(", ")}),
moved as (select a.attrelid, a.attnum, heir from wanted, lateral (select root union select relid from pg_partition_tree(root)) family (member),
  pg_attribute a where (a.attrelid, a.attname) = (member, name)),
tied as (select distinct classid, objid from pg_depend join moved on refclassid = 'pg_class'::regclass and (refobjid, refobjsubid) = (attrelid, attnum)),
above (oid, depth) as (
  select ev_class, 0 from tied join pg_rewrite r on classid = 'pg_rewrite'::regclass and r.oid = objid and rulename = '_RETURN'
  union select ev_class, depth + 1 from above join pg_depend d on d.refclassid = 'pg_class'::regclass and d.refobjid = above.oid
    join pg_rewrite r on d.classid = 'pg_rewrite'::regclass and r.oid = d.objid and ev_class <> above.oid and rulename = '_RETURN' where depth < 100),
views as (select c.*, c.oid::regclass as name, depth from (select oid, max(depth) as depth from above group by oid) deepest join pg_class c using (oid)),
columns as (select a.*, a.attrelid::regclass as owner, heir from pg_attribute a
  join (select * from moved where heir <> '' union select oid, null, null from views) chosen
  on chosen.attrelid = a.attrelid and a.attnum = coalesce(chosen.attnum, a.attnum) and a.attnum > 0),
triggers as (select t.*, tgrelid::regclass as owner from pg_trigger t where not tgisinternal and tgparentid = 0
  and (oid in (select objid from tied where classid = 'pg_trigger'::regclass) or tgrelid in (select oid from views))),
policies as (select p.*, polrelid::regclass as owner from pg_policy p where oid in (select objid from tied where classid = 'pg_policy'::regclass)),
statistics as (select x.*, format('%s.%I', stxnamespace::regnamespace, stxname) as name from pg_statistic_ext x
  where oid in (select objid from tied where classid = 'pg_statistic_ext'::regclass))`;

/** Each is a query for statements. They run in this order, and within one query by `place`. */
const DROPS = [
  "0, format('drop trigger %I on %s', tgname, owner) from triggers",
  "0, format('drop policy %I on %s', polname, owner) from policies",
  "0, format('drop statistics %s', name) from statistics",
  "-depth, format('drop view %s', name) from views",
  `0, format('revoke all (%I) on %s from %s', h.attname, c.owner, ${ROLE})
    from columns c join pg_attribute h on (h.attrelid, h.attname) = (c.attrelid, c.heir), aclexplode(h.attacl)`,
];

// A new view gets the role's default privileges, which the old one may not have had.
const REVOKE_DEFAULTS = `'do ' || quote_literal(format($do$declare who text; begin
    for who in select distinct ${ROLE} from pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner))) where oid = %1$L::regclass
    loop execute 'revoke all on ' || %1$L || ' from ' || who; end loop; end$do$, name))`;

const CREATES = [
  `depth, format('create view %s %s as %s alter view %1$s owner to %4$s', name, 'with (' || array_to_string(reloptions, ', ') || ')',
    pg_get_viewdef(oid), relowner::regrole) from views`,
  `0, ${REVOKE_DEFAULTS} from views`,
  `0, format('grant %s on %s to %s', privilege_type, name, ${GRANTEE}) from views, aclexplode(coalesce(relacl, acldefault('r', relowner)))`,
  "0, format('comment on view %s is %L', name, obj_description(oid, 'pg_class')) from views",
  `0, format('alter view %s alter %I set default %s', owner, attname, pg_get_expr(adbin, adrelid))
    from columns join pg_attrdef on (adrelid, adnum) = (attrelid, attnum) where heir is null`,
  `0, format('grant %s (%I) on %s to %s', privilege_type, attname, owner, ${GRANTEE}) from columns, aclexplode(attacl)`,
  `0, format('comment on column %s.%I is %L', owner, attname, col_description(attrelid, attnum)) from columns
    where heir is not null or col_description(attrelid, attnum) is not null`,
  "0, format('alter table only %s alter %I set statistics %s', owner, attname, attstattarget) from columns where attstattarget >= 0",
  "0, format('alter table only %s alter %I set (%s)', owner, attname, option) from columns, unnest(attoptions) option where starts_with(option, 'n_distinct')",
  // From PostgreSQL 18 on, NOT NULL is a constraint with a name. The old column keeps its own while a key needs it.
  `0, 'do ' || quote_literal(format($do$begin
      if exists (select from pg_constraint where oid = %4$s) then alter table %1$s rename constraint %3$I to _bellows_kept_%4$s; end if;
      alter table %1$s rename constraint %2$I to %3$I; comment on constraint %3$I on %1$s is %5$L; end$do$,
      c.owner, theirs.conname, ours.conname, ours.oid, obj_description(ours.oid, 'pg_constraint'))) from columns c
    join pg_attribute h on (h.attrelid, h.attname) = (c.attrelid, c.heir)
    join pg_constraint ours on (ours.conrelid, ours.contype, ours.conkey, ours.coninhcount) = (c.attrelid, 'n', array[c.attnum], 0)
    join pg_constraint theirs on (theirs.conrelid, theirs.contype, theirs.conkey) = (c.attrelid, 'n', array[h.attnum])`,
  `0, format('%s; alter statistics %s owner to %s; comment on statistics %2$s is %4$L', pg_get_statisticsobjdef(oid), name,
    stxowner::regrole, obj_description(oid, 'pg_statistic_ext')) from statistics`,
  `0, format('create policy %I on %s as %s for %s to %s %s %s; comment on policy %1$I on %2$s is %8$L', polname, owner,
    case when polpermissive then 'permissive' else 'restrictive' end,
    case polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' else 'all' end,
    (select string_agg(${ROLE}, ', ') from unnest(polroles) grantee),
    'using (' || pg_get_expr(polqual, polrelid) || ')', 'with check (' || pg_get_expr(polwithcheck, polrelid) || ')',
    obj_description(oid, 'pg_policy')) from policies`,
  "0, format('%s; comment on trigger %I on %s is %L', pg_get_triggerdef(oid), tgname, owner, obj_description(oid, 'pg_trigger')) from triggers",
  `0, format('alter table %s %s trigger %I', owner,
    case tgenabled when 'D' then 'disable' when 'R' then 'enable replica' else 'enable always' end, tgname) from triggers where tgenabled <> 'O'`,
];

function script(queries: readonly string[]): string {
  const parts = queries.map((query, at) => `select ${at}, ${query}`).join("\n  union all ");
  return `(select coalesce(string_agg(statement, '; ' order by part, place), '') from (\n  ${parts}) script (part, place, statement))`;
}

/** Drops what is tied to the columns, and notes how to make it again until the transaction ends. */
export function setAside(moving: readonly Moving[]): string {
  return `do ${dollarQuoted(`declare drops text; creates text; filled text;
begin
${found(moving)}
select ${script(DROPS)},\n${script(CREATES)}, (select min(name::text) from views where relkind = 'm') into drops, creates, filled;
if filled is not null then
  raise exception using errcode = '${DRIFT_STATE}', hint = 'Drop it, and make it again once the plan has ended.',
    message = format('The materialized view %s reads a column that is about to be replaced.', filled);
end if;
perform set_config('bellows.put_back', creates, true);
execute drops;
end`)}`;
}

/** Makes again, on whichever columns now have the names, what `setAside` dropped. */
export const PUT_BACK = `do ${dollarQuoted("begin execute current_setting('bellows.put_back'); end")}`;

/** Open sessions keep compiled functions, which fail on a field whose type has changed. Any edit makes them compile anew. */
export function recompile(signatures: readonly string[]): string[] {
  if (signatures.length === 0) return [];
  const routines = `array[${[...new Set(signatures)].map((each) => `to_regprocedure(${literal(each)})`).join(", ")}]`;
  return [
    `do ${dollarQuoted(`declare edit text;
begin
  for edit in select format('alter routine %s security %s', oid::regprocedure, case when prosecdef then 'definer' else 'invoker' end)
    from pg_proc where oid = any (${routines}) and prolang = (select oid from pg_language where lanname = 'plpgsql')
  loop execute edit; end loop;
end`)}`,
  ];
}
