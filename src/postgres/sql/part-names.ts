// Gives the parts of a partitioned index the names that plain DDL would leave them.
import type { Relation } from "../../plan/step.js";
import { digest } from "./names.js";
import { oidOf } from "./partition-parts.js";
import { dollarQuoted, literal, qualified } from "./quote.js";

export interface PartNaming {
  /** As PostgreSQL ends the name. */
  readonly label: "idx" | "key" | "pkey";
  /** What goes in the middle. The index's own column names, if left out. */
  readonly columns?: readonly string[] | undefined;
  /** The names that parts had before. */
  readonly known?: readonly { readonly table: Relation; readonly name: string }[] | undefined;
}

const noteOf = (index: Relation): string => `'bellows.parts_${digest(qualified(index))}'`;

/** Notes the names of an index's parts and columns until the transaction ends, for the index that takes its name. */
export function notePartNames(index: Relation): string {
  return `select set_config(${noteOf(index)}, jsonb_build_object(
    'parts', (select jsonb_object_agg(indrelid, relname) from pg_partition_tree(${oidOf(index)})
      join pg_index on indexrelid = relid join pg_class on oid = relid),
    'columns', (select jsonb_agg(attname order by attnum) from pg_attribute where attrelid = ${oidOf(index)}))::text, true) is null`;
}

/** The cast cuts at 63 bytes, and never inside a character. */
const clip = (text: string, bytes: string): string =>
  `substr((repeat('x', 63 - ${bytes}) || ${text})::name::text, 64 - ${bytes})`;

export function nameParts(index: Relation, { label, columns, known = [] }: PartNaming): string {
  const given = Object.fromEntries(known.map(({ table, name }) => [qualified(table), name]));
  const own = "(select string_agg(attname, '_' order by attnum) from pg_attribute where attrelid = whole)";
  const middle = label === "pkey" ? "''" : columns ? literal(columns.join("_")) : own;
  return `do ${dollarQuoted(`declare whole regclass := ${oidOf(index)};
  noted jsonb := nullif(current_setting(${noteOf(index)}, true), '');
  part record; command text; middle text; wanted text; suffix text; room integer; head integer;
begin
  -- A later partition's part is named after the index's own columns, which a twin has from the shadow.
  for command in select format('alter table %s rename %I to %I', whole, attname, noted -> 'columns' ->> (attnum - 1))
    from pg_attribute where attrelid = whole and attname <> noted -> 'columns' ->> (attnum - 1)
  loop begin execute command; exception when undefined_column or duplicate_column then null; end; end loop;
  middle := ${middle};
  for part in select relid, i.relname as name, i.relnamespace, t.relname::text as owner, coalesce(noted -> 'parts' ->> indrelid::text,
      (select value from jsonb_each_text(${literal(JSON.stringify(given))}) where to_regclass(key) = indrelid)) as known
    from pg_partition_tree(whole) join pg_class i on i.oid = relid join pg_index on indexrelid = relid join pg_class t on t.oid = indrelid
    where level > 0 order by known nulls last, level, t.relname
  loop
    for attempt in -1..10000 loop
      suffix := '_${label}' || case when attempt > 0 then attempt::text else '' end;
      room := 63 - length(suffix) - (middle <> '')::integer;
      head := least(octet_length(part.owner), greatest(room - octet_length(middle), (room + 1) / 2));
      wanted := case when attempt < 0 then part.known
        else ${clip("part.owner", "head")} || coalesce('_' || nullif(${clip("middle", "(room - head)")}, ''), '') || suffix end;
      exit when wanted is not null
        and not exists (select from pg_class where (relname, relnamespace) = (wanted::name, part.relnamespace) and oid <> part.relid);
    end loop;
    if wanted <> part.name then execute format('alter index %s rename to %I', part.relid, wanted); end if;
  end loop;
end`)}`;
}
