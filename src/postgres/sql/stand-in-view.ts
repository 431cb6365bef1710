// A view that the application can use in place of a table.
import { DRIFT_STATE, type Relation } from "../../plan/step.js";
import { dollarQuoted, ident, literal, qualified } from "./quote.js";

export interface StandInView {
  readonly view: Relation;
  readonly table: Relation;
  /** Each of the view's columns, with the table's column behind it. */
  readonly columns: readonly { readonly name: string; readonly source: string }[];
  /** The table's policies must see the caller, not the view's owner. */
  readonly asInvoker: boolean;
}

export function createStandIn(spec: StandInView): string[] {
  const list = spec.columns.map(({ name, source }) => `${ident(source)} as ${ident(name)}`).join(", ");
  const options = spec.asInvoker ? " with (security_invoker)" : "";
  const create = `create view ${qualified(spec.view)}${options} as select ${list} from ${qualified(spec.table)}`;
  return [create, block(spec, EQUIP)];
}

/** What others have set on the view, or built on it, goes to the table first. */
export function dropStandIn(spec: StandInView): string[] {
  return [block(spec, HAND_ON_SETTINGS, HAND_ON_VIEWS), `drop view ${qualified(spec.view)}`];
}

/** Makes the view and the table alike again. It does nothing while there is no view. */
export function refreshStandIn(spec: StandInView): string {
  return block(spec, HAND_ON_SETTINGS, ADD_COLUMNS, EQUIP);
}

function block({ view, table, columns }: StandInView, ...parts: readonly string[]): string {
  const array = (texts: readonly string[]): string => `array[${texts.map(literal).join(", ")}]::name[]`;
  return `do ${dollarQuoted(`declare
  stand_in regclass := (select oid from pg_class where oid = to_regclass(${literal(qualified(view))}) and relkind = 'v');
  original regclass := to_regclass(${literal(qualified(table))});
  names name[] := ${array(columns.map(({ name }) => name))};
  sources name[] := ${array(columns.map(({ source }) => source))};
  command text; commands text[]; item record;
begin
  if stand_in is null or original is null then return; end if;
${parts.join("\n")}
end`)}`;
}

const GRANTEE = "case grantee when 0 then 'public' else grantee::regrole::text end";

/** Grants, defaults and comments. The format strings that `give` and `take` each want a relation, a column and TABLE or VIEW. */
const settingsOf = (relation: string): string => `(with parts as (
      select null::name as col, 0::int2 as num, '' as list, coalesce(relacl, acldefault('r', relowner)) as acl from pg_class where oid = ${relation}
      union all select attname, attnum, ' (%2$I)', attacl from pg_attribute where attrelid = ${relation} and attnum > 0 and not attisdropped)
    select col, head || replace(value, '%', '%%') as give, take from (
      select col, 'grant ' || privilege_type || list || ' on %1$s to ', ${GRANTEE} || case when is_grantable then ' with grant option' else '' end,
        'revoke ' || privilege_type || list || ' on %1$s from ' || replace(${GRANTEE}, '%', '%%') || ' cascade' from parts, aclexplode(acl)
      union all select col, 'alter table %1$s alter %2$I set default ', pg_get_expr(adbin, adrelid), 'alter table %1$s alter %2$I drop default'
        from parts join pg_attrdef on (adrelid, adnum) = (${relation}, num)
      union all select col, head, quote_literal(description), head || 'null'
        from parts join pg_description on (objoid, classoid, objsubid) = (${relation}, 'pg_class'::regclass, num),
          concat('comment on ', case num when 0 then '%3$s %1$s' else 'column %1$s.%2$I' end, ' is ') head) found (col, head, value, take))`;

/**
 * Owner and settings are read as the view is made, which can be days after the plan began. The comment of the view's own
 * rule then notes them, which tells a later edit of the view from one of the table.
 */
const EQUIP = `  execute format('alter view %s owner to %s', stand_in, (select relowner::regrole from pg_class where oid = original));
  -- Default privileges may have opened the view to roles that the table is closed to.
  for command in select format(take, stand_in, col, 'view') from ${settingsOf("stand_in")} settings
  loop execute command; end loop;
  for command in select format(give, stand_in, name, 'view') from ${settingsOf("original")} settings
      left join unnest(names, sources) pair (name, source) on source = col
    where (col is null or name in (select attname from pg_attribute where attrelid = stand_in))
      -- In a view, a domain's default would come before the column's own. No other is needed.
      and (give !~ '^alter' or exists (select from pg_attribute join pg_type t on t.oid = atttypid
        where (attrelid, attname) = (original, col) and typdefaultbin is not null and attgenerated = ''))
  loop execute command; end loop;
  execute format('comment on rule "_RETURN" on %s is %L', stand_in, (select coalesce(jsonb_agg(settings), '[]') from ${settingsOf("stand_in")} settings));`;

