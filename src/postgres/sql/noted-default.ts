// Defaults are filled before any trigger runs, so a value does not tell whether the INSERT named its column. A default
// that leaves a note in a setting does. The column's own default stays inside it, and is read from there again.

import type { Relation } from "../../plan/step.js";
import { literal, qualified } from "./quote.js";
import { runEach } from "./run-each.js";

/** Both branches hold the default, since beside an untyped NULL PostgreSQL would cast it. */
const WRAPPER = "case when %s <> %L then (%3$s) else (%3$s) end";
const PRINTED = literal(String.raw`::text\) THEN(.*)\n    ELSE\1\nEND$`);
/** Format 5 wrote `bellows.f`, around no default. */
const isNoted = (printed: string, setting = "bellows\\.[df]"): string =>
  `${printed} ~ ${literal(`^\\s*CASE\\s+WHEN \\(set_config\\(\\('${setting}`)}`;

/** SQL for a column's own default, from SQL for the printed one. */
export function ownDefaultOf(printed: string): string {
  return `(select case when not ${isNoted("printed")} then printed
    when printed ~ '^\\s*CASE\\s+WHEN [^\\n]* <> ''own''::text' then btrim(substring(printed from ${PRINTED}), E' \\n') end
    from (select ${printed}) found (printed))`;
}

/** Makes the default of each column evaluate its `note` too, in the table and in each partition. */
export function noteDefaults(table: Relation, columns: readonly { name: string; note: string }[]): string {
  const root = `${literal(qualified(table))}::regclass`;
  return runEach(`select format('alter table only %s alter %I set default ', member, attname) || format(${literal(WRAPPER)}, note,
      case when own is null then 'none' else 'own' end,
      coalesce(own, pg_get_expr(typdefaultbin, 0), 'null::' || format_type(atttypid, atttypmod)))
    from (values ${columns.map(({ name, note }) => `(${literal(name)}, ${literal(note)})`).join(", ")}) wanted (name, note)
      cross join (select ${root} union select relid from pg_partition_tree(${root})) members (member)
      join pg_attribute on (attrelid, attname) = (member, name) and attidentity = '' and attgenerated = ''
      join pg_type on pg_type.oid = atttypid left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum),
      lateral ${ownDefaultOf("pg_get_expr(adbin, adrelid)")} defaults (own)`);
}

/** Takes the notes out again, also from the tables that have copied them: a detached partition, or one made with LIKE. */
export function restoreDefaults(setting: string, only?: Relation): string {
  const root = only && `${literal(qualified(only))}::regclass`;
  const within = root ? ` and adrelid in (select ${root} union select relid from pg_partition_tree(${root}))` : "";
  return runEach(`with noted as materialized (select adrelid, adnum, pg_get_expr(adbin, adrelid) as printed from pg_attrdef
      where strpos(adbin::text, ':funcid ' || 'pg_catalog.set_config'::regproc::oid || ' ') > 0${within})
    select format('alter table only %s alter %I ', adrelid::regclass, attname) || coalesce('set default ' || ${ownDefaultOf("noted.printed")}, 'drop default')
    from noted join pg_attribute on (attrelid, attnum) = (adrelid, adnum) join pg_class on pg_class.oid = adrelid
    where ${isNoted("noted.printed", setting.replace(".", "\\."))} and pg_has_role(relowner, 'usage') and relpersistence <> 't'`);
}
