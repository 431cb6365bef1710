// Lock order: the plan's row in walk_plans, then walks, then walk_ranges. A batch locks its one range and nothing else.
const tables = `
create table bellows.walk_plans (
  plan text primary key,
  paused boolean not null default false,
  -- The limits in the plan's file, and those set by \`tune\`, where null takes one away.
  declared jsonb not null default '{}',
  tuned jsonb not null default '{}',
  limits jsonb not null generated always as (jsonb_strip_nulls(declared || tuned)) stored,
  -- The last reading of the database's health, and when a worker is to take the next.
  health jsonb,
  wal_mark jsonb,
  health_at timestamptz not null default '2000-01-01',
  health_due timestamptz not null default '2000-01-01',
  held_since timestamptz,
  -- Whether the history shows a hold, and when it may show the next.
  hold_announced boolean not null default false,
  announce_at timestamptz not null default '2000-01-01',
  -- The token bucket: the rows written so far are paid for at this time.
  ready_at timestamptz not null default '2000-01-01'
);

create table bellows.walks (
  id bigint generated always as identity primary key,
  plan text not null references bellows.walk_plans on delete cascade,
  key text not null,
  walk jsonb not null,
  settings jsonb not null,
  verifies boolean not null,
  state text not null default 'running' check (state in ('running', 'done', 'failed')),
  -- The fingerprints of the leaf tables that the ranges were planned for.
  leaves text[] not null default '{}',
  -- What had been reported when ranges were last replaced.
  rows_floor bigint not null default 0,
  error jsonb,
  unique (plan, key)
);
create index on bellows.walks (plan) where state = 'running';

create table bellows.walk_ranges (
  id bigint generated always as identity primary key,
  walk_id bigint not null references bellows.walks on delete cascade,
  leaf jsonb not null,
  span jsonb not null,
  pass integer not null default 0,
  position text[],
  done boolean not null default false,
  -- With an owner, free_at is the end of its lease. Without, the range rests until then.
  owner uuid,
  free_at timestamptz not null default '2000-01-01',
  rows_estimate bigint not null default 0,
  rows_done bigint not null default 0,
  rows_seen bigint not null default 0,
  rows_written bigint not null default 0,
  rows_stayed bigint not null default 0,
  bad_row_count bigint not null default 0,
  bad_rows jsonb not null default '[]'
);
create index on bellows.walk_ranges (walk_id, done, id);
`;

const reading = `
-- A user's trigger may raise any SQLSTATE, so this lists the classes that are not about a row.
create function bellows.is_row_error(state text) returns boolean language sql immutable as $$
  select left(state, 2) not in ('08', '0A', '25', '28', '3D', '3F', '40', '42', '53', '55', '57', '58')
    and state not in ('XX001', 'XX002')
$$;

-- Being stable, these functions read everything under their caller's snapshot: no row can move out of sight.
create function bellows.failing_rows(judge text, tids tid[]) returns table (row_id tid, cause text)
language plpgsql stable as $$
declare
  failing tid[];
  causes text[];
  half integer := cardinality(tids) / 2;
begin
  begin
    execute judge into failing, causes using tids;
  exception when others or assert_failure then
    if not bellows.is_row_error(sqlstate) or cardinality(tids) = 0 then raise; end if;
    if half = 0 then failing := tids; causes := array[sqlerrm]; end if;
  end;
  if failing is not null then
    return query select * from unnest(failing, causes);
  else
    return query select * from bellows.failing_rows(judge, tids[:half])
      union all select * from bellows.failing_rows(judge, tids[half + 1:]);
  end if;
end $$;

create function bellows.compare_rows(batch jsonb, out tids tid[], out seen bigint, out next_position text[])
language plpgsql stable as $$
begin
  execute batch->>'scan' into tids, seen, next_position;
exception when others or assert_failure then
  if not bellows.is_row_error(sqlstate) then raise; end if;
  execute batch->>'plainScan' into tids, seen, next_position;
  if cardinality(tids) > 0 then
    tids := array(select row_id from bellows.failing_rows(batch->>'judge', tids));
  end if;
end $$;

-- The first twenty of some failing rows. \`errors\` holds, by tid, what a write to the row raised.
create function bellows.describe_rows(batch jsonb, tids tid[], errors jsonb) returns jsonb
language plpgsql stable as $$
declare
  bad record;
  label text;
  described jsonb := '[]';
begin
  if cardinality(tids) = 0 then return described; end if;
  for bad in select * from bellows.failing_rows(batch->>'judge', tids[:20]) loop
    execute batch->>'label' into label using array[bad.row_id];
    described := described || jsonb_build_object('table', batch->>'table', 'key', label,
      'cause', left(concat_ws(': ', bad.cause, nullif(errors->>bad.row_id::text, bad.cause)), 500));
  end loop;
  return described;
end $$;
`;