/** A view of format 5 has no note, so nothing is known to be an edit. */
const HAND_ON_SETTINGS = `  for command in with
      note as (select obj_description(oid, 'pg_rewrite')::jsonb as made from pg_rewrite where (ev_class, rulename) = (stand_in, '_RETURN')),
      before as (select noted.* from note, jsonb_to_recordset(made) noted (col name, give text, take text)),
      now as (select settings.* from note, ${settingsOf("stand_in")} settings where made is not null)
    select format(edit, original, source, 'table') from (
      select 1 as turn, col, take as edit from (table before except table now) taken
      union all select 2, col, give from (table now except table before) given) edits,
      lateral (select coalesce(sources[array_position(names, col)], col) as source) behind
    where col is null or exists (select from pg_attribute where (attrelid, attname) = (original, source)
      and (edit !~ '^alter' or attidentity = '' and attgenerated = ''))
    order by turn, col
  loop execute command; end loop;`;

const replaceView = (view: string, query: string): string => `format('create or replace view %s %s as %s', ${view},
      (select 'with (' || array_to_string(reloptions, ', ') || ')' from pg_class where oid = ${view}), ${query})`;

const ADD_COLUMNS = `  select string_agg(format(', %I as %I', source, name), '') into command from unnest(names, sources) pair (name, source)
    where name not in (select attname from pg_attribute where attrelid = stand_in)
      and source in (select attname from pg_attribute where attrelid = original);
  if command is not null then
    execute ${replaceView("stand_in", "substring(pg_get_viewdef(stand_in) from '^(.*) FROM ') || command || ' from ' || original")};
  end if;`;

const USERS = `pg_depend where deptype = 'n' and (refclassid, refobjid) in (('pg_class'::regclass, stand_in::oid),
      ('pg_type'::regclass, (select reltype from pg_class where oid = stand_in)))
      and (classid, objid) not in (select tableoid, oid from pg_rewrite where ev_class = stand_in)`;

/** PostgreSQL prints each view while the stand-in has names that occur nowhere else. Those are then exchanged for the table's. */
const HAND_ON_VIEWS = `  if exists (select from ${USERS}) then
    begin
      perform set_config('search_path', 'pg_catalog', true);
      for command in select format('alter table %s rename %I to %I', stand_in, name, '_bellows_column_' || place || '_')
        from unnest(names, sources) with ordinality pair (name, source, place) join pg_attribute on (attrelid, attname) = (stand_in, name) where name <> source
      loop execute command; end loop;
      execute format('alter table %s rename to _bellows_stand_in_', stand_in);
      for item in select c.oid::regclass as id, pg_get_viewdef(c.oid) as query from pg_rewrite r join pg_class c on c.oid = ev_class
        where relkind = 'v' and rulename = '_RETURN' and pg_has_role(relowner, 'usage') and (r.tableoid, r.oid) in (select classid, objid from ${USERS})
      loop
        -- A list of column aliases goes by places, which differ in the table.
        continue when item.query ~ '_bellows_stand_in_ [^ (]+[(]';
        command := replace(item.query, '_bellows_stand_in_', (select quote_ident(relname) from pg_class where oid = original));
        for place in 1..cardinality(names) loop
          command := replace(command, '_bellows_column_' || place || '_', quote_ident(sources[place]));
        end loop;
        commands := commands || ${replaceView("item.id", "command")};
      end loop;
      raise sqlstate 'BL0LK';
    exception when sqlstate 'BL0LK' then null; end;
    foreach command in array coalesce(commands, '{}') loop
      begin execute command; exception when syntax_error_or_access_rule_violation then null; end;
    end loop;
    select string_agg(distinct replace(pg_describe_object(classid, objid, 0), 'rule _RETURN on ', ''), ', ') into command from ${USERS};
    if command is not null then
      raise exception using errcode = '${DRIFT_STATE}', hint = 'Drop it, and make it again once the view has gone.',
        message = format('The view %s only stands in for a table and must go now, but Bellows cannot move what is built on it: %s.', stand_in, command);
    end if;
  end if;`;
