/** One batch of a data migration. */
export const migrateBatchSql: string = `
-- One batch and its checkpoint. Returns null, having done nothing, if the range is no longer the caller's to advance.
create or replace function bellows.migrate_batch(batch jsonb) returns jsonb language plpgsql as $$
declare
  keyed boolean := batch->'keyed';
  items jsonb[] := array(select jsonb_array_elements(batch->'items'));
  bad jsonb[] := array(select jsonb_array_elements(batch->'bad'));
  held jsonb[];
  written jsonb[] := '{}';
  skipped jsonb[];
  checkpoint bellows.walk_ranges;
  one_write record;
  outcome record;
begin
  select * into checkpoint from bellows.walk_ranges
  where id = (batch->>'range')::bigint and owner = (batch->>'owner')::uuid and not done
    and jsonb_build_array(pass, position) = batch->'from'
  for no key update;
  perform from bellows.walks join bellows.walk_plans using (plan)
  where id = checkpoint.walk_id and state = 'running' and not paused;
  if not found then return null; end if;
  set constraints all immediate;

  held := bellows.hold_rows(batch->>'lock', items, batch->>'queue');
  for one_write in
    select batch->'writes'->>(item->'write')::integer as statement, array_agg(item order by n) as items
    from unnest(held) with ordinality as listed (item, n) group by item->'write' order by min(n)
  loop
    select * into outcome from bellows.migrate_rows(one_write.statement, one_write.items);
    written := written || outcome.written;
    bad := bad || outcome.bad;
  end loop;

  if keyed then
    if checkpoint.pass > 0 then
      delete from bellows.walk_rows where walk_id = checkpoint.walk_id and state = 'pending'
        and key in (select array(select jsonb_array_elements_text(taken)) from jsonb_array_elements(batch->'taken') taken);
    end if;
    insert into bellows.walk_rows (walk_id, key, range_id, state)
    select distinct on (noted.key) checkpoint.walk_id, array(select jsonb_array_elements_text(key)), checkpoint.id, state
    from (
      (select item->'key', 'pending' from unnest(items) item except select item->'key', 'pending' from unnest(held) item)
      union all select item->'key', 'bad' from unnest(bad) item
      union all select new_key, 'moved' from unnest(written) new_key where new_key is not null) as noted (key, state)
    order by noted.key, state <> 'moved'
    on conflict (walk_id, key) do update set state = excluded.state, range_id = excluded.range_id
    where walk_rows.state <> 'moved';
  else
    -- A row whose update a trigger cancels keeps its marker, and would be found for ever.
    execute format('select array(%s)', coalesce(batch->>'survivors', batch->>'lock')) into skipped
      using array(select unnest(held) except select item - 'cause' from unnest(bad) item);
    bad := bad || array(select item || jsonb_build_object('cause',
      'a trigger cancelled its ' || case when batch ? 'survivors' then 'deletion' else 'update' end) from unnest(skipped) item);
  end if;

  -- After its first pass, a range goes round its pending rows until none is left.
  checkpoint.position := case when batch->'next' <> 'null' then array(select jsonb_array_elements_text(batch->'next')) end;
  if checkpoint.position is null then
    checkpoint.pass := 1;
    checkpoint.done := not exists (select from bellows.walk_rows where range_id = checkpoint.id and state = 'pending');
  end if;
  update bellows.walk_ranges set
    pass = checkpoint.pass, position = checkpoint.position, done = checkpoint.done,
    rows_seen = rows_seen + (batch->'seen')::bigint,
    rows_done = greatest(rows_done, rows_seen + (batch->'seen')::bigint, rows_written + cardinality(written)),
    rows_written = rows_written + cardinality(written), bad_row_count = bad_row_count + cardinality(bad),
    bad_rows = bad_rows || to_jsonb(array(
      select jsonb_build_object('table', batch->>'table', 'cause', left(item->>'cause', 500), 'key',
        format('(%s)=(%s)', batch->>'keyNames', array_to_string(array(select jsonb_array_elements_text(item->'key')), ', ')))
      from unnest(bad[:20 - jsonb_array_length(bad_rows)]) item))
  where id = checkpoint.id returning * into checkpoint;

  return jsonb_build_object('written', cardinality(written),
    'ms', extract(epoch from clock_timestamp() - statement_timestamp()) * 1000,
    'checkpoint', jsonb_build_object('pass', checkpoint.pass, 'position', checkpoint.position, 'done', checkpoint.done,
      'rowsWritten', checkpoint.rows_written, 'rowsStayed', 0));
end $$;
`;
