/** One batch of a fill or a verification. */
export const runBatchSql: string = `
-- One batch and its checkpoint. Returns null, having done nothing, if the range is no longer the caller's to advance.
create or replace function bellows.run_batch(batch jsonb) returns jsonb language plpgsql as $$
declare
  verifies boolean := batch ? 'judge';
  careful boolean := verifies or (batch->'careful')::boolean;
  checkpoint bellows.walk_ranges;
  tids tid[];
  picked integer;
  seen bigint;
  next_position text[];
  missed tid[] := '{}';
  original tid[];
  one_write jsonb;
  outcome record;
  errors jsonb := '{}';
  written bigint := 0;
  stayed bigint := 0;
  blocked boolean;
  hasty boolean;
  window_start tid := batch->>'windowStart';
  window_end tid := batch->>'windowEnd';
begin
  select * into checkpoint from bellows.walk_ranges
  where id = (batch->>'range')::bigint and owner = (batch->>'owner')::uuid and not done
    -- The caller may have missed that its last batch committed.
    and jsonb_build_array(pass, position) = batch->'from'
  for no key update;
  perform from bellows.walks join bellows.walk_plans using (plan)
  where id = checkpoint.walk_id and state = 'running' and not paused;
  if not found then return null; end if;
  set constraints all immediate;

  if verifies then
    select * into tids, seen, next_position from bellows.compare_rows(batch);
  else
    execute batch->>'scan' into tids, seen, next_position;
  end if;
  picked := cardinality(tids);
  if batch ? 'direct' then
    perform set_config('bellows.bypass', batch->'writes'->0->>'bypass', true);
    execute batch->>'direct' into written, stayed;
    picked := written;
  elsif careful and picked > 0 then
    select * into tids, missed from bellows.lock_rows(batch, tids, verifies);
  end if;
  blocked := verifies and cardinality(missed) > 0;

  if cardinality(tids) > 0 then
    original := tids;
    for one_write in select jsonb_array_elements(batch->'writes') loop
      perform set_config('bellows.bypass', one_write->>'bypass', true);
      select * into outcome from bellows.write_rows(one_write->>'sql', tids, careful);
      errors := errors || outcome.errors;
      if verifies or jsonb_array_length(batch->'writes') > 1 then
        tids := bellows.follow_rows(batch->>'leaf', tids);
        select count(*) into written from unnest(original, tids) as pair (was, now) where was <> now;
      else
        tids := outcome.written;
        written := cardinality(tids);
      end if;
    end loop;
    if verifies then
      tids := array(select row_id from bellows.failing_rows(batch->>'judge', tids));
    else
      select least(count(*), written) into stayed from unnest(tids) as row_id
      where row_id >= window_start and row_id < window_end;
    end if;
  end if;

  -- A blocked batch keeps what it mended, and is compared again.
  if not blocked then
    checkpoint.position := next_position;
    if next_position is null then checkpoint.pass := checkpoint.pass + 1; end if;
    checkpoint.done := checkpoint.pass >= (batch->'passes')::integer;
    checkpoint.rows_seen := checkpoint.rows_seen + seen;
    if verifies then
      checkpoint.bad_row_count := checkpoint.bad_row_count + cardinality(tids);
      checkpoint.bad_rows := checkpoint.bad_rows
        || bellows.describe_rows(batch, tids[:20 - jsonb_array_length(checkpoint.bad_rows)], errors);
    else
      checkpoint.rows_written := checkpoint.rows_written + written;
    end if;
  end if;
  -- A crash may lose a batch that did not wait for the disk, with its checkpoint. So it is not reported until a later one has.
  hasty := batch ? 'direct' and next_position is not null and current_setting('synchronous_standby_names') = '';
  if hasty then set local synchronous_commit = off; end if;
  update bellows.walk_ranges set
    pass = checkpoint.pass, position = checkpoint.position, done = checkpoint.done,
    rows_seen = checkpoint.rows_seen, rows_written = checkpoint.rows_written, rows_stayed = rows_stayed + stayed,
    rows_done = case when hasty then rows_done else greatest(rows_done, checkpoint.rows_written,
      checkpoint.rows_seen * case when checkpoint.done then 1 else (batch->'share')::numeric end) end,
    bad_row_count = checkpoint.bad_row_count, bad_rows = checkpoint.bad_rows
  where id = checkpoint.id;

  return jsonb_build_object('picked', picked, 'written', written, 'blocked', blocked,
    'ms', extract(epoch from clock_timestamp() - statement_timestamp()) * 1000,
    'checkpoint', jsonb_build_object('pass', checkpoint.pass, 'position', checkpoint.position, 'done', checkpoint.done,
      'rowsWritten', checkpoint.rows_written, 'rowsStayed', checkpoint.rows_stayed + stayed));
end $$;
`;
