// A view that the application can use in place of a table.
import type { Relation } from "../../plan/step.js";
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
  return [`create view ${qualified(spec.view)}${options} as select ${list} from ${qualified(spec.table)}`, equip(spec)];
}

/** Owner, grants and defaults are read as the view is made, which can be days after the plan began. */
function equip({ view, table, columns }: StandInView): string {
  const array = (texts: readonly string[]): string => `array[${texts.map(literal).join(", ")}]::name[]`;
  const grantee = "case grantee when 0 then 'public' else grantee::regrole::text end";
  const option = "case when is_grantable then ' with grant option' end";
  const privileges = "aclexplode(coalesce(relacl, acldefault('r', relowner)))";
  return `do ${dollarQuoted(`declare
  stand_in regclass := ${literal(qualified(view))};
  original regclass := ${literal(qualified(table))};
  names name[] := ${array(columns.map(({ name }) => name))};
  sources name[] := ${array(columns.map(({ source }) => source))};
  command text;
begin
  execute format('alter view %s owner to %s', stand_in, (select relowner::regrole from pg_class where oid = original));
  -- Default privileges may have opened the view to roles that the table is closed to.
  for command in select distinct format('revoke all on %s from %s', stand_in, ${grantee})
    from pg_class, ${privileges} where oid = stand_in
  loop execute command; end loop;
  for command in
    select format('grant %s on %s to %s%s', privilege_type, stand_in, ${grantee}, ${option})
    from pg_class, ${privileges} where oid = original
    union all select format('grant %s (%I) on %s to %s%s', privilege_type, name, stand_in, ${grantee}, ${option})
    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source), aclexplode(attacl)
    -- In a view, a domain's default would come before the column's own.
    union all select format('alter view %s alter %I set default %s', stand_in, name, pg_get_expr(adbin, adrelid))
    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source)
      join pg_attrdef on (adrelid, adnum) = (attrelid, attnum) join pg_type t on t.oid = atttypid
    where typdefaultbin is not null and attgenerated = ''
  loop execute command; end loop;
end`)}`;
}
