// A guard is a condition at the head of the WHEN clause of a trigger of the user's, which keeps a fill out of it.
// The trigger's own condition stays beside it and is read from there again, so no definition is ever stored.
// A guard lists the tags of the fills that it serves, and goes with the last of them.

import type { Relation } from "../../plan/step.js";
import { dollarQuoted, literal, qualified } from "./quote.js";
import { runEach } from "./run-each.js";

/** The SQLSTATE with which a batch refuses to run past a trigger that has no guard. */
export const UNGUARDED_STATE = "BL0G1";

/**
 * Any role can set `bellows.bypass`, so it counts only for one that may run a batch, and not by a right that a security
 * definer function lends. Our names are looked up as it runs, so a table that is detached or dumped needs nothing of ours.
 */
const GUARD = `(coalesce(current_setting('bellows.bypass', true), '') = any (%L::text[]) and pg_trigger_depth() = 0
  and pg_has_role(session_user, current_user, 'member') and has_schema_privilege(to_regnamespace('bellows')::oid, 'usage')
  and has_function_privilege(to_regproc('bellows.run_batch')::oid, 'execute')) is not true`;

const QUOTED_NAME = `"[^"]*"`;
const DEFINITION = String.raw`^CREATE ((?:${QUOTED_NAME}|[^"(])* FOR EACH (?:ROW|STATEMENT) )(?:WHEN \(((?:${QUOTED_NAME}|'[^']*'|[^"'])*)\) )?(EXECUTE FUNCTION .*)$`;
/** As PostgreSQL prints a guard, alone or before another condition. */
const PRINTED = String.raw`^\({3,4}COALESCE\((?:pg_catalog\.)?current_setting\('bellows\.bypass'::text, true\), ''::text\) = ANY \('(\{[0-9a-f,]+\})'(?:(?! IS NOT TRUE).)* IS NOT TRUE\)(?: AND ?(.*)\))?$`;

/** A FROM item for the trigger `t`: its own `head`, `condition` and `tail`, and the `tags` of its guard. */
const PARTS = `lateral (select parts[1] as head, parts[3] as tail, coalesce(guard[1]::text[], '{}') as tags,
      case when guard is null then parts[2] else guard[2] end as condition
    from regexp_match(pg_get_triggerdef(t.oid), ${literal(DEFINITION)}) parts, regexp_match(parts[2], ${literal(PRINTED)}) guard) own`;

/** Whether the stored condition of `t` holds the text. Printing the condition would cost more, and lock its table. */
const mentions = (text: string): string =>
  `strpos(coalesce(t.tgqual::text, ''), ' ${Buffer.from(text).join(" ")} ') > 0`;

/** SQL for the definition of the trigger `t` as its owner wrote it. */
export const OWN_DEFINITION = `case when ${mentions("bellows.bypass")}
  then (select 'CREATE ' || head || coalesce('WHEN (' || condition || ') ', '') || tail from ${PARTS}) else pg_get_triggerdef(t.oid) end`;

/** SQL for whether the role can write the trigger `t`, whose function is `p`, anew. */
export const MAY_GUARD = `(has_function_privilege(p.oid, 'execute') and has_schema_privilege(p.pronamespace, 'usage')
  and has_table_privilege(t.tgrelid, 'trigger') and (t.tgconstrrelid = 0 or has_table_privilege(t.tgconstrrelid, 'trigger')))`;

const USERS_TRIGGERS = `select t.oid from pg_trigger t join pg_proc p on p.oid = tgfoid join pg_class c on c.oid = tgrelid
    where not tgisinternal and tgparentid = 0 and tgtype & 16 > 0 and p.pronamespace::regnamespace::text not in ('bellows', 'bellows_archive')`;

/** A batch updates one partition, which fires no statement trigger of a table above it. */
function unguarded(table: Relation, tag: string): string {
  const root = `${literal(qualified(table))}::regclass`;
  return `${USERS_TRIGGERS} and tgrelid = any (array(select ${root} union select relid from pg_partition_tree(${root}) union select pg_partition_ancestors(${root})))
      and (relkind = 'r' or tgtype & 1 = 1) and not ${mentions(tag)} and ${MAY_GUARD}`;
}

/** Both ways of writing a trigger anew enable it and its copies on partitions. Dropping it also loses names and comments. */
const KEPT = `(with recursive family as (select t.oid union all select clone.oid from family join pg_trigger clone on tgparentid = family.oid)
      select string_agg(concat(
        'alter table only ' || m.tgrelid::regclass || case m.tgenabled when 'D' then ' disable' when 'R' then ' enable replica' when 'A' then ' enable always' end
          || ' trigger ' || quote_ident(m.tgname) || ';',
        format('comment on trigger %I on %s is ', m.tgname, m.tgrelid::regclass) || quote_literal(obj_description(m.oid, 'pg_trigger')) || ';',
        case when conname <> m.tgname then format('alter table %s rename constraint %I to %I;', m.tgrelid::regclass, m.tgname, conname) end,
        'comment on constraint ' || quote_ident(conname) || ' on ' || m.tgrelid::regclass || ' is ' || quote_literal(obj_description(k.oid, 'pg_constraint')) || ';'), '')
      from family join pg_trigger m using (oid) left join pg_constraint k on k.oid = m.tgconstraint)`;

/** Gives the triggers that `chosen` finds a guard for `tags`. Their tables are locked first, so that no edit is written over. */
function rewrite(chosen: string, tags: string): string[] {
  const found = `with chosen as materialized (${chosen})`;
  return [
    runEach(`${found} select format('lock table %s in %s mode', tgrelid::regclass,
      case when bool_or(tgconstraint <> 0) then 'access exclusive' else 'share row exclusive' end)
    from chosen join pg_trigger using (oid) group by tgrelid order by tgrelid`),
    runEach(`${found} select case when tgconstraint = 0 then 'create or replace ' else format('drop trigger %I on %s; create ', tgname, tgrelid::regclass) end
      || head || coalesce('when (' || nullif(concat_ws(' and ', case when wanted <> '{}' then format(${literal(GUARD)}, wanted) end, condition), '') || ') ', '')
      || tail || ';' || ${KEPT}
    from chosen join pg_trigger t using (oid), ${PARTS}, lateral (select ${tags}) next (wanted) where wanted <> tags`),
  ];
}

/** Keeps the writes that are made under `tag` out of the triggers that the table and its partitions have now. */
export function guardTriggers(table: Relation, tag: string): string[] {
  return rewrite(unguarded(table, tag), `tags || ${literal(tag)}::text`);
}

/** Takes the tag's guards off wherever they are, which may be a table that has been detached or renamed. */
export function unguardTriggers(tag: string): string[] {
  // With many tenants there are thousands of our own triggers, whose long conditions are not worth reading.
  const guarded = `${USERS_TRIGGERS} and case when not (starts_with(tgname, '!bellows_') or starts_with(tgname, '~bellows_')) then ${mentions(tag)} end and pg_has_role(relowner, 'usage') and relpersistence <> 't'`;
  return rewrite(guarded, `array_remove(tags, ${literal(tag)})`);
}

/** Stops its transaction if a trigger would see a write to the table. The lock keeps that so until the commit. */
export function assertGuarded(table: Relation, tag: string): string {
  return `do ${dollarQuoted(`begin
  lock table only ${qualified(table)} in row exclusive mode;
  if exists (${unguarded(table, tag)}) then
    raise exception using errcode = '${UNGUARDED_STATE}', message = 'a trigger has been added or replaced';
  end if;
end`)}`;
}
