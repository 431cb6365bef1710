/**
 * The routines that keep deleted rows and put them back. An archive holds each row as the text of its columns, so it
 * depends on no table or type. An entry with `columns` is a row whose foreign key was set to null or to its default.
 */
export const archiveRowsSql: string = `
-- The SQL that reads a row of the table, under the alias t, in the archive's form.
create or replace function bellows.row_as_text(source regclass) returns text language sql stable as $$
  select format('jsonb_object(%L::text[], array[%s])', array_agg(attname), string_agg(format('t.%I::text', attname), ', '))
  from pg_catalog.pg_attribute where attrelid = source and attnum > 0 and not attisdropped
$$;

-- Locks the rows that deleting these would delete or change. \`columns\` is null for those that it would delete.
create or replace function bellows.dependent_rows(parent regclass, parents tid[])
returns table (source regclass, tids tid[], columns text[]) language plpgsql as $$
declare
  key record;
begin
  for key in
    select conrelid::regclass as child, case relkind when 'r' then 'only' end as scope, confdeltype, names.*
    from pg_catalog.pg_constraint join pg_catalog.pg_class c on c.oid = conrelid, lateral (
      select array_agg(own.attname::text) as columns, string_agg(format('c.%I = p.%I', own.attname, other.attname), ' and ') as link
      from unnest(conkey, confkey) as pair (own, other)
        join pg_catalog.pg_attribute own on (own.attrelid, own.attnum) = (conrelid, pair.own)
        join pg_catalog.pg_attribute other on (other.attrelid, other.attnum) = (confrelid, pair.other)) names
    where contype = 'f' and conparentid = 0 and confdeltype in ('c', 'n', 'd')
      and confrelid in (select parent union select pg_partition_ancestors(parent))
  loop
    return query execute format('select source::regclass, array_agg(row_id), $2 from (
        select c.tableoid, c.ctid from only %s p join %s %s c on %s where p.ctid = any ((select $1)::tid[]) for update of c
      ) as found (source, row_id) group by source', parent, key.scope, key.child, key.link)
      using parents, case when key.confdeltype <> 'c' then key.columns end;
  end loop;
end $$;

-- Deletes locked rows, and archives what that did to them and to the rows that depend on them. Returns their number.
create or replace function bellows.delete_rows(archive regclass, root regclass, roots tid[]) returns integer
language plpgsql as $$
declare
  groups jsonb[] := array[jsonb_build_object('source', root::oid, 'tids', roots::text)];
  source regclass;
  tids tid[];
  rows jsonb[];
  found record;
  batch bigint;
  deleted integer;
  at integer := 0;
begin
  if cardinality(roots) = 0 then return 0; end if;
  while at < cardinality(groups) loop
    at := at + 1;
    source := (groups[at]->>'source')::oid;
    execute format('select array_agg(ctid), array_agg(%s) from only %s t where ctid = any ((select $1)::tid[])',
      bellows.row_as_text(source), source) into tids, rows using (groups[at]->>'tids')::tid[];
    groups[at] := groups[at] || jsonb_build_object('tids', tids::text, 'rows', rows);
    continue when groups[at]->>'columns' is not null;
    for found in select * from bellows.dependent_rows(source, tids) loop
      tids := array(select unnest(found.tids) except select unnest((known->>'tids')::tid[]) from unnest(groups) known
        where (known->>'source')::oid = found.source and known->>'columns' is null);
      continue when cardinality(tids) = 0;
      groups := groups || jsonb_build_object('source', found.source::oid, 'tids', tids::text, 'columns', found.columns::text);
    end loop;
  end loop;

  -- With every lock held, so that the batches can be put back in the reverse order of these numbers.
  batch := nextval(pg_get_serial_sequence(archive::text, 'id'));
  execute format('delete from only %s where ctid = any ((select $1)::tid[])', root) using roots;
  get diagnostics deleted = row_count;
  for at in 1..cardinality(groups) loop
    source := (groups[at]->>'source')::oid;
    -- A trigger may have kept a row.
    execute format('insert into %s (batch, source, old_row, columns, new_row)
      select $1, $2, old_row, $3, new_row
      from rows from (jsonb_array_elements($4), unnest($5)) as was (old_row, row_id)
        left join lateral (select %s from only %s t where ctid = row_id offset 0) as now (new_row) on true
      where case when $3 is null then new_row is null else new_row <> old_row end', archive, bellows.row_as_text(source), source)
      using batch, (pg_identify_object('pg_class'::regclass, coalesce(pg_partition_root(source), source), 0)).identity,
        (groups[at]->>'columns')::text[], groups[at]->'rows', bellows.follow_rows(source::text, (groups[at]->>'tids')::tid[]);
  end loop;
  return deleted;
end $$;

-- Puts back a batch, or one entry of it, and takes that out of the archive. A column that is gone is left out.
create or replace function bellows.restore_entries(archive regclass, batch bigint, entry bigint) returns void
language plpgsql as $$
declare
  chosen text := format('%s a where a.batch = %s', archive, batch) || coalesce(' and a.id = ' || entry, '');
  inserts text[] := '{}';
  updates text[] := '{}';
  part record;
  statement text;
begin
  for part in execute format($parts$
    select source, columns, shape.* from (select distinct on (source, columns) * from %s) sample, lateral (
      select string_agg(quote_ident(attname), ', ') as names, string_agg(was, ', ') as "values",
        string_agg(format('%%I = %%s', attname, was), ', ') filter (where attname = any (columns)) as sets,
        string_agg(format('t.%%I::text is not distinct from new_row->>%%1$L', attname), ' and ') filter (where attname = any (columns)) as is_as_left,
        coalesce(string_agg(format('t.%%I = (new_row->>%%1$L)::%%s', attname, type), ' and ') filter (where attnum = any (conkey)),
          string_agg(format('t.%%I::text is not distinct from new_row->>%%1$L', attname), ' and ')) as is_same_row
      from pg_catalog.pg_attribute left join pg_catalog.pg_constraint on conrelid = attrelid and contype = 'p',
        format_type(atttypid, -1) as type, format('(old_row->>%%L)::%%s', attname, type) as was
      where attrelid = to_regclass(source) and attnum > 0 and not attisdropped and attgenerated = '' and old_row ? attname) shape
    where names is not null$parts$, chosen)
  loop
    statement := format('%s and a.source = %L and a.columns is not distinct from %L::text[]', chosen, part.source, part.columns);
    if part.columns is null then
      inserts := inserts || format('taken_%s as (delete from %s returning id, old_row),
        put_%1$s as (insert into %3$s (%s) overriding system value select %s from taken_%1$s order by id)',
        cardinality(inserts), statement, part.source, part.names, part."values");
    elsif part.sets is not null then
      updates := updates || format('with taken as (delete from %s returning old_row, new_row)
        update %s t set %s from taken where %s and %s', statement, part.source, part.sets, part.is_same_row, part.is_as_left);
    end if;
  end loop;
  -- In one statement, since foreign keys are checked at its end.
  if cardinality(inserts) > 0 then execute format('with %s select', array_to_string(inserts, ', ')); end if;
  foreach statement in array updates loop execute statement; end loop;
end $$;

-- Puts back the newest batch below \`bound\`, and returns the next bound. A row that no longer fits stays in the archive.
create or replace function bellows.restore_batch(archive regclass, bound bigint) returns bigint language plpgsql
set lock_timeout = '50ms' as $$
declare
  batch bigint;
  entries bigint[];
  tried bigint[];
  entry bigint;
begin
  execute format('select max(batch) from %s where batch < $1', archive) into batch using bound;
  if batch is null then return null; end if;
  set constraints all immediate;
  begin
    perform bellows.restore_entries(archive, batch, null);
    return batch;
  exception when others or assert_failure then
    if not bellows.is_row_error(sqlstate) then raise; end if;
  end;
  loop
    execute format('select array(select id from %s where batch = $1 order by id)', archive) into entries using batch;
    exit when entries = tried;
    tried := entries;
    foreach entry in array entries loop
      begin
        perform bellows.restore_entries(archive, batch, entry);
      exception when others or assert_failure then
        if not bellows.is_row_error(sqlstate) then raise; end if;
      end;
    end loop;
  end loop;
  return batch;
exception when lock_not_available or deadlock_detected then
  -- The application has a row that the batch needs. The batch's own locks are gone by now.
  perform pg_sleep(0.2);
  return bound;
end $$;
`;
