/** The routines that put back what `delete_rows` has archived. */
export const restoreRowsSql: string = `
-- The columns that an entry's table has today, each with its name in the entry. A table or a column may have been renamed.
create or replace function bellows.archived_columns(entry jsonb)
returns table (target regclass, name text, was text, type text, is_key boolean) language sql stable as $$
  select attrelid::regclass, attname::text, was, format_type(atttypid, -1), coalesce(attnum = any (conkey), false)
  from pg_catalog.pg_attribute left join pg_catalog.pg_constraint on conrelid = attrelid and contype = 'p', lateral (
    select case when entry->'old_row' ? attname then attname::text
      when attrelid = (entry->>'relation')::oid then entry->'names'->>(attnum - 1) end) as earlier (was)
  where attrelid = coalesce(to_regclass(entry->>'source'), (entry->>'relation')::oid)
    and attnum > 0 and not attisdropped and attgenerated = '' and entry->'old_row' ? was
  order by attnum
$$;

-- Puts back some entries, and takes them out of the archive.
create or replace function bellows.restore_entries(archive regclass, batch bigint, ids bigint[]) returns void
language plpgsql as $$
declare
  inserts text[] := '{}';
  updates text[] := '{}';
  part record;
  taken text;
  id bigint;
begin
  for part in execute format($parts$
    select ids, columns, shape.* from (
      select array_agg(id order by id) as ids, columns, (array_agg(to_jsonb(a)))[1] as sample from %s a
      where batch = $1 and id = any ($2) group by source, columns, names) parts, lateral (
      select target, bool_or(is_key) as is_keyed, string_agg(quote_ident(name), ', ') as names, string_agg(old, ', ') as "values",
        string_agg(format('%%I = %%s', name, old), ', ') filter (where was = any (columns)) as sets,
        string_agg(same, ' and ') filter (where was = any (columns)) as is_as_left,
        coalesce(string_agg(format('t.%%I = (new_row->>%%L)::%%s', name, was, type), ' and ') filter (where is_key),
          string_agg(same, ' and ')) as is_same_row
      from bellows.archived_columns(sample), format('(old_row->>%%L)::%%s', was, type) as old,
        format('t.%%I::text is not distinct from new_row->>%%L', name, was) as same
      group by target) shape
    order by ids[1]$parts$, archive) using batch, ids
  loop
    taken := format('delete from %s where batch = %s and id = any (%L)', archive, batch, part.ids);
    if part.columns is null then
      inserts := inserts || format('taken_%s as (%s returning id, old_row),
        put_%1$s as (insert into %3$s (%s) overriding system value select %s from taken_%1$s order by id)',
        cardinality(inserts), taken, part.target, part.names, part."values");
    elsif part.sets is not null and part.is_keyed then
      -- What the application has written to the foreign key since then stays.
      updates := updates || format('with taken as (%s returning old_row, new_row) update %s t set %s from taken where %s and %s',
        taken, part.target, part.sets, part.is_same_row, part.is_as_left);
    elsif part.sets is not null then
      -- Without a key, an entry belongs to any one of the rows that are just as it left them.
      foreach id in array part.ids loop
        updates := updates || format('with entry as (select * from %s where batch = %s and id = %s), put as (
            update %s t set %s from entry where (t.tableoid, t.ctid) = (select t.tableoid, t.ctid from %4$s t, entry where %6$s limit 1) returning 1)
          delete from %1$s where batch = %2$s and id = %3$s and exists (select from put)',
          archive, batch, id, part.target, part.sets, part.is_same_row);
      end loop;
    end if;
  end loop;
  -- In one statement, since foreign keys are checked at its end.
  if cardinality(inserts) > 0 then execute format('with %s select', array_to_string(inserts, ', ')); end if;
  foreach taken in array updates loop execute taken; end loop;
end $$;

-- Whether an entry refers to a row that is still in the archive. Another row may have taken that row's key.
create or replace function bellows.awaits_parent(archive regclass, entry jsonb) returns boolean language plpgsql stable as $$
declare
  key record;
  waits boolean;
begin
  for key in
    select confrelid, jsonb_object_agg(other.attname, entry->'old_row'->own.attname) as parent
    from pg_catalog.pg_constraint k, unnest(conkey, confkey) as pair (own, other), pg_catalog.pg_attribute own, pg_catalog.pg_attribute other
    where contype = 'f' and conparentid = 0 and conrelid = coalesce(to_regclass(entry->>'source'), (entry->>'relation')::oid)
      and (own.attrelid, own.attnum, other.attrelid, other.attnum) = (conrelid, pair.own, confrelid, pair.other)
    group by k.oid, confrelid having bool_and(entry->'old_row'->>own.attname is not null)
  loop
    execute format('select exists (select from %s where batch >= $1 and id <> $2 and columns is null and old_row @> $3
      and coalesce(to_regclass(source), relation) = $4)', archive)
      into waits using (entry->'batch')::bigint, (entry->'id')::bigint, key.parent, key.confrelid;
    if waits then return true; end if;
  end loop;
  return false;
end $$;

-- Triggers that count a row's children, for example, have counted them a second time.
create or replace function bellows.correct_row(entry jsonb) returns void language plpgsql as $$
declare
  target regclass;
  is_it text;
  sets text;
  stored jsonb;
begin
  select c.target, string_agg(format('%I = %L::%s', name, entry->'old_row'->>was, type), ' and ') into target, is_it
  from bellows.archived_columns(entry) c where is_key group by 1;
  if is_it is null then return; end if;
  execute format('select %s from %s t where %s', bellows.row_as_text(target), target, is_it) into stored;
  select string_agg(format('%I = %L', name, entry->'old_row'->>was), ', ') into sets
  from bellows.archived_columns(entry) where stored->name <> entry->'old_row'->was;
  if sets is not null then execute format('update %s set %s where %s', target, sets, is_it); end if;
exception when others or assert_failure then
  if not bellows.is_row_error(sqlstate) then raise; end if;
end $$;

-- Puts back the newest batch below \`bound\`, and returns the next bound. A row that no longer fits stays in the archive.
create or replace function bellows.restore_batch(archive regclass, bound bigint) returns bigint language plpgsql
set lock_timeout = '50ms' as $$
declare
  batch bigint;
  entries jsonb[];
  left_over bigint[];
  tried bigint[];
  entry jsonb;
  is_careful boolean;
begin
  execute format('select max(batch) from %s where batch < $1', archive) into batch using bound;
  if batch is null then return null; end if;
  execute format('select array_agg(to_jsonb(a) order by id), array_agg(id order by id),
      exists (select from %s where batch > $1 and columns is null) from %1$s a where batch = $1', archive)
    into entries, left_over, is_careful using batch;
  set constraints all immediate;
  begin
    is_careful := is_careful and exists (
      select from unnest(entries) e where bellows.awaits_parent(archive, e || jsonb_build_object('batch', batch + 1)));
    if not is_careful then perform bellows.restore_entries(archive, batch, left_over); end if;
  exception when others or assert_failure then
    if not bellows.is_row_error(sqlstate) then raise; end if;
    is_careful := true;
  end;
  loop
    execute format('select array(select id from %s where batch = $1 order by id)', archive) into left_over using batch;
    exit when not is_careful or left_over = tried;
    tried := left_over;
    foreach entry in array entries loop
      continue when (entry->'id')::bigint <> all (left_over) or bellows.awaits_parent(archive, entry);
      begin
        perform bellows.restore_entries(archive, batch, array[(entry->'id')::bigint]);
      exception when others or assert_failure then
        if not bellows.is_row_error(sqlstate) then raise; end if;
      end;
    end loop;
  end loop;
  if exists (select from pg_catalog.pg_trigger where not tgisinternal and tgtype & 20 > 0
      and tgrelid in (select to_regclass(source) from (select distinct e->>'source' from unnest(entries) e) as tables (source))) then
    perform bellows.correct_row(e) from unnest(entries) e where e->>'columns' is null and (e->'id')::bigint <> all (left_over);
  end if;
  return batch;
exception when lock_not_available or deadlock_detected then
  -- The application has a row that the batch needs. The batch's own locks are gone by now.
  perform pg_sleep(0.2);
  return bound;
end $$;
`;
