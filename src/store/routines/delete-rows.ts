/**
 * The routines that delete rows into an archive. It holds each row as the text of its columns, so it depends on no table
 * or type. An entry with `columns` is a row whose foreign key was changed, as to null.
 */
export const deleteRowsSql: string = `
-- The SQL that reads a row of the table, under the alias t, in the archive's form.
create or replace function bellows.row_as_text(source regclass) returns text language sql stable as $$
  select format('jsonb_object(%L::text[], array[%s])', array_agg(attname), string_agg(format('t.%I::text', attname), ', '))
  from pg_catalog.pg_attribute where attrelid = source and attnum > 0 and not attisdropped
$$;

-- Locks the rows that follow when these are deleted or, with \`changed\`, when those columns of them are.
-- \`columns\` is null for the rows that would be deleted.
create or replace function bellows.dependent_rows(parent regclass, parents tid[], changed text[])
returns table (source regclass, tids tid[], columns text[]) language plpgsql as $$
declare
  key record;
begin
  for key in
    select conrelid::regclass as child, case relkind when 'r' then 'only' end as scope, confdeltype, names.*
    from pg_catalog.pg_constraint join pg_catalog.pg_class c on c.oid = conrelid, lateral (
      select array_agg(own.attname::text) as columns, array_agg(other.attname::text) as targets,
        string_agg(format('c.%I = p.%I', own.attname, other.attname), ' and ') as link
      from unnest(conkey, confkey) as pair (own, other)
        join pg_catalog.pg_attribute own on (own.attrelid, own.attnum) = (conrelid, pair.own)
        join pg_catalog.pg_attribute other on (other.attrelid, other.attnum) = (confrelid, pair.other)) names
    where contype = 'f' and conparentid = 0
      and case when changed is null then confdeltype when targets && changed then confupdtype end in ('c', 'n', 'd')
      and confrelid in (select parent union select pg_partition_ancestors(parent))
  loop
    return query execute format('select source::regclass, array_agg(row_id), $2 from (
        select c.tableoid, c.ctid from only %s p join %s %s c on %s where p.ctid = any ((select $1)::tid[]) for update of c
      ) as found (source, row_id) group by source', parent, key.scope, key.child, key.link)
      using parents, case when key.confdeltype <> 'c' or changed is not null then key.columns end;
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
  whole regclass;
  changed text[];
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
    for found in select * from bellows.dependent_rows(source, tids, (groups[at]->>'columns')::text[]) loop
      tids := array(select unnest(found.tids) except select unnest((known->>'tids')::tid[]) from unnest(groups) known
        where (known->>'source')::oid = found.source
          and (known->>'columns' is null or (known->>'columns')::text[] = found.columns));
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
    whole := coalesce(pg_partition_root(source), source);
    -- A row that several foreign keys changed gets one entry, in the first of its groups.
    select array_agg(distinct name), array_agg(row_id) filter (where n < at) into changed, tids
    from unnest(groups) with ordinality as other (known, n), unnest((known->>'columns')::text[]) name, unnest((known->>'tids')::tid[]) row_id
    where known->'source' = groups[at]->'source' and groups[at]->>'columns' is not null;
    -- A trigger may have kept a row.
    execute format('insert into %s (batch, source, relation, names, old_row, columns, new_row)
      select $1, $2, $3, $4, old_row, nullif(columns, ''{}''), new_row
      from rows from (jsonb_array_elements($5), unnest($6), unnest(bellows.follow_rows($7, $6))) as was (old_row, old_id, row_id)
        left join lateral (select %s from only %s t where ctid = row_id offset 0) as now (new_row) on true,
        lateral (select array(select name from unnest($8) name where old_row->name <> new_row->name)) as differing (columns)
      where case when $8 is null then new_row is null else columns <> ''{}'' and old_id not in (select unnest($9)) end',
      archive, bellows.row_as_text(source), source)
      using batch, (pg_identify_object('pg_class'::regclass, whole, 0)).identity, whole::oid,
        array(select attname::text from pg_catalog.pg_attribute where attrelid = whole and attnum > 0 order by attnum),
        groups[at]->'rows', (groups[at]->>'tids')::tid[], source::text, changed, tids;
  end loop;
  return deleted;
end $$;
`;