const writing = `
-- Where rows are now. The calling statement's snapshot keeps their update chains from being pruned.
create function bellows.follow_rows(leaf text, tids tid[]) returns tid[] language sql as $$
  select array(select currtid2(leaf, row_id) from unnest(tids) as row_id)
$$;

-- Locks what it can. A row that is updated without a break is never free, so \`queues\` joins the line for the last few.
create function bellows.lock_rows(batch jsonb, tids tid[], queues boolean, out held tid[], out missed tid[])
language plpgsql as $$
declare
  got tid[];
begin
  held := '{}';
  missed := tids;
  for attempt in 1..4 loop
    begin
      execute format('select array(select ctid %s for no key update %s)', batch->>'rows',
        case when queues and attempt > 1 and cardinality(missed) <= 8 then '' else 'skip locked' end)
        into got using missed;
    exception when lock_not_available then
      if attempt = 1 then raise; end if;
      return;
    end;
    held := array(select unnest(held) union select unnest(got));
    missed := array(select unnest(missed) except select unnest(held));
    missed := array(select unnest(bellows.follow_rows(batch->>'leaf', missed)) except select unnest(held));
    exit when cardinality(missed) = 0;
  end loop;
end $$;

-- Returns the new tids. If \`careful\`, it halves the rows until those that raise stand alone.
create function bellows.write_rows(statement text, tids tid[], careful boolean, out written tid[], out errors jsonb)
language plpgsql as $$
declare
  row_id tid;
  half integer := cardinality(tids) / 2;
begin
  written := '{}';
  errors := '{}';
  begin
    for row_id in execute statement using tids loop
      written := array_append(written, row_id);
    end loop;
    return;
  exception when others or assert_failure then
    if not (careful and bellows.is_row_error(sqlstate)) then raise; end if;
    written := '{}';
    if half = 0 then
      errors := jsonb_build_object(tids[1]::text, sqlerrm);
      return;
    end if;
  end;
  select low.written || high.written, low.errors || high.errors into written, errors
  from bellows.write_rows(statement, tids[:half], true) as low,
    bellows.write_rows(statement, tids[half + 1:], true) as high;
end $$;

-- One batch and its checkpoint. Returns null, having done nothing, if the range is no longer the caller's to advance.
create function bellows.run_batch(batch jsonb) returns jsonb language plpgsql as $$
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
    bad_row_count = checkpoint.bad_row_count, bad_rows = checkpoint.bad_rows,
    free_at = clock_timestamp() + (batch->>'lease')::interval
  where id = checkpoint.id;

  return jsonb_build_object('picked', picked, 'written', written, 'blocked', blocked,
    'ms', extract(epoch from clock_timestamp() - statement_timestamp()) * 1000,
    'checkpoint', jsonb_build_object('pass', checkpoint.pass, 'position', checkpoint.position, 'done', checkpoint.done,
      'rowsWritten', checkpoint.rows_written, 'rowsStayed', checkpoint.rows_stayed + stayed));
end $$;
`;

/** The checkpoints of backfills and verifications, and the functions that run a batch inside the server. */
export const walks: string = `${tables}${reading}${writing}
revoke execute on function bellows.is_row_error, bellows.failing_rows, bellows.compare_rows, bellows.describe_rows,
  bellows.follow_rows, bellows.lock_rows, bellows.write_rows, bellows.run_batch from public;
`;
