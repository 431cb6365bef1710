// An UPDATE OF trigger of the user's fires for the columns that a statement names, so it must know both names of a column.
// The triggers are read when the step runs, so one that was added, edited or dropped while the plan waited is respected.

import type { Relation } from "../../plan/step.js";
import { literal, qualified } from "../../postgres/sql/quote.js";
import { runEach } from "../../postgres/sql/run-each.js";

export interface TwoNames {
  readonly original: string;
  readonly copy: string;
}

/** `names` is SQL for the names that stand for one `name` in a trigger's list. */
function relist(table: Relation, pairs: readonly TwoNames[], names: string): string[] {
  if (pairs.length === 0) return [];
  const root = `${literal(qualified(table))}::regclass`;
  const values = pairs.map(({ original, copy }) => `(${literal(original)}::name, ${literal(copy)}::name)`).join(", ");
  return [
    runEach(`with listed as (select t.oid, place, attname as name from pg_trigger t join pg_proc p on p.oid = tgfoid,
        unnest(tgattr::int2[]) with ordinality numbers (number, place) join pg_attribute on attnum = number
      where attrelid = tgrelid and tgrelid in (select ${root} union select relid from pg_partition_tree(${root}))
        and tgparentid = 0 and pronamespace <> 'bellows'::regnamespace),
    wanted as (select oid, each, min(place) as place from listed left join (values ${values}) pairs (original, copy) on name in (original, copy),
      unnest(case when original is null then array[name] else ${names} end) each group by oid, each),
    lists as (select oid, (select string_agg(quote_ident(name), ', ' order by place) from listed where oid = wanted.oid) as was,
      string_agg(quote_ident(each), ', ' order by place, each) as now from wanted group by oid)
    select format('drop trigger %I on %s; %s; alter table %2$s %4$s trigger %1$I; comment on trigger %1$I on %2$s is %5$L', tgname, tgrelid::regclass,
      replace(pg_get_triggerdef(oid), ' OF ' || was || ' ', ' OF ' || now || ' '),
      case tgenabled when 'O' then 'enable' when 'D' then 'disable' when 'R' then 'enable replica' else 'enable always' end,
      obj_description(oid, 'pg_trigger')) from lists join pg_trigger using (oid) where was <> now`),
  ];
}

export const listBothNames = (table: Relation, pairs: readonly TwoNames[]): string[] =>
  relist(table, pairs, "array[original, copy]");

/** A trigger whose condition reads the copy keeps that name in its list too, and moves to the original with the views. */
export function listOriginals(table: Relation, pairs: readonly TwoNames[]): string[] {
  const reads = ["new.", "old."].map((row) => `strpos(pg_get_triggerdef(oid), '${row}' || quote_ident(copy)) > 0`);
  return relist(table, pairs, `case when ${reads.join(" or ")} then array[copy] else array[original] end`);
}
