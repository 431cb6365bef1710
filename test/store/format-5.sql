-- Written by `npm run fixture`. Once its format is released, this file never changes.
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA bellows;
CREATE SCHEMA bellows_archive;
CREATE SCHEMA bellows_queue;
CREATE TYPE bellows_queue.job_state AS ENUM (
    'created',
    'retry',
    'active',
    'completed',
    'cancelled',
    'failed'
);
CREATE FUNCTION bellows.compare_rows(batch jsonb, OUT tids tid[], OUT seen bigint, OUT next_position text[]) RETURNS record
    LANGUAGE plpgsql STABLE
    AS $$
begin
  execute batch->>'scan' into tids, seen, next_position;
exception when others or assert_failure then
  if not bellows.is_row_error(sqlstate) then raise; end if;
  execute batch->>'plainScan' into tids, seen, next_position;
  if cardinality(tids) > 0 then
    tids := array(select row_id from bellows.failing_rows(batch->>'judge', tids));
  end if;
end $$;
CREATE FUNCTION bellows.describe_rows(batch jsonb, tids tid[], errors jsonb) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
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
CREATE FUNCTION bellows.failing_rows(judge text, tids tid[]) RETURNS TABLE(row_id tid, cause text)
    LANGUAGE plpgsql STABLE
    AS $$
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
CREATE FUNCTION bellows.follow_rows(leaf text, tids tid[]) RETURNS tid[]
    LANGUAGE sql
    AS $$
  select array(select currtid2(leaf, row_id) from unnest(tids) as row_id)
$$;
CREATE FUNCTION bellows.hold_rows(statement text, items jsonb[], queue text, OUT held jsonb[]) RETURNS jsonb[]
    LANGUAGE plpgsql
    AS $$
begin
  execute format('select array(%s skip locked)', statement) into held using items;
  if queue is not null and cardinality(held) = 0 and cardinality(items) > 0 then
    begin
      execute format('select array(%s)', queue) into held
        using array[items[1 + floor(random() * cardinality(items))::integer]];
    exception when others then
      if sqlstate <> '55P03' and not bellows.is_row_error(sqlstate) then raise; end if;
    end;
  end if;
end $$;
CREATE FUNCTION bellows.is_row_error(state text) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$
  select left(state, 2) not in ('08', '0A', '25', '28', '3D', '3F', '40', '42', '53', '55', '57', '58')
    and state not in ('XX001', 'XX002')
$$;
CREATE FUNCTION bellows.lock_rows(batch jsonb, tids tid[], queues boolean, OUT held tid[], OUT missed tid[]) RETURNS record
    LANGUAGE plpgsql
    AS $$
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
CREATE FUNCTION bellows.migrate_batch(batch jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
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
    execute format('select array(%s)', batch->>'lock') into skipped
      using array(select unnest(held) except select item - 'cause' from unnest(bad) item);
    bad := bad || array(select item || '{"cause": "a trigger cancelled its update"}' from unnest(skipped) item);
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
      from unnest(bad[:20 - jsonb_array_length(bad_rows)]) item)),
    free_at = clock_timestamp() + (batch->>'lease')::interval
  where id = checkpoint.id returning * into checkpoint;

  return jsonb_build_object('written', cardinality(written),
    'ms', extract(epoch from clock_timestamp() - statement_timestamp()) * 1000,
    'checkpoint', jsonb_build_object('pass', checkpoint.pass, 'position', checkpoint.position, 'done', checkpoint.done,
      'rowsWritten', checkpoint.rows_written, 'rowsStayed', 0));
end $$;
CREATE FUNCTION bellows.migrate_rows(statement text, items jsonb[], OUT written jsonb[], OUT bad jsonb[]) RETURNS record
    LANGUAGE plpgsql
    AS $$
declare
  new_key jsonb;
  detail text;
  half integer := cardinality(items) / 2;
begin
  written := '{}';
  bad := '{}';
  begin
    for new_key in execute statement using items loop
      written := array_append(written, new_key);
    end loop;
    return;
  exception when others or assert_failure then
    if not bellows.is_row_error(sqlstate) then raise; end if;
    written := '{}';
    if half = 0 then
      get stacked diagnostics detail = pg_exception_detail;
      -- The detail of other errors can quote the whole row.
      bad := array[items[1] || jsonb_build_object('cause',
        sqlerrm || case when sqlstate in ('23503', '23505') then ' (' || detail || ')' else '' end)];
      return;
    end if;
  end;
  select low.written || high.written, low.bad || high.bad into written, bad
  from bellows.migrate_rows(statement, items[:half]) as low, bellows.migrate_rows(statement, items[half + 1:]) as high;
end $$;
CREATE FUNCTION bellows.run_batch(batch jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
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
CREATE FUNCTION bellows.sync_9276cc5367_first_insert() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_column
begin
  new."name" := new."title";
  return new;
end
$$;
CREATE FUNCTION bellows.sync_9276cc5367_first_update() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_column
begin
  new."name" := new."title";
  return new;
end
$$;
CREATE FUNCTION bellows.sync_9276cc5367_last_insert() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_column
begin
  new."title" := new."name";
  return new;
end
$$;
CREATE FUNCTION bellows.sync_9276cc5367_last_update() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_column
begin
  new."title" := new."name";
  return new;
end
$$;
CREATE FUNCTION bellows.sync_994657f52d_count() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
begin
  perform setval('"bellows"."sync_994657f52d_writes"'::regclass, coalesce(pg_sequence_last_value('"bellows"."sync_994657f52d_writes"'::regclass), 0) + 1);
  if tg_op = 'DELETE' then return old; end if;
  return new;
end
$$;
CREATE FUNCTION bellows.sync_994657f52d_first_insert() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_column
begin
  new."name" := new."title";
  return new;
end
$$;
CREATE FUNCTION bellows.sync_994657f52d_first_update() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_column
begin
  new."name" := new."title";
  return new;
end
$$;
CREATE FUNCTION bellows.sync_994657f52d_last_insert() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_column
begin
  new."title" := new."name";
  return new;
end
$$;
CREATE FUNCTION bellows.sync_994657f52d_last_update() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_column
begin
  new."title" := new."name";
  return new;
end
$$;
CREATE FUNCTION bellows.sync_9d72e8b6be_last_insert() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'public', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'postgres'
    SET extra_float_digits TO '3'
    SET bytea_output TO 'hex'
    SET standard_conforming_strings TO 'on'
    AS $$
#variable_conflict use_column
begin
  new."_bellows_new_id_3a0281cc3d" := (new."id"::bigint);
  if (new."id" is not null) then
    while length(coalesce(current_setting('bellows.turns', true), '')) < 32 loop
      perform set_config('bellows.turns', coalesce(current_setting('bellows.turns', true), '') || '.', true);
      exit when pg_try_advisory_xact_lock(hashtextextended(lower(row('at_switch_pkey'::text, tg_relid, new."id")::text), 0));
      perform pg_sleep(0.002);
    end loop;
  end if;
  return new;
end
$$;
CREATE FUNCTION bellows.sync_9d72e8b6be_last_update() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'public', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'postgres'
    SET extra_float_digits TO '3'
    SET bytea_output TO 'hex'
    SET standard_conforming_strings TO 'on'
    AS $$
#variable_conflict use_column
begin
  if ((new."id" is distinct from old."id" or (new."_bellows_new_id_3a0281cc3d" is null and new."id" is distinct from old."id"))) then
    new."_bellows_new_id_3a0281cc3d" := (new."id"::bigint);
  end if;
  return new;
end
$$;
CREATE FUNCTION bellows.write_rows(statement text, tids tid[], careful boolean, OUT written tid[], OUT errors jsonb) RETURNS record
    LANGUAGE plpgsql
    AS $$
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
CREATE FUNCTION bellows_queue.create_queue(queue_name text, options jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $_$
    DECLARE
      tablename varchar := CASE WHEN options->>'partition' = 'true'
                            THEN 'j' || encode(sha224(queue_name::bytea), 'hex')
                            ELSE 'job_common'
                            END;
      queue_created_on timestamptz;
    BEGIN

      WITH q as (
        INSERT INTO bellows_queue.queue (
          name,
          policy,
          retry_limit,
          retry_delay,
          retry_backoff,
          retry_delay_max,
          expire_seconds,
          retention_seconds,
          deletion_seconds,
          warning_queued,
          dead_letter,
          partition,
          table_name,
          heartbeat_seconds,
          notify,
          created_on,
          updated_on
        )
        VALUES (
          queue_name,
          options->>'policy',
          COALESCE((options->>'retryLimit')::int, 2),
          COALESCE((options->>'retryDelay')::int, 0),
          COALESCE((options->>'retryBackoff')::bool, false),
          (options->>'retryDelayMax')::int,
          COALESCE((options->>'expireInSeconds')::int, 900),
          COALESCE((options->>'retentionSeconds')::int, 1209600),
          COALESCE((options->>'deleteAfterSeconds')::int, 604800),
          COALESCE((options->>'warningQueueSize')::int, 0),
          options->>'deadLetter',
          COALESCE((options->>'partition')::bool, false),
          tablename,
          (options->>'heartbeatSeconds')::int,
          COALESCE((options->>'notify')::bool, false),
          bellows_queue.job_now(),
          bellows_queue.job_now()
        )
        ON CONFLICT DO NOTHING
        RETURNING created_on
      )
      SELECT created_on into queue_created_on from q;

      IF queue_created_on IS NULL OR options->>'partition' IS DISTINCT FROM 'true' THEN
        RETURN;
      END IF;

      EXECUTE format('CREATE TABLE bellows_queue.%I (LIKE bellows_queue.job INCLUDING DEFAULTS)', tablename);

      EXECUTE bellows_queue.job_table_format($cmd$ALTER TABLE bellows_queue.job ADD PRIMARY KEY (name, id)$cmd$, tablename);
      EXECUTE bellows_queue.job_table_format($cmd$ALTER TABLE bellows_queue.job ADD CONSTRAINT q_fkey FOREIGN KEY (name) REFERENCES bellows_queue.queue (name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED$cmd$, tablename);
      EXECUTE bellows_queue.job_table_format($cmd$ALTER TABLE bellows_queue.job ADD CONSTRAINT dlq_fkey FOREIGN KEY (dead_letter) REFERENCES bellows_queue.queue (name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED$cmd$, tablename);

      EXECUTE bellows_queue.job_table_format($cmd$CREATE INDEX job_i11 ON bellows_queue.job (name, priority DESC, created_on, start_after) WHERE state < 'active' AND NOT blocked$cmd$, tablename);
      EXECUTE bellows_queue.job_table_format($cmd$CREATE UNIQUE INDEX job_i4 ON bellows_queue.job (name, singleton_on, COALESCE(singleton_key, '')) WHERE state <> 'cancelled' AND singleton_on IS NOT NULL$cmd$, tablename);
      EXECUTE bellows_queue.job_table_format($cmd$CREATE INDEX job_i7 ON bellows_queue.job (name, group_id) WHERE state = 'active' AND group_id IS NOT NULL$cmd$, tablename);
      EXECUTE bellows_queue.job_table_format($cmd$CREATE INDEX job_i9 ON bellows_queue.job (name, id) WHERE blocking AND state = 'completed'$cmd$, tablename);
      EXECUTE bellows_queue.job_table_format($cmd$CREATE INDEX job_i12 ON bellows_queue.job (source_root_id) WHERE source_root_id IS NOT NULL$cmd$, tablename);
      EXECUTE bellows_queue.job_table_format($cmd$CREATE UNIQUE INDEX job_i13 ON bellows_queue.job (name, singleton_key) WHERE state = 'created' AND upsert_by_key$cmd$, tablename);
      EXECUTE bellows_queue.job_table_format($cmd$CREATE INDEX job_i14 ON bellows_queue.job (name, state, blocked, start_after) WHERE state IN ('created', 'retry', 'active', 'failed')$cmd$, tablename);
      EXECUTE bellows_queue.job_table_format($cmd$CREATE INDEX job_i15 ON bellows_queue.job (name, created_on)$cmd$, tablename);
      EXECUTE bellows_queue.job_table_format($cmd$CREATE INDEX job_i16 ON bellows_queue.job (name, completed_on) WHERE completed_on IS NOT NULL$cmd$, tablename);
      EXECUTE bellows_queue.job_table_format($cmd$CREATE INDEX job_i17 ON bellows_queue.job (name, singleton_key, created_on) WHERE state < 'active' AND singleton_key IS NOT NULL$cmd$, tablename);

      IF options->>'policy' = 'short' THEN
        EXECUTE bellows_queue.job_table_format($cmd$CREATE UNIQUE INDEX job_i1 ON bellows_queue.job (name, COALESCE(singleton_key, '')) WHERE state = 'created' AND policy = 'short'$cmd$, tablename);
      ELSIF options->>'policy' = 'singleton' THEN
        EXECUTE bellows_queue.job_table_format($cmd$CREATE UNIQUE INDEX job_i2 ON bellows_queue.job (name, COALESCE(singleton_key, '')) WHERE state = 'active' AND policy = 'singleton'$cmd$, tablename);
      ELSIF options->>'policy' = 'stately' THEN
        EXECUTE bellows_queue.job_table_format($cmd$CREATE UNIQUE INDEX job_i3 ON bellows_queue.job (name, state, COALESCE(singleton_key, '')) WHERE state <= 'active' AND policy = 'stately'$cmd$, tablename);
      ELSIF options->>'policy' = 'exclusive' THEN
        EXECUTE bellows_queue.job_table_format($cmd$CREATE UNIQUE INDEX job_i6 ON bellows_queue.job (name, COALESCE(singleton_key, '')) WHERE state <= 'active' AND policy = 'exclusive'$cmd$, tablename);
      ELSIF options->>'policy' = 'key_strict_fifo' THEN
        EXECUTE bellows_queue.job_table_format($cmd$CREATE UNIQUE INDEX job_i8 ON bellows_queue.job (name, singleton_key) WHERE state IN ('active', 'retry', 'failed') AND policy = 'key_strict_fifo'$cmd$, tablename);
        EXECUTE bellows_queue.job_table_format($cmd$CREATE INDEX job_i10 ON bellows_queue.job (name, singleton_key, state DESC, created_on, id) INCLUDE (start_after) WHERE state < 'active' AND NOT blocked AND policy = 'key_strict_fifo'$cmd$, tablename);
        EXECUTE bellows_queue.job_table_format($cmd$ALTER TABLE bellows_queue.job ADD CONSTRAINT job_key_strict_fifo_singleton_key_check CHECK (NOT (policy = 'key_strict_fifo' AND singleton_key IS NULL))$cmd$, tablename);
      END IF;

      EXECUTE format('ALTER TABLE bellows_queue.%I ADD CONSTRAINT cjc CHECK (name=%L)', tablename, queue_name);
      EXECUTE format('ALTER TABLE bellows_queue.job ATTACH PARTITION bellows_queue.%I FOR VALUES IN (%L)', tablename, queue_name);
    END;
    $_$;
CREATE FUNCTION bellows_queue.delete_queue(queue_name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
    DECLARE
      v_table varchar;
      v_partition bool;
    BEGIN
      
      SELECT table_name, partition
      FROM bellows_queue.queue
      WHERE name = queue_name
      INTO v_table, v_partition;

      IF v_partition THEN
        EXECUTE format('DROP TABLE IF EXISTS bellows_queue.%I', v_table);
      ELSE
        EXECUTE format('DELETE FROM bellows_queue.%I WHERE name = %L', v_table, queue_name);
      END IF;
    
      DELETE FROM bellows_queue.queue WHERE name = queue_name;
    END;
    $$;
CREATE FUNCTION bellows_queue.job_now() RETURNS timestamp with time zone
    LANGUAGE sql STABLE
    AS $$
      SELECT pg_catalog.now();
    $$;
CREATE FUNCTION bellows_queue.job_table_format(command text, table_name text) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $_$
      SELECT format(
        regexp_replace(
          regexp_replace(command, '\.job\y', '.%1$I', 'g'),
          '\yjob_i(\d+)', '%1$s_i\1', 'g'
        ),
        table_name
      );
    $_$;
CREATE FUNCTION bellows_queue.job_table_run(command text, tbl_name text DEFAULT NULL::text, queue_name text DEFAULT NULL::text) RETURNS void
    LANGUAGE plpgsql
    AS $$
    DECLARE
      tbl RECORD;
    BEGIN
      IF queue_name IS NOT NULL THEN
        SELECT table_name INTO tbl_name FROM bellows_queue.queue WHERE name = queue_name;
      END IF;

      IF tbl_name IS NOT NULL THEN
        EXECUTE bellows_queue.job_table_format(command, tbl_name);
        RETURN;
      END IF;

      EXECUTE bellows_queue.job_table_format(command, 'job_common');

      FOR tbl IN SELECT table_name FROM bellows_queue.queue WHERE partition = true
      LOOP
        EXECUTE bellows_queue.job_table_format(command, tbl.table_name);
      END LOOP;
    END;
    $$;
CREATE FUNCTION bellows_queue.job_table_run_async(command_name text, version integer, command text, tbl_name text DEFAULT NULL::text, queue_name text DEFAULT NULL::text) RETURNS void
    LANGUAGE plpgsql
    AS $$
    BEGIN
      IF queue_name IS NOT NULL THEN
        SELECT table_name INTO tbl_name FROM bellows_queue.queue WHERE name = queue_name;
      END IF;

      IF tbl_name IS NOT NULL THEN
        INSERT INTO bellows_queue.bam (name, version, status, queue, table_name, command)
        VALUES (
          command_name,
          version,
          'pending',
          queue_name,
          tbl_name,
          bellows_queue.job_table_format(command, tbl_name)
        );
        RETURN;
      END IF;

      INSERT INTO bellows_queue.bam (name, version, status, queue, table_name, command)
      SELECT
        command_name,
        version,
        'pending',
        NULL,
        'job_common',
        bellows_queue.job_table_format(command, 'job_common')
      UNION ALL
      SELECT
        command_name,
        version,
        'pending',
        queue.name,
        queue.table_name,
        bellows_queue.job_table_format(command, queue.table_name)
      FROM bellows_queue.queue
      WHERE partition = true;
    END;
    $$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE bellows.channels (
    name text NOT NULL
);
CREATE TABLE bellows.events (
    id bigint NOT NULL,
    plan text NOT NULL COLLATE pg_catalog."C",
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    event text NOT NULL,
    from_state text NOT NULL,
    to_state text NOT NULL,
    phase text,
    gate text,
    actor text NOT NULL,
    ref text,
    reason text NOT NULL
);
ALTER TABLE bellows.events ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME bellows.events_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE bellows.evidence (
    plan text NOT NULL COLLATE pg_catalog."C",
    run integer NOT NULL,
    cursor integer NOT NULL,
    ledger json,
    report json
);
CREATE TABLE bellows.migrated_rows (
    plan text NOT NULL,
    row_count bigint NOT NULL
);
CREATE TABLE bellows.migrations (
    version integer NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE bellows.notifications (
    event_id bigint NOT NULL,
    channel text NOT NULL,
    id uuid NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    due_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    leased_until timestamp with time zone DEFAULT '2000-01-01 00:00:00+00'::timestamp with time zone NOT NULL,
    last_error text
);
CREATE TABLE bellows.plans (
    id text NOT NULL COLLATE pg_catalog."C",
    definition json NOT NULL,
    checksum text NOT NULL,
    program json NOT NULL,
    rollback_steps json,
    run integer NOT NULL,
    cursor integer NOT NULL,
    state text NOT NULL,
    approved boolean NOT NULL,
    error json,
    updated_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    CONSTRAINT plans_cursor_check CHECK ((cursor >= 0)),
    CONSTRAINT plans_state_check CHECK ((state = ANY (ARRAY['running'::text, 'waiting'::text, 'paused'::text, 'failed'::text, 'done'::text, 'rolled-back'::text, 'skipped'::text])))
);
CREATE SEQUENCE bellows.sync_994657f52d_writes
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE bellows.walk_plans (
    plan text NOT NULL,
    paused boolean DEFAULT false NOT NULL,
    declared jsonb DEFAULT '{}'::jsonb NOT NULL,
    tuned jsonb DEFAULT '{}'::jsonb NOT NULL,
    limits jsonb GENERATED ALWAYS AS (jsonb_strip_nulls((declared || tuned))) STORED NOT NULL,
    health jsonb,
    wal_mark jsonb,
    health_at timestamp with time zone DEFAULT '2000-01-01 00:00:00+00'::timestamp with time zone NOT NULL,
    health_due timestamp with time zone DEFAULT '2000-01-01 00:00:00+00'::timestamp with time zone NOT NULL,
    held_since timestamp with time zone,
    hold_announced boolean DEFAULT false NOT NULL,
    announce_at timestamp with time zone DEFAULT '2000-01-01 00:00:00+00'::timestamp with time zone NOT NULL,
    ready_at timestamp with time zone DEFAULT '2000-01-01 00:00:00+00'::timestamp with time zone NOT NULL
);
CREATE TABLE bellows.walk_ranges (
    id bigint NOT NULL,
    walk_id bigint NOT NULL,
    leaf jsonb NOT NULL,
    span jsonb NOT NULL,
    pass integer DEFAULT 0 NOT NULL,
    "position" text[],
    done boolean DEFAULT false NOT NULL,
    owner uuid,
    free_at timestamp with time zone DEFAULT '2000-01-01 00:00:00+00'::timestamp with time zone NOT NULL,
    rows_estimate bigint DEFAULT 0 NOT NULL,
    rows_done bigint DEFAULT 0 NOT NULL,
    rows_seen bigint DEFAULT 0 NOT NULL,
    rows_written bigint DEFAULT 0 NOT NULL,
    rows_stayed bigint DEFAULT 0 NOT NULL,
    bad_row_count bigint DEFAULT 0 NOT NULL,
    bad_rows jsonb DEFAULT '[]'::jsonb NOT NULL
);
ALTER TABLE bellows.walk_ranges ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME bellows.walk_ranges_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE bellows.walk_rows (
    walk_id bigint NOT NULL,
    key text[] NOT NULL COLLATE pg_catalog."C",
    range_id bigint NOT NULL,
    state text NOT NULL,
    CONSTRAINT walk_rows_state_check CHECK ((state = ANY (ARRAY['pending'::text, 'bad'::text, 'moved'::text])))
);
CREATE TABLE bellows.walks (
    id bigint NOT NULL,
    plan text NOT NULL,
    key text NOT NULL,
    walk jsonb NOT NULL,
    settings jsonb NOT NULL,
    verifies boolean NOT NULL,
    state text DEFAULT 'running'::text NOT NULL,
    leaves text[] DEFAULT '{}'::text[] NOT NULL,
    rows_floor bigint DEFAULT 0 NOT NULL,
    error jsonb,
    CONSTRAINT walks_state_check CHECK ((state = ANY (ARRAY['running'::text, 'done'::text, 'failed'::text])))
);
ALTER TABLE bellows.walks ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME bellows.walks_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE bellows.workers (
    id uuid NOT NULL,
    name text NOT NULL,
    seen_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
CREATE TABLE bellows_archive.at_contract_at_contract_5aafceb15d (
    id integer NOT NULL,
    name text
);
COMMENT ON TABLE bellows_archive.at_contract_at_contract_5aafceb15d IS 'Dropped from at_contract by plan at_contract';
CREATE TABLE bellows_archive.late_12221bfc9d (
    id integer,
    name text,
    _bellows_gone boolean,
    _bellows_at bigint NOT NULL
);
ALTER TABLE bellows_archive.late_12221bfc9d ALTER COLUMN _bellows_at ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME bellows_archive.late_12221bfc9d_order
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE bellows_queue.bam (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name text NOT NULL,
    version integer NOT NULL,
    status text DEFAULT 'pending'::text NOT NULL,
    queue text,
    table_name text NOT NULL,
    command text NOT NULL,
    error text,
    created_on timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    started_on timestamp with time zone,
    completed_on timestamp with time zone
);
CREATE TABLE bellows_queue.instance (
    id uuid NOT NULL,
    name text,
    host text NOT NULL,
    pid integer NOT NULL,
    version text NOT NULL,
    node_version text NOT NULL,
    application_name text,
    heartbeat_seconds integer NOT NULL,
    supervise boolean NOT NULL,
    schedule boolean NOT NULL,
    migrate boolean NOT NULL,
    persist_queue_stats boolean NOT NULL,
    persist_warnings boolean NOT NULL,
    pool_max integer,
    pool_total integer,
    pool_idle integer,
    pool_waiting integer,
    workers jsonb DEFAULT '[]'::jsonb NOT NULL,
    metrics jsonb,
    config jsonb DEFAULT '{}'::jsonb NOT NULL,
    crash_restarts integer DEFAULT 0 NOT NULL,
    crash_restarts_since timestamp with time zone,
    started_on timestamp with time zone DEFAULT now() NOT NULL,
    heartbeat_on timestamp with time zone DEFAULT now() NOT NULL,
    stopped_on timestamp with time zone
);
CREATE TABLE bellows_queue.job (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name text NOT NULL,
    priority integer DEFAULT 0 NOT NULL,
    data jsonb,
    state bellows_queue.job_state DEFAULT 'created'::bellows_queue.job_state NOT NULL,
    retry_limit integer DEFAULT 2 NOT NULL,
    retry_count integer DEFAULT 0 NOT NULL,
    retry_delay integer DEFAULT 0 NOT NULL,
    retry_backoff boolean DEFAULT false NOT NULL,
    retry_delay_max integer,
    expire_seconds integer DEFAULT 900 NOT NULL,
    deletion_seconds integer DEFAULT 604800 NOT NULL,
    singleton_key text,
    singleton_on timestamp without time zone,
    group_id text,
    group_tier text,
    start_after timestamp with time zone DEFAULT now() NOT NULL,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    started_on timestamp with time zone,
    completed_on timestamp with time zone,
    keep_until timestamp with time zone DEFAULT (now() + '336:00:00'::interval) NOT NULL,
    output jsonb,
    dead_letter text,
    policy text,
    heartbeat_on timestamp with time zone,
    heartbeat_seconds integer,
    blocked boolean DEFAULT false NOT NULL,
    blocking boolean DEFAULT false NOT NULL,
    pending_dependencies integer DEFAULT 0 NOT NULL,
    source_name text,
    source_id uuid,
    source_created_on timestamp with time zone,
    source_retry_count integer,
    source_output jsonb,
    source_root_id uuid,
    trace_context jsonb,
    upsert_by_key boolean
)
PARTITION BY LIST (name);
CREATE TABLE bellows_queue.job_common (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name text NOT NULL,
    priority integer DEFAULT 0 NOT NULL,
    data jsonb,
    state bellows_queue.job_state DEFAULT 'created'::bellows_queue.job_state NOT NULL,
    retry_limit integer DEFAULT 2 NOT NULL,
    retry_count integer DEFAULT 0 NOT NULL,
    retry_delay integer DEFAULT 0 NOT NULL,
    retry_backoff boolean DEFAULT false NOT NULL,
    retry_delay_max integer,
    expire_seconds integer DEFAULT 900 NOT NULL,
    deletion_seconds integer DEFAULT 604800 NOT NULL,
    singleton_key text,
    singleton_on timestamp without time zone,
    group_id text,
    group_tier text,
    start_after timestamp with time zone DEFAULT now() NOT NULL,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    started_on timestamp with time zone,
    completed_on timestamp with time zone,
    keep_until timestamp with time zone DEFAULT (now() + '336:00:00'::interval) NOT NULL,
    output jsonb,
    dead_letter text,
    policy text,
    heartbeat_on timestamp with time zone,
    heartbeat_seconds integer,
    blocked boolean DEFAULT false NOT NULL,
    blocking boolean DEFAULT false NOT NULL,
    pending_dependencies integer DEFAULT 0 NOT NULL,
    source_name text,
    source_id uuid,
    source_created_on timestamp with time zone,
    source_retry_count integer,
    source_output jsonb,
    source_root_id uuid,
    trace_context jsonb,
    upsert_by_key boolean,
    CONSTRAINT job_key_strict_fifo_singleton_key_check CHECK ((NOT ((policy = 'key_strict_fifo'::text) AND (singleton_key IS NULL))))
);
CREATE TABLE bellows_queue.job_dependency (
    child_name text NOT NULL,
    child_id uuid NOT NULL,
    parent_name text NOT NULL,
    parent_id uuid NOT NULL
);
CREATE TABLE bellows_queue.queue (
    name text NOT NULL,
    policy text NOT NULL,
    retry_limit integer NOT NULL,
    retry_delay integer NOT NULL,
    retry_backoff boolean NOT NULL,
    retry_delay_max integer,
    expire_seconds integer NOT NULL,
    retention_seconds integer NOT NULL,
    deletion_seconds integer NOT NULL,
    dead_letter text,
    partition boolean NOT NULL,
    table_name text NOT NULL,
    deferred_count integer DEFAULT 0 NOT NULL,
    blocked_count integer DEFAULT 0 NOT NULL,
    queued_count integer DEFAULT 0 NOT NULL,
    ready_count integer DEFAULT 0 NOT NULL,
    warning_queued integer DEFAULT 0 NOT NULL,
    active_count integer DEFAULT 0 NOT NULL,
    failed_count integer DEFAULT 0 NOT NULL,
    total_count integer DEFAULT 0 NOT NULL,
    retained_count integer,
    retained_on timestamp with time zone,
    created_delta integer DEFAULT 0 NOT NULL,
    completed_delta integer DEFAULT 0 NOT NULL,
    failed_delta integer DEFAULT 0 NOT NULL,
    delta_on timestamp with time zone,
    delta_seconds integer,
    wait_bins integer[],
    run_bins integer[],
    ready_oldest_seconds integer,
    ready_history integer[] DEFAULT '{}'::integer[] NOT NULL,
    heartbeat_seconds integer,
    notify boolean DEFAULT false NOT NULL,
    paused_on timestamp with time zone,
    singletons_active text[],
    monitor_claim_on timestamp with time zone,
    monitor_on timestamp with time zone,
    maintain_on timestamp with time zone,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    updated_on timestamp with time zone DEFAULT now() NOT NULL,
    CONSTRAINT queue_check CHECK ((dead_letter IS DISTINCT FROM name))
);
CREATE TABLE bellows_queue.queue_stats (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name text NOT NULL,
    deferred_count integer DEFAULT 0 NOT NULL,
    queued_count integer DEFAULT 0 NOT NULL,
    ready_count integer DEFAULT 0 NOT NULL,
    active_count integer DEFAULT 0 NOT NULL,
    failed_count integer DEFAULT 0 NOT NULL,
    total_count integer DEFAULT 0 NOT NULL,
    created_delta integer,
    completed_delta integer,
    failed_delta integer,
    delta_seconds integer,
    delta_on timestamp with time zone,
    wait_bins integer[],
    run_bins integer[],
    ready_oldest_seconds integer,
    captured_on timestamp with time zone DEFAULT now() NOT NULL
)
PARTITION BY RANGE (captured_on);
CREATE TABLE bellows_queue.queue_stats_20261221 (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name text NOT NULL,
    deferred_count integer DEFAULT 0 NOT NULL,
    queued_count integer DEFAULT 0 NOT NULL,
    ready_count integer DEFAULT 0 NOT NULL,
    active_count integer DEFAULT 0 NOT NULL,
    failed_count integer DEFAULT 0 NOT NULL,
    total_count integer DEFAULT 0 NOT NULL,
    created_delta integer,
    completed_delta integer,
    failed_delta integer,
    delta_seconds integer,
    delta_on timestamp with time zone,
    wait_bins integer[],
    run_bins integer[],
    ready_oldest_seconds integer,
    captured_on timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE bellows_queue.queue_stats_20261222 (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name text NOT NULL,
    deferred_count integer DEFAULT 0 NOT NULL,
    queued_count integer DEFAULT 0 NOT NULL,
    ready_count integer DEFAULT 0 NOT NULL,
    active_count integer DEFAULT 0 NOT NULL,
    failed_count integer DEFAULT 0 NOT NULL,
    total_count integer DEFAULT 0 NOT NULL,
    created_delta integer,
    completed_delta integer,
    failed_delta integer,
    delta_seconds integer,
    delta_on timestamp with time zone,
    wait_bins integer[],
    run_bins integer[],
    ready_oldest_seconds integer,
    captured_on timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE bellows_queue.schedule (
    name text NOT NULL,
    key text DEFAULT ''::text NOT NULL,
    kind text DEFAULT 'cron'::text NOT NULL,
    cron text NOT NULL,
    timezone text DEFAULT 'UTC'::text,
    data jsonb,
    options jsonb,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    updated_on timestamp with time zone DEFAULT now() NOT NULL,
    last_job_id uuid,
    sent_on timestamp with time zone,
    CONSTRAINT schedule_kind_check CHECK ((kind = ANY (ARRAY['cron'::text, 'rrule'::text])))
);
CREATE TABLE bellows_queue.subscription (
    event text NOT NULL,
    name text NOT NULL,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    updated_on timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE bellows_queue.version (
    version integer NOT NULL,
    cron_on timestamp with time zone,
    bam_on timestamp with time zone,
    flow_on timestamp with time zone,
    reindex_on timestamp with time zone,
    monitor_backoff_on timestamp with time zone
);
CREATE TABLE bellows_queue.warning (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    type text NOT NULL,
    message text NOT NULL,
    data jsonb,
    created_on timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public._bellows_table_approved_a22b9facf4 (
    id integer NOT NULL,
    name text,
    n integer
);
CREATE TABLE public._bellows_table_undoing_13649e5f5b (
    id integer NOT NULL,
    title text,
    n integer
);
CREATE VIEW public.approved AS
 SELECT _bellows_table_approved_a22b9facf4.id,
    _bellows_table_approved_a22b9facf4.name,
    _bellows_table_approved_a22b9facf4.n,
    _bellows_table_approved_a22b9facf4.name AS title
   FROM public._bellows_table_approved_a22b9facf4;
CREATE TABLE public.at_contract (
    id integer NOT NULL,
    _bellows_old_name_be74a0cd47 text,
    n integer
);
CREATE TABLE public.at_dual_write (
    id integer NOT NULL,
    name text,
    n integer,
    title text
);
CREATE TABLE public.at_switch (
    id integer NOT NULL,
    name text,
    n integer,
    _bellows_new_id_3a0281cc3d bigint NOT NULL
);
CREATE TABLE public.by_key (
    id integer NOT NULL,
    name text,
    n integer
)
PARTITION BY RANGE (id);
CREATE TABLE public.by_key_high (
    id integer NOT NULL,
    name text,
    n integer
);
CREATE TABLE public.by_key_low (
    id integer NOT NULL,
    name text,
    n integer
);
CREATE TABLE public.done (
    id integer NOT NULL,
    title text,
    n integer
);
CREATE TABLE public.expanding (
    id integer NOT NULL,
    name text,
    n integer
);
CREATE TABLE public.failed (
    id integer NOT NULL,
    name text,
    n integer
);
CREATE TABLE public.filling (
    id integer NOT NULL,
    name text,
    n integer,
    title text
);
CREATE TABLE public.keyless (
    id integer,
    name text,
    n integer,
    _bellows_todo_0_e78e21422b boolean
);
CREATE TABLE public.paused (
    id integer NOT NULL,
    name text,
    n integer
);
CREATE TABLE public.reverting (
    id integer NOT NULL,
    name text,
    n integer,
    title text
);
CREATE TABLE public.rolled_back (
    id integer NOT NULL,
    name text,
    n integer
);
CREATE TABLE public.skipped (
    id integer NOT NULL,
    name text,
    n integer
);
CREATE VIEW public.undoing AS
 SELECT _bellows_table_undoing_13649e5f5b.id,
    _bellows_table_undoing_13649e5f5b.title,
    _bellows_table_undoing_13649e5f5b.n,
    _bellows_table_undoing_13649e5f5b.title AS name
   FROM public._bellows_table_undoing_13649e5f5b;
ALTER TABLE ONLY bellows_queue.job ATTACH PARTITION bellows_queue.job_common DEFAULT;
ALTER TABLE ONLY bellows_queue.queue_stats ATTACH PARTITION bellows_queue.queue_stats_20261221 FOR VALUES FROM ('2026-12-21 00:00:00+00') TO ('2026-12-22 00:00:00+00');
ALTER TABLE ONLY bellows_queue.queue_stats ATTACH PARTITION bellows_queue.queue_stats_20261222 FOR VALUES FROM ('2026-12-22 00:00:00+00') TO ('2026-12-23 00:00:00+00');
ALTER TABLE ONLY public.by_key ATTACH PARTITION public.by_key_high DEFAULT;
ALTER TABLE ONLY public.by_key ATTACH PARTITION public.by_key_low FOR VALUES FROM (0) TO (11);
INSERT INTO bellows.events OVERRIDING SYSTEM VALUE VALUES
	(1, 'done', '2026-12-21 17:15:25.849367+00', 'started', 'pending', 'running', 'expand', NULL, 'fixture', NULL, 'Started'),
	(2, 'done', '2026-12-21 17:15:25.860118+00', 'phase-started', 'running', 'running', 'dual-write', NULL, 'fixture', NULL, 'expand is done'),
	(3, 'done', '2026-12-21 17:15:25.869926+00', 'phase-started', 'running', 'running', 'backfill', NULL, 'fixture', NULL, 'dual-write is done'),
	(4, 'done', '2026-12-21 17:15:27.548428+00', 'phase-started', 'running', 'running', 'verify', NULL, 'fixture', NULL, 'backfill is done'),
	(5, 'done', '2026-12-21 17:15:27.641539+00', 'gate-reached', 'running', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Waits until every instance runs the new release'),
	(6, 'done', '2026-12-21 17:15:27.642986+00', 'approved', 'waiting', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Approved by --auto-approve'),
	(7, 'done', '2026-12-21 17:15:27.644205+00', 'gate-passed', 'waiting', 'running', 'switch-reads', 'switch-reads', 'fixture', NULL, 'The gate is approved'),
	(8, 'done', '2026-12-21 17:15:27.653481+00', 'gate-reached', 'running', 'waiting', 'switch-reads', 'contract', 'fixture', NULL, 'Waits until the way back is no longer needed'),
	(9, 'done', '2026-12-21 17:15:27.654868+00', 'approved', 'waiting', 'waiting', 'switch-reads', 'contract', 'fixture', NULL, 'Approved by --auto-approve'),
	(10, 'done', '2026-12-21 17:15:27.656423+00', 'gate-passed', 'waiting', 'running', 'contract', 'contract', 'fixture', NULL, 'The gate is approved'),
	(11, 'done', '2026-12-21 17:15:27.670201+00', 'done', 'running', 'done', 'contract', NULL, 'fixture', NULL, 'Every step is done'),
	(12, 'undoing', '2026-12-21 17:15:28.009698+00', 'started', 'pending', 'running', 'verify', NULL, 'fixture', NULL, 'Started'),
	(13, 'undoing', '2026-12-21 17:15:28.015753+00', 'gate-reached', 'running', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Waits until every instance runs the new release'),
	(14, 'undoing', '2026-12-21 17:15:28.017126+00', 'approved', 'waiting', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Approved by --auto-approve'),
	(15, 'undoing', '2026-12-21 17:15:28.018401+00', 'gate-passed', 'waiting', 'running', 'switch-reads', 'switch-reads', 'fixture', NULL, 'The gate is approved'),
	(16, 'undoing', '2026-12-21 17:15:28.026263+00', 'gate-reached', 'running', 'waiting', 'switch-reads', 'contract', 'fixture', NULL, 'Waits until the way back is no longer needed'),
	(17, 'undoing', '2026-12-21 17:15:28.027582+00', 'approved', 'waiting', 'waiting', 'switch-reads', 'contract', 'fixture', NULL, 'Approved by --auto-approve'),
	(18, 'undoing', '2026-12-21 17:15:28.028577+00', 'gate-passed', 'waiting', 'running', 'switch-reads', 'contract', 'fixture', NULL, 'The gate is approved'),
	(19, 'undoing', '2026-12-21 17:15:28.029562+00', 'done', 'running', 'done', 'switch-reads', NULL, 'fixture', NULL, 'Every step is done'),
	(20, 'reverting', '2026-12-21 17:15:28.171574+00', 'started', 'pending', 'running', 'expand', NULL, 'fixture', NULL, 'Started'),
	(21, 'reverting', '2026-12-21 17:15:28.177247+00', 'phase-started', 'running', 'running', 'dual-write', NULL, 'fixture', NULL, 'expand is done'),
	(22, 'reverting', '2026-12-21 17:15:28.182028+00', 'phase-started', 'running', 'running', 'backfill', NULL, 'fixture', NULL, 'dual-write is done'),
	(23, 'reverting', '2026-12-21 17:15:28.330438+00', 'phase-started', 'running', 'running', 'verify', NULL, 'fixture', NULL, 'backfill is done'),
	(24, 'reverting', '2026-12-21 17:15:28.413153+00', 'gate-reached', 'running', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Waits until every instance runs the new release'),
	(25, 'rolled_back', '2026-12-21 17:15:28.652634+00', 'started', 'pending', 'running', 'verify', NULL, 'fixture', NULL, 'Started'),
	(26, 'rolled_back', '2026-12-21 17:15:28.658205+00', 'gate-reached', 'running', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Waits until every instance runs the new release'),
	(27, 'skipped', '2026-12-21 17:15:28.757713+00', 'skipped', 'pending', 'skipped', NULL, NULL, 'fixture', NULL, 'Its condition is false: false'),
	(28, 'at_dual_write', '2026-12-21 17:15:28.851171+00', 'started', 'pending', 'running', 'expand', NULL, 'fixture', NULL, 'Started'),
	(29, 'at_dual_write', '2026-12-21 17:15:28.860471+00', 'gate-reached', 'running', 'waiting', 'expand', 'dual-write', 'fixture', NULL, 'Waits until every instance of the application writes both shapes'),
	(30, 'at_switch', '2026-12-21 17:15:28.998808+00', 'started', 'pending', 'running', 'expand', NULL, 'fixture', NULL, 'Started'),
	(31, 'at_switch', '2026-12-21 17:15:29.007347+00', 'phase-started', 'running', 'running', 'dual-write', NULL, 'fixture', NULL, 'expand is done'),
	(32, 'at_switch', '2026-12-21 17:15:29.012049+00', 'phase-started', 'running', 'running', 'backfill', NULL, 'fixture', NULL, 'dual-write is done'),
	(33, 'at_switch', '2026-12-21 17:15:29.137606+00', 'phase-started', 'running', 'running', 'verify', NULL, 'fixture', NULL, 'backfill is done'),
	(34, 'at_switch', '2026-12-21 17:15:29.228997+00', 'gate-reached', 'running', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Waits until every instance runs the new release'),
	(35, 'approved', '2026-12-21 17:15:29.300754+00', 'started', 'pending', 'running', 'verify', NULL, 'fixture', NULL, 'Started'),
	(36, 'approved', '2026-12-21 17:15:29.305151+00', 'gate-reached', 'running', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Waits until every instance runs the new release'),
	(37, 'at_contract', '2026-12-21 17:15:29.392175+00', 'started', 'pending', 'running', 'expand', NULL, 'fixture', NULL, 'Started'),
	(38, 'at_contract', '2026-12-21 17:15:29.398666+00', 'phase-started', 'running', 'running', 'verify', NULL, 'fixture', NULL, 'expand is done'),
	(39, 'at_contract', '2026-12-21 17:15:29.40786+00', 'gate-reached', 'running', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Waits until every instance runs the new release'),
	(40, 'reverting', '2026-12-21 17:15:29.788726+00', 'approved', 'waiting', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Attested that every instance runs the new release'),
	(41, 'at_contract', '2026-12-21 17:15:29.856165+00', 'approved', 'waiting', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Attested that every instance runs the new release'),
	(42, 'approved', '2026-12-21 17:15:29.93504+00', 'approved', 'waiting', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Attested that every instance runs the new release'),
	(43, 'reverting', '2026-12-21 17:15:30.005272+00', 'gate-passed', 'waiting', 'running', 'switch-reads', 'switch-reads', 'fixture', NULL, 'The gate is approved'),
	(44, 'reverting', '2026-12-21 17:15:30.00788+00', 'gate-reached', 'running', 'waiting', 'switch-reads', 'contract', 'fixture', NULL, 'Waits until the way back is no longer needed'),
	(45, 'at_contract', '2026-12-21 17:15:30.054039+00', 'gate-passed', 'waiting', 'running', 'switch-reads', 'switch-reads', 'fixture', NULL, 'The gate is approved'),
	(46, 'at_contract', '2026-12-21 17:15:30.056076+00', 'gate-reached', 'running', 'waiting', 'switch-reads', 'contract', 'fixture', NULL, 'Waits until the way back is no longer needed'),
	(47, 'undoing', '2026-12-21 17:15:30.517524+00', 'undo-started', 'done', 'running', 'verify', NULL, 'fixture', NULL, 'Undone on request, by its inverse'),
	(48, 'undoing', '2026-12-21 17:15:30.524108+00', 'gate-reached', 'running', 'waiting', 'verify', 'switch-reads', 'fixture', NULL, 'Waits until every instance runs the new release'),
	(49, 'reverting', '2026-12-21 17:15:30.559153+00', 'rollback-started', 'waiting', 'running', 'switch-reads', NULL, 'fixture', NULL, 'Rolled back on request'),
	(50, 'reverting', '2026-12-21 17:15:30.569576+00', 'gate-reached', 'running', 'waiting', 'switch-reads', 'revert', 'fixture', NULL, 'Waits until the old release is back everywhere'),
	(51, 'rolled_back', '2026-12-21 17:15:30.613103+00', 'rollback-started', 'waiting', 'running', 'verify', NULL, 'fixture', NULL, 'Rolled back on request'),
	(52, 'rolled_back', '2026-12-21 17:15:30.622337+00', 'rolled-back', 'running', 'rolled-back', NULL, NULL, 'fixture', NULL, 'Every step is undone'),
	(53, 'failed', '2026-12-21 17:15:30.728926+00', 'started', 'pending', 'running', 'verify', NULL, 'fixture', NULL, 'Started'),
	(54, 'failed', '2026-12-21 17:15:30.890792+00', 'failed', 'running', 'failed', 'verify', NULL, 'fixture', NULL, '1 row of failed failed verification: (id)=(7): name is required, but is null.'),
	(55, 'filling', '2026-12-21 17:15:31.017658+00', 'started', 'pending', 'running', 'expand', NULL, 'fixture', NULL, 'Started'),
	(56, 'filling', '2026-12-21 17:15:31.024609+00', 'phase-started', 'running', 'running', 'dual-write', NULL, 'fixture', NULL, 'expand is done'),
	(57, 'filling', '2026-12-21 17:15:31.030468+00', 'phase-started', 'running', 'running', 'backfill', NULL, 'fixture', NULL, 'dual-write is done'),
	(58, 'by_key', '2026-12-21 17:15:31.172608+00', 'started', 'pending', 'running', 'backfill', NULL, 'fixture', NULL, 'Started'),
	(59, 'keyless', '2026-12-21 17:15:31.291596+00', 'started', 'pending', 'running', 'backfill', NULL, 'fixture', NULL, 'Started'),
	(60, 'paused', '2026-12-21 17:15:31.388639+00', 'started', 'pending', 'running', 'backfill', NULL, 'fixture', NULL, 'Started'),
	(61, 'paused', '2026-12-21 17:15:32.165703+00', 'paused', 'running', 'paused', 'backfill', NULL, 'fixture', NULL, 'Paused on request'),
	(62, 'expanding', '2026-12-21 17:15:32.298932+00', 'started', 'pending', 'running', 'expand', NULL, 'fixture', NULL, 'Started');
INSERT INTO bellows.evidence VALUES
	('reverting', 1, 6, NULL, '{"gate":"switch-reads","at":"2026-12-21T17:15:29.778Z","obstacles":[],"soak":null,"checks":[],"usage":null}'),
	('at_contract', 1, 2, NULL, '{"gate":"switch-reads","at":"2026-12-21T17:15:29.851Z","obstacles":[],"soak":null,"checks":[],"usage":null}'),
	('approved', 1, 1, NULL, '{"gate":"switch-reads","at":"2026-12-21T17:15:29.923Z","obstacles":[],"soak":null,"checks":[],"usage":null}');
INSERT INTO bellows.migrations VALUES
	(1, '2026-12-21 17:15:25.769515+00'),
	(2, '2026-12-21 17:15:25.769515+00'),
	(3, '2026-12-21 17:15:25.769515+00'),
	(4, '2026-12-21 17:15:25.769515+00'),
	(5, '2026-12-21 17:15:25.769515+00');
INSERT INTO bellows.plans VALUES
	('failed', '{"changes":[{"op":"setNotNull","table":"failed","column":"name"}]}', '7ee2e29e2609274c7f6cb180caf0934910c9528e70589caaca7ed934879e0d6c', '{"steps":[{"kind":"walk","title":"Look for nulls in failed.name","walk":{"table":{"schema":"public","name":"failed"},"order":"key","writes":[],"checks":[{"holds":"\"failed\".\"name\" is not null","cause":"name is required, but is null"}]},"audit":{"walks":[],"queries":[]},"phase":"verify"},{"kind":"transaction","title":"Declare that name is not null on failed","locks":[{"table":{"schema":"public","name":"failed"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"failed\" add constraint \"_bellows_required_name_58470d4a8f\" check (\"name\" is distinct from null) not valid"],"undo":[{"kind":"transaction","title":"Undo: Declare that name is not null on failed","locks":[{"table":{"schema":"public","name":"failed"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"failed\" drop constraint if exists \"_bellows_required_name_58470d4a8f\""]}],"phase":"verify"},{"kind":"statement","title":"Validate that name is not null on failed","table":{"schema":"public","name":"failed"},"sql":"alter table \"public\".\"failed\" validate constraint \"_bellows_required_name_58470d4a8f\"","retreats":true,"phase":"verify"},{"kind":"transaction","title":"Make failed.name required","locks":[{"table":{"schema":"public","name":"failed"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"failed\" alter \"name\" set not null","alter table \"public\".\"failed\" drop constraint if exists \"_bellows_required_name_58470d4a8f\""],"undo":[{"kind":"transaction","title":"Undo: Make failed.name required","locks":[{"table":{"schema":"public","name":"failed"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"failed\" alter \"name\" drop not null"]}],"phase":"verify"}],"footprint":{"changes":[["\"public\".\"failed\"","name"]],"uses":[]},"warnings":[],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[{"op":"dropNotNull","schema":"public","table":"failed","column":"name"}],"first":[],"attachments":[],"attachLast":false,"required":[],"archives":[],"losses":[],"notes":[],"obstacles":[]}]}', NULL, 1, 0, 'failed', false, '{"code":"bad_rows","hint":"Repair the row, then run `bellows retry failed`.","message":"1 row of failed failed verification: (id)=(7): name is required, but is null."}', '2026-12-21 17:15:30.889847+00'),
	('skipped', '{"changes":[{"op":"renameColumn","table":"skipped","from":"name","to":"title"}],"when":"false"}', '824dd9ad0674fbeb4481d8896d3235fb532ca99fe0db4ba5b22fb7c40ed539a1', '{"steps":[],"footprint":{"changes":[],"uses":[]},"warnings":["Its `when` is false, so the plan is skipped."],"settings":{}}', NULL, 1, 0, 'skipped', false, NULL, '2026-12-21 17:15:28.756876+00'),
	('at_dual_write', '{"changes":[{"op":"renameColumn","table":"at_dual_write","from":"name","to":"title"}],"dualWrite":"app"}', '2a00af34413f718d44a57b238148bf52f1fe2bc6cebd76f759492845c1ec78da', '{"steps":[{"kind":"transaction","title":"Add the column at_dual_write.title","locks":[{"table":{"schema":"public","name":"at_dual_write"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_dual_write\" add column \"title\" text"],"undo":[{"kind":"transaction","title":"Undo: Add the column at_dual_write.title","locks":[{"table":{"schema":"public","name":"at_dual_write"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_dual_write\" drop column if exists \"title\""]}],"phase":"expand"},{"kind":"gate","gate":"dual-write","oldShapes":[],"title":"Wait until every instance of the application writes both shapes","phase":"dual-write"},{"kind":"walk","title":"Fill title in at_dual_write","walk":{"table":{"schema":"public","name":"at_dual_write"},"order":"key","writes":[{"set":"\"title\" = \"at_dual_write\".\"name\"","candidates":"(\"at_dual_write\".\"title\" is null and \"at_dual_write\".\"name\" is not null)","needed":"(\"at_dual_write\".\"title\" is null and \"at_dual_write\".\"name\" is not null)","bypass":"904a983384"}],"checks":[]},"audit":{"walks":[{"table":{"schema":"public","name":"at_dual_write"},"order":"key","writes":[{"set":"\"title\" = \"at_dual_write\".\"name\"","candidates":"(\"at_dual_write\".\"title\" is null and \"at_dual_write\".\"name\" is not null)","needed":"(\"at_dual_write\".\"title\" is null and \"at_dual_write\".\"name\" is not null)","bypass":"904a983384"}],"checks":[{"holds":"\"at_dual_write\".\"title\" is not distinct from \"at_dual_write\".\"name\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_dual_write\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of at_dual_write may be out of step.'' as problem\nfrom unnest(array[''!bellows_904a983384_insert'', ''!bellows_904a983384_update'', ''~bellows_904a983384_insert'', ''~bellows_904a983384_update'']::name[]) wanted, (select ''\"public\".\"at_dual_write\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_dual_write\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_dual_write\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"backfill"},{"kind":"transaction","title":"Keep the old and new columns of at_dual_write in step","locks":[{"table":{"schema":"public","name":"at_dual_write"},"mode":"access exclusive"}],"sql":["create or replace function bellows.sync_904a983384_first_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_904a983384_first_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_904a983384_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_904a983384_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_904a983384_first_insert()''::regprocedure, ''bellows.sync_904a983384_first_update()''::regprocedure, ''bellows.sync_904a983384_last_insert()''::regprocedure, ''bellows.sync_904a983384_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_904a983384_insert\" before insert on \"public\".\"at_dual_write\" for each row when (new.\"title\" is not null) execute function bellows.sync_904a983384_first_insert()","alter table \"public\".\"at_dual_write\" enable always trigger \"!bellows_904a983384_insert\"","create trigger \"!bellows_904a983384_update\" before update on \"public\".\"at_dual_write\" for each row when (((new.\"title\" is distinct from old.\"title\" and not ((new.\"name\" is distinct from old.\"name\" and new.\"title\" is null))) and not (current_setting(''bellows.bypass'', true) is not distinct from ''904a983384'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_904a983384_first_update()","alter table \"public\".\"at_dual_write\" enable always trigger \"!bellows_904a983384_update\"","create trigger \"~bellows_904a983384_insert\" before insert on \"public\".\"at_dual_write\" for each row when (not (new.\"title\" is not distinct from new.\"name\"::text)) execute function bellows.sync_904a983384_last_insert()","alter table \"public\".\"at_dual_write\" enable always trigger \"~bellows_904a983384_insert\"","create trigger \"~bellows_904a983384_update\" before update on \"public\".\"at_dual_write\" for each row when (((((new.\"name\" is distinct from old.\"name\" or new.\"title\" is distinct from old.\"title\") or (new.\"title\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"title\" is not distinct from new.\"name\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''904a983384'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_904a983384_last_update()","alter table \"public\".\"at_dual_write\" enable always trigger \"~bellows_904a983384_update\""],"undo":[{"kind":"transaction","title":"Undo: Keep the old and new columns of at_dual_write in step","locks":[{"table":{"schema":"public","name":"at_dual_write"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_904a983384_insert\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_first_insert()","drop trigger if exists \"!bellows_904a983384_update\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_first_update()","drop trigger if exists \"~bellows_904a983384_insert\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_last_insert()","drop trigger if exists \"~bellows_904a983384_update\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_last_update()"]}],"audit":{"walks":[{"table":{"schema":"public","name":"at_dual_write"},"order":"key","writes":[{"set":"\"title\" = \"at_dual_write\".\"name\"","candidates":"(\"at_dual_write\".\"title\" is null and \"at_dual_write\".\"name\" is not null)","needed":"(\"at_dual_write\".\"title\" is null and \"at_dual_write\".\"name\" is not null)","bypass":"904a983384"}],"checks":[{"holds":"\"at_dual_write\".\"title\" is not distinct from \"at_dual_write\".\"name\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_dual_write\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of at_dual_write may be out of step.'' as problem\nfrom unnest(array[''!bellows_904a983384_insert'', ''!bellows_904a983384_update'', ''~bellows_904a983384_insert'', ''~bellows_904a983384_update'']::name[]) wanted, (select ''\"public\".\"at_dual_write\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_dual_write\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_dual_write\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"verify"},{"kind":"walk","title":"Compare every row of at_dual_write","walk":{"table":{"schema":"public","name":"at_dual_write"},"order":"key","writes":[],"checks":[{"holds":"\"at_dual_write\".\"title\" is not distinct from \"at_dual_write\".\"name\"::text","cause":"title differs from name"}]},"retreats":false,"phase":"verify"},{"kind":"statement","title":"Analyze the new columns of at_dual_write","table":{"schema":"public","name":"at_dual_write"},"sql":"analyze \"public\".\"at_dual_write\" (\"title\")","phase":"verify"},{"kind":"transaction","title":"Count the writes to the old shape of at_dual_write","locks":[{"table":{"schema":"public","name":"at_dual_write"},"mode":"share row exclusive"}],"sql":["create sequence \"bellows\".\"sync_904a983384_writes\"","create function bellows.sync_904a983384_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_904a983384_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_904a983384_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_904a983384_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_904a983384_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_904a983384_count_insert\" before insert on \"public\".\"at_dual_write\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_904a983384_count()","alter table \"public\".\"at_dual_write\" enable always trigger \"!bellows_904a983384_count_insert\"","create trigger \"!bellows_904a983384_count_update\" before update of \"name\" on \"public\".\"at_dual_write\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_904a983384_count()","alter table \"public\".\"at_dual_write\" enable always trigger \"!bellows_904a983384_count_update\""],"undo":[{"kind":"transaction","title":"Undo: Count the writes to the old shape of at_dual_write","locks":[{"table":{"schema":"public","name":"at_dual_write"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_904a983384_count_insert\" on \"public\".\"at_dual_write\"","drop trigger if exists \"!bellows_904a983384_count_update\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_count()","drop sequence if exists \"bellows\".\"sync_904a983384_writes\""]}],"phase":"verify"},{"kind":"gate","gate":"switch-reads","oldShapes":[{"table":{"schema":"public","name":"at_dual_write"},"others":[],"columns":["name"],"counter":{"schema":"bellows","name":"sync_904a983384_writes"}}],"title":"Wait until every instance runs the new release","phase":"switch-reads"},{"kind":"transaction","title":"Switch to the new shape","locks":[{"table":{"schema":"public","name":"at_dual_write"},"mode":"access exclusive"}],"sql":["do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_dual_write\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of at_dual_write may be out of step.'' as problem\nfrom unnest(array[''!bellows_904a983384_insert'', ''!bellows_904a983384_update'', ''~bellows_904a983384_insert'', ''~bellows_904a983384_update'']::name[]) wanted, (select ''\"public\".\"at_dual_write\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_dual_write\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_dual_write\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Nothing was hidden or dropped. Roll the plan back and run it again, so that every row is copied anew.'';\n  end if;\nend\n$bellows$","drop trigger if exists \"!bellows_904a983384_insert\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_first_insert()","drop trigger if exists \"!bellows_904a983384_update\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_first_update()","drop trigger if exists \"~bellows_904a983384_insert\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_last_insert()","drop trigger if exists \"~bellows_904a983384_update\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_last_update()","drop trigger if exists \"!bellows_904a983384_count_insert\" on \"public\".\"at_dual_write\"","drop trigger if exists \"!bellows_904a983384_count_update\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_count()","drop sequence if exists \"bellows\".\"sync_904a983384_writes\"","alter table \"public\".\"at_dual_write\" rename column \"title\" to \"_bellows_old_title_7c4d4308f1\"","alter table \"public\".\"at_dual_write\" rename column \"name\" to \"title\"","create or replace function bellows.sync_904a983384_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"_bellows_old_title_7c4d4308f1\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_904a983384_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"_bellows_old_title_7c4d4308f1\" := new.\"title\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_904a983384_last_insert()''::regprocedure, ''bellows.sync_904a983384_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"~bellows_904a983384_insert\" before insert on \"public\".\"at_dual_write\" for each row when (not (new.\"_bellows_old_title_7c4d4308f1\" is not distinct from new.\"title\"::text)) execute function bellows.sync_904a983384_last_insert()","alter table \"public\".\"at_dual_write\" enable always trigger \"~bellows_904a983384_insert\"","create trigger \"~bellows_904a983384_update\" before update on \"public\".\"at_dual_write\" for each row when (((((new.\"title\" is distinct from old.\"title\" or new.\"_bellows_old_title_7c4d4308f1\" is distinct from old.\"_bellows_old_title_7c4d4308f1\") or (new.\"_bellows_old_title_7c4d4308f1\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"_bellows_old_title_7c4d4308f1\" is not distinct from new.\"title\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''904a983384'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_904a983384_last_update()","alter table \"public\".\"at_dual_write\" enable always trigger \"~bellows_904a983384_update\""],"undo":[{"kind":"transaction","title":"Switch back to the old shape","locks":[{"table":{"schema":"public","name":"at_dual_write"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"~bellows_904a983384_insert\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_last_insert()","drop trigger if exists \"~bellows_904a983384_update\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_last_update()","alter table \"public\".\"at_dual_write\" rename column \"title\" to \"name\"","alter table \"public\".\"at_dual_write\" rename column \"_bellows_old_title_7c4d4308f1\" to \"title\"","create sequence \"bellows\".\"sync_904a983384_writes\"","create function bellows.sync_904a983384_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_904a983384_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_904a983384_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_904a983384_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_904a983384_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_904a983384_count_insert\" before insert on \"public\".\"at_dual_write\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_904a983384_count()","alter table \"public\".\"at_dual_write\" enable always trigger \"!bellows_904a983384_count_insert\"","create trigger \"!bellows_904a983384_count_update\" before update of \"name\" on \"public\".\"at_dual_write\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_904a983384_count()","alter table \"public\".\"at_dual_write\" enable always trigger \"!bellows_904a983384_count_update\"","create or replace function bellows.sync_904a983384_first_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_904a983384_first_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_904a983384_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_904a983384_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_904a983384_first_insert()''::regprocedure, ''bellows.sync_904a983384_first_update()''::regprocedure, ''bellows.sync_904a983384_last_insert()''::regprocedure, ''bellows.sync_904a983384_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_904a983384_insert\" before insert on \"public\".\"at_dual_write\" for each row when (new.\"title\" is not null) execute function bellows.sync_904a983384_first_insert()","alter table \"public\".\"at_dual_write\" enable always trigger \"!bellows_904a983384_insert\"","create trigger \"!bellows_904a983384_update\" before update on \"public\".\"at_dual_write\" for each row when (((new.\"title\" is distinct from old.\"title\" and not ((new.\"name\" is distinct from old.\"name\" and new.\"title\" is null))) and not (current_setting(''bellows.bypass'', true) is not distinct from ''904a983384'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_904a983384_first_update()","alter table \"public\".\"at_dual_write\" enable always trigger \"!bellows_904a983384_update\"","create trigger \"~bellows_904a983384_insert\" before insert on \"public\".\"at_dual_write\" for each row when (not (new.\"title\" is not distinct from new.\"name\"::text)) execute function bellows.sync_904a983384_last_insert()","alter table \"public\".\"at_dual_write\" enable always trigger \"~bellows_904a983384_insert\"","create trigger \"~bellows_904a983384_update\" before update on \"public\".\"at_dual_write\" for each row when (((((new.\"name\" is distinct from old.\"name\" or new.\"title\" is distinct from old.\"title\") or (new.\"title\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"title\" is not distinct from new.\"name\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''904a983384'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_904a983384_last_update()","alter table \"public\".\"at_dual_write\" enable always trigger \"~bellows_904a983384_update\""]}],"outlastsSnapshots":false,"audit":{"walks":[{"table":{"schema":"public","name":"at_dual_write"},"order":"key","writes":[{"set":"\"_bellows_old_title_7c4d4308f1\" = \"at_dual_write\".\"title\"","candidates":"(\"at_dual_write\".\"_bellows_old_title_7c4d4308f1\" is null and \"at_dual_write\".\"title\" is not null)","needed":"(\"at_dual_write\".\"_bellows_old_title_7c4d4308f1\" is null and \"at_dual_write\".\"title\" is not null)","bypass":"904a983384"}],"checks":[{"holds":"\"at_dual_write\".\"_bellows_old_title_7c4d4308f1\" is not distinct from \"at_dual_write\".\"title\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_dual_write\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of at_dual_write may be out of step.'' as problem\nfrom unnest(array[''~bellows_904a983384_insert'', ''~bellows_904a983384_update'']::name[]) wanted, (select ''\"public\".\"at_dual_write\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_dual_write\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_dual_write\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"switch-reads"},{"kind":"gate","gate":"contract","oldShapes":[{"table":{"schema":"public","name":"at_dual_write"},"others":[],"columns":["_bellows_old_title_7c4d4308f1"]}],"title":"Wait until the way back is no longer needed","phase":"contract"},{"kind":"transaction","title":"Drop the old shape and the triggers","locks":[{"table":{"schema":"public","name":"at_dual_write"},"mode":"access exclusive"}],"sql":["do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_dual_write\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of at_dual_write may be out of step.'' as problem\nfrom unnest(array[''~bellows_904a983384_insert'', ''~bellows_904a983384_update'']::name[]) wanted, (select ''\"public\".\"at_dual_write\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_dual_write\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_dual_write\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Nothing was hidden or dropped. Roll the plan back and run it again, so that every row is copied anew.'';\n  end if;\nend\n$bellows$","drop trigger if exists \"~bellows_904a983384_insert\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_last_insert()","drop trigger if exists \"~bellows_904a983384_update\" on \"public\".\"at_dual_write\"","drop function if exists bellows.sync_904a983384_last_update()","do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select distinct format(''%s was made after the plan began, and would be lost with its column.'', pg_describe_object(classid, objid, 0)) as problem\nfrom pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid), lateral (select case classid\n  when ''pg_class''::regclass then (select relname from pg_class where oid = objid and relkind in (''i'', ''I'') and not relispartition)\n  when ''pg_constraint''::regclass then (select conname from pg_constraint where oid = objid and contype <> ''n'' and conparentid = 0 and coninhcount = 0)\n  when ''pg_statistic_ext''::regclass then (select stxname from pg_statistic_ext where oid = objid) end as name) named\nwhere refclassid = ''pg_class''::regclass and refobjid in (select ''\"public\".\"at_dual_write\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_dual_write\"''::regclass))\n  and attname = any (array[''_bellows_old_title_7c4d4308f1'']::name[])\n  and name <> all (array[''at_dual_write_pkey'']::name[]) and not starts_with(name, ''_bellows_'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Drop it and run `bellows retry`, then make it again once the plan is done.'';\n  end if;\nend\n$bellows$","alter table \"public\".\"at_dual_write\" drop column \"_bellows_old_title_7c4d4308f1\""],"audit":{"walks":[],"queries":[]},"phase":"contract"}],"footprint":{"changes":[["\"public\".\"at_dual_write\"","name"],["\"public\".\"at_dual_write\"","title"]],"uses":[["\"public\".\"at_dual_write\"","id"]]},"warnings":["A named prepared `select *` from at_dual_write fails with 0A000 each time its columns change, until it is prepared again."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[{"op":"renameColumn","table":"at_dual_write","from":"title","to":"name","schema":"public"}],"first":[],"attachments":[],"attachLast":true,"required":[],"archives":[],"losses":[],"notes":[],"obstacles":[]}]}', NULL, 1, 1, 'waiting', false, NULL, '2026-12-21 17:15:28.859696+00'),
	('rolled_back', '{"changes":[{"op":"dropColumn","table":"rolled_back","column":"name"}]}', '917db25585c2c5f44fe31a897d5657a310086c8c5b01b71f83b9c4703897aab9', '{"steps":[{"kind":"transaction","title":"Count the writes to the old shape of rolled_back","locks":[{"table":{"schema":"public","name":"rolled_back"},"mode":"share row exclusive"}],"sql":["create sequence \"bellows\".\"sync_270b77d347_writes\"","create function bellows.sync_270b77d347_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_270b77d347_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_270b77d347_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_270b77d347_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_270b77d347_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_270b77d347_count_insert\" before insert on \"public\".\"rolled_back\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_270b77d347_count()","alter table \"public\".\"rolled_back\" enable always trigger \"!bellows_270b77d347_count_insert\"","create trigger \"!bellows_270b77d347_count_update\" before update of \"name\" on \"public\".\"rolled_back\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_270b77d347_count()","alter table \"public\".\"rolled_back\" enable always trigger \"!bellows_270b77d347_count_update\""],"undo":[{"kind":"transaction","title":"Undo: Count the writes to the old shape of rolled_back","locks":[{"table":{"schema":"public","name":"rolled_back"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_270b77d347_count_insert\" on \"public\".\"rolled_back\"","drop trigger if exists \"!bellows_270b77d347_count_update\" on \"public\".\"rolled_back\"","drop function if exists bellows.sync_270b77d347_count()","drop sequence if exists \"bellows\".\"sync_270b77d347_writes\""]}],"audit":{"walks":[],"queries":[]},"phase":"verify"},{"kind":"gate","gate":"switch-reads","oldShapes":[{"table":{"schema":"public","name":"rolled_back"},"others":[],"columns":["name"],"counter":{"schema":"bellows","name":"sync_270b77d347_writes"}}],"title":"Wait until every instance runs the new release","phase":"switch-reads"},{"kind":"transaction","title":"Switch to the new shape","locks":[{"table":{"schema":"public","name":"rolled_back"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_270b77d347_count_insert\" on \"public\".\"rolled_back\"","drop trigger if exists \"!bellows_270b77d347_count_update\" on \"public\".\"rolled_back\"","drop function if exists bellows.sync_270b77d347_count()","drop sequence if exists \"bellows\".\"sync_270b77d347_writes\"","alter table \"public\".\"rolled_back\" rename column \"name\" to \"_bellows_old_name_8eb50836d7\""],"undo":[{"kind":"transaction","title":"Switch back to the old shape","locks":[{"table":{"schema":"public","name":"rolled_back"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"rolled_back\" rename column \"_bellows_old_name_8eb50836d7\" to \"name\"","create sequence \"bellows\".\"sync_270b77d347_writes\"","create function bellows.sync_270b77d347_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_270b77d347_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_270b77d347_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_270b77d347_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_270b77d347_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_270b77d347_count_insert\" before insert on \"public\".\"rolled_back\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_270b77d347_count()","alter table \"public\".\"rolled_back\" enable always trigger \"!bellows_270b77d347_count_insert\"","create trigger \"!bellows_270b77d347_count_update\" before update of \"name\" on \"public\".\"rolled_back\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_270b77d347_count()","alter table \"public\".\"rolled_back\" enable always trigger \"!bellows_270b77d347_count_update\""]}],"outlastsSnapshots":false,"audit":{"walks":[],"queries":[]},"phase":"switch-reads"},{"kind":"gate","gate":"contract","oldShapes":[{"table":{"schema":"public","name":"rolled_back"},"others":[],"columns":["_bellows_old_name_8eb50836d7","name"]}],"title":"Wait until the way back is no longer needed","phase":"contract"},{"kind":"transaction","title":"Drop the hidden columns of rolled_back","locks":[{"table":{"schema":"public","name":"rolled_back"},"mode":"access exclusive"}],"sql":["do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select distinct format(''%s was made after the plan began, and would be lost with its column.'', pg_describe_object(classid, objid, 0)) as problem\nfrom pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid), lateral (select case classid\n  when ''pg_class''::regclass then (select relname from pg_class where oid = objid and relkind in (''i'', ''I'') and not relispartition)\n  when ''pg_constraint''::regclass then (select conname from pg_constraint where oid = objid and contype <> ''n'' and conparentid = 0 and coninhcount = 0)\n  when ''pg_statistic_ext''::regclass then (select stxname from pg_statistic_ext where oid = objid) end as name) named\nwhere refclassid = ''pg_class''::regclass and refobjid in (select ''\"public\".\"rolled_back\"''::regclass union select relid from pg_partition_tree(''\"public\".\"rolled_back\"''::regclass))\n  and attname = any (array[''_bellows_old_name_8eb50836d7'']::name[])\n  and name <> all (array[''rolled_back_pkey'']::name[]) and not starts_with(name, ''_bellows_'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Drop it and run `bellows retry`, then make it again once the plan is done.'';\n  end if;\nend\n$bellows$","alter table \"public\".\"rolled_back\" drop column \"_bellows_old_name_8eb50836d7\""],"audit":{"walks":[],"queries":[]},"phase":"contract"}],"footprint":{"changes":[["\"public\".\"rolled_back\"","name"]],"uses":[]},"warnings":["A named prepared `select *` from rolled_back fails with 0A000 each time its columns change, until it is prepared again."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[{"op":"addColumn","schema":"public","table":"rolled_back","column":"name","type":"text","nullable":true}],"first":[],"attachments":[],"attachLast":false,"required":[],"archives":[],"losses":["the values of rolled_back.name, dropped with neither `down` nor an archive"],"notes":[],"obstacles":[]}]}', '[{"kind":"transaction","title":"Stop the work in progress","phase":"verify","locks":[],"sql":[]},{"kind":"transaction","title":"Undo: Count the writes to the old shape of rolled_back","locks":[{"table":{"schema":"public","name":"rolled_back"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_270b77d347_count_insert\" on \"public\".\"rolled_back\"","drop trigger if exists \"!bellows_270b77d347_count_update\" on \"public\".\"rolled_back\"","drop function if exists bellows.sync_270b77d347_count()","drop sequence if exists \"bellows\".\"sync_270b77d347_writes\""],"phase":"verify"}]', 2, 2, 'rolled-back', false, NULL, '2026-12-21 17:15:30.621549+00'),
	('approved', '{"changes":[{"op":"renameColumn","table":"approved","from":"name","to":"title","strategy":"alias"}]}', '6f8c530f4a9e487b34c86dfa86e553e0c5565a0afc84978f2ee4f072f8d2d865', '{"steps":[{"kind":"transaction","title":"Offer both column names of approved","locks":[{"table":{"schema":"public","name":"approved"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_approved_a22b9facf4"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"approved\" rename to \"_bellows_table_approved_a22b9facf4\"","create view \"public\".\"approved\" as select \"id\" as \"id\", \"name\" as \"name\", \"n\" as \"n\", \"name\" as \"title\" from \"public\".\"_bellows_table_approved_a22b9facf4\"","do $bellows$\ndeclare\n  stand_in regclass := ''\"public\".\"approved\"'';\n  original regclass := ''\"public\".\"_bellows_table_approved_a22b9facf4\"'';\n  names name[] := array[''id'', ''name'', ''n'', ''title'']::name[];\n  sources name[] := array[''id'', ''name'', ''n'', ''name'']::name[];\n  command text;\nbegin\n  execute format(''alter view %s owner to %s'', stand_in, (select relowner::regrole from pg_class where oid = original));\n  -- Default privileges may have opened the view to roles that the table is closed to.\n  for command in select distinct format(''revoke all on %s from %s'', stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = stand_in\n  loop execute command; end loop;\n  for command in\n    select format(''grant %s on %s to %s%s'', privilege_type, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = original\n    union all select format(''grant %s (%I) on %s to %s%s'', privilege_type, name, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source), aclexplode(attacl)\n    -- In a view, a domain''s default would come before the column''s own.\n    union all select format(''alter view %s alter %I set default %s'', stand_in, name, pg_get_expr(adbin, adrelid))\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source)\n      join pg_attrdef on (adrelid, adnum) = (attrelid, attnum) join pg_type t on t.oid = atttypid\n    where typdefaultbin is not null and attgenerated = ''''\n  loop execute command; end loop;\nend\n$bellows$"],"undo":[{"kind":"transaction","title":"Undo: Offer both column names of approved","locks":[{"table":{"schema":"public","name":"approved"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_approved_a22b9facf4"},"mode":"access exclusive"}],"sql":["drop view \"public\".\"approved\"","alter table \"public\".\"_bellows_table_approved_a22b9facf4\" rename to \"approved\""]}],"audit":{"walks":[],"queries":[]},"phase":"verify"},{"kind":"gate","gate":"switch-reads","oldShapes":[{"table":{"schema":"public","name":"approved"},"others":[],"columns":["name"]}],"title":"Wait until every instance runs the new release","phase":"switch-reads"},{"kind":"transaction","title":"Switch to the new shape","locks":[{"table":{"schema":"public","name":"approved"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_approved_a22b9facf4"},"mode":"access exclusive"}],"sql":["drop view \"public\".\"approved\"","alter table \"public\".\"_bellows_table_approved_a22b9facf4\" rename to \"approved\"","alter table \"public\".\"approved\" rename column \"name\" to \"title\""],"undo":[{"kind":"transaction","title":"Switch back to the old shape","locks":[{"table":{"schema":"public","name":"approved"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_approved_a22b9facf4"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"approved\" rename column \"title\" to \"name\"","alter table \"public\".\"approved\" rename to \"_bellows_table_approved_a22b9facf4\"","create view \"public\".\"approved\" as select \"id\" as \"id\", \"name\" as \"name\", \"n\" as \"n\", \"name\" as \"title\" from \"public\".\"_bellows_table_approved_a22b9facf4\"","do $bellows$\ndeclare\n  stand_in regclass := ''\"public\".\"approved\"'';\n  original regclass := ''\"public\".\"_bellows_table_approved_a22b9facf4\"'';\n  names name[] := array[''id'', ''name'', ''n'', ''title'']::name[];\n  sources name[] := array[''id'', ''name'', ''n'', ''name'']::name[];\n  command text;\nbegin\n  execute format(''alter view %s owner to %s'', stand_in, (select relowner::regrole from pg_class where oid = original));\n  -- Default privileges may have opened the view to roles that the table is closed to.\n  for command in select distinct format(''revoke all on %s from %s'', stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = stand_in\n  loop execute command; end loop;\n  for command in\n    select format(''grant %s on %s to %s%s'', privilege_type, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = original\n    union all select format(''grant %s (%I) on %s to %s%s'', privilege_type, name, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source), aclexplode(attacl)\n    -- In a view, a domain''s default would come before the column''s own.\n    union all select format(''alter view %s alter %I set default %s'', stand_in, name, pg_get_expr(adbin, adrelid))\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source)\n      join pg_attrdef on (adrelid, adnum) = (attrelid, attnum) join pg_type t on t.oid = atttypid\n    where typdefaultbin is not null and attgenerated = ''''\n  loop execute command; end loop;\nend\n$bellows$"]}],"outlastsSnapshots":false,"audit":{"walks":[],"queries":[]},"phase":"switch-reads"},{"kind":"gate","gate":"contract","oldShapes":[],"title":"Wait until the way back is no longer needed","phase":"contract"}],"footprint":{"changes":[["\"public\".\"approved\"","name"],["\"public\".\"approved\""],["\"public\".\"approved\"","title"]],"uses":[]},"warnings":["Until `switch-reads`, approved is a view: COPY, TRUNCATE, ON CONFLICT ON CONSTRAINT, system columns and a GROUP BY that relies on the primary key fail on it."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[{"op":"renameColumn","table":"approved","from":"title","to":"name","strategy":"alias","schema":"public"}],"first":[],"attachments":[],"attachLast":true,"required":[],"archives":[],"losses":[],"notes":[],"obstacles":[]}]}', NULL, 1, 1, 'waiting', true, NULL, '2026-12-21 17:15:29.934439+00'),
	('done', '{"changes":[{"op":"renameColumn","table":"done","from":"name","to":"title"}]}', '454cf9699ff7b02f811a273826d2c77de3294f854bc7da59ec001956f48a02d8', '{"steps":[{"kind":"transaction","title":"Add the column done.title","locks":[{"table":{"schema":"public","name":"done"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"done\" add column \"title\" text"],"undo":[{"kind":"transaction","title":"Undo: Add the column done.title","locks":[{"table":{"schema":"public","name":"done"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"done\" drop column if exists \"title\""]}],"phase":"expand"},{"kind":"transaction","title":"Keep the old and new columns of done in step","locks":[{"table":{"schema":"public","name":"done"},"mode":"access exclusive"}],"sql":["create or replace function bellows.sync_2faffea7c7_first_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_2faffea7c7_first_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_2faffea7c7_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_2faffea7c7_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_2faffea7c7_first_insert()''::regprocedure, ''bellows.sync_2faffea7c7_first_update()''::regprocedure, ''bellows.sync_2faffea7c7_last_insert()''::regprocedure, ''bellows.sync_2faffea7c7_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_2faffea7c7_insert\" before insert on \"public\".\"done\" for each row when (new.\"title\" is not null) execute function bellows.sync_2faffea7c7_first_insert()","alter table \"public\".\"done\" enable always trigger \"!bellows_2faffea7c7_insert\"","create trigger \"!bellows_2faffea7c7_update\" before update on \"public\".\"done\" for each row when (((new.\"title\" is distinct from old.\"title\" and not ((new.\"name\" is distinct from old.\"name\" and new.\"title\" is null))) and not (current_setting(''bellows.bypass'', true) is not distinct from ''2faffea7c7'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_2faffea7c7_first_update()","alter table \"public\".\"done\" enable always trigger \"!bellows_2faffea7c7_update\"","create trigger \"~bellows_2faffea7c7_insert\" before insert on \"public\".\"done\" for each row when (not (new.\"title\" is not distinct from new.\"name\"::text)) execute function bellows.sync_2faffea7c7_last_insert()","alter table \"public\".\"done\" enable always trigger \"~bellows_2faffea7c7_insert\"","create trigger \"~bellows_2faffea7c7_update\" before update on \"public\".\"done\" for each row when (((((new.\"name\" is distinct from old.\"name\" or new.\"title\" is distinct from old.\"title\") or (new.\"title\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"title\" is not distinct from new.\"name\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''2faffea7c7'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_2faffea7c7_last_update()","alter table \"public\".\"done\" enable always trigger \"~bellows_2faffea7c7_update\""],"undo":[{"kind":"transaction","title":"Undo: Keep the old and new columns of done in step","locks":[{"table":{"schema":"public","name":"done"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_2faffea7c7_insert\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_first_insert()","drop trigger if exists \"!bellows_2faffea7c7_update\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_first_update()","drop trigger if exists \"~bellows_2faffea7c7_insert\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_last_insert()","drop trigger if exists \"~bellows_2faffea7c7_update\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_last_update()"]}],"phase":"dual-write"},{"kind":"walk","title":"Fill title in done","walk":{"table":{"schema":"public","name":"done"},"order":"pages","writes":[{"set":"\"title\" = \"done\".\"name\"","candidates":"(\"done\".\"title\" is null and \"done\".\"name\" is not null)","needed":"(\"done\".\"title\" is null and \"done\".\"name\" is not null)","bypass":"2faffea7c7"}],"checks":[]},"audit":{"walks":[{"table":{"schema":"public","name":"done"},"order":"key","writes":[{"set":"\"title\" = \"done\".\"name\"","candidates":"(\"done\".\"title\" is null and \"done\".\"name\" is not null)","needed":"(\"done\".\"title\" is null and \"done\".\"name\" is not null)","bypass":"2faffea7c7"}],"checks":[{"holds":"\"done\".\"title\" is not distinct from \"done\".\"name\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"done\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of done may be out of step.'' as problem\nfrom unnest(array[''!bellows_2faffea7c7_insert'', ''!bellows_2faffea7c7_update'', ''~bellows_2faffea7c7_insert'', ''~bellows_2faffea7c7_update'']::name[]) wanted, (select ''\"public\".\"done\"''::regclass union select relid from pg_partition_tree(''\"public\".\"done\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"done\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"backfill"},{"kind":"walk","title":"Compare every row of done","walk":{"table":{"schema":"public","name":"done"},"order":"key","writes":[{"set":"\"title\" = \"done\".\"name\"","candidates":"(\"done\".\"title\" is null and \"done\".\"name\" is not null)","needed":"(\"done\".\"title\" is null and \"done\".\"name\" is not null)","bypass":"2faffea7c7"}],"checks":[{"holds":"\"done\".\"title\" is not distinct from \"done\".\"name\"::text","cause":"title differs from name"}]},"retreats":false,"audit":{"walks":[{"table":{"schema":"public","name":"done"},"order":"key","writes":[{"set":"\"title\" = \"done\".\"name\"","candidates":"(\"done\".\"title\" is null and \"done\".\"name\" is not null)","needed":"(\"done\".\"title\" is null and \"done\".\"name\" is not null)","bypass":"2faffea7c7"}],"checks":[{"holds":"\"done\".\"title\" is not distinct from \"done\".\"name\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"done\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of done may be out of step.'' as problem\nfrom unnest(array[''!bellows_2faffea7c7_insert'', ''!bellows_2faffea7c7_update'', ''~bellows_2faffea7c7_insert'', ''~bellows_2faffea7c7_update'']::name[]) wanted, (select ''\"public\".\"done\"''::regclass union select relid from pg_partition_tree(''\"public\".\"done\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"done\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"verify"},{"kind":"statement","title":"Analyze the new columns of done","table":{"schema":"public","name":"done"},"sql":"analyze \"public\".\"done\" (\"title\")","phase":"verify"},{"kind":"transaction","title":"Count the writes to the old shape of done","locks":[{"table":{"schema":"public","name":"done"},"mode":"share row exclusive"}],"sql":["create sequence \"bellows\".\"sync_2faffea7c7_writes\"","create function bellows.sync_2faffea7c7_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_2faffea7c7_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_2faffea7c7_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_2faffea7c7_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_2faffea7c7_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_2faffea7c7_count_insert\" before insert on \"public\".\"done\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_2faffea7c7_count()","alter table \"public\".\"done\" enable always trigger \"!bellows_2faffea7c7_count_insert\"","create trigger \"!bellows_2faffea7c7_count_update\" before update of \"name\" on \"public\".\"done\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_2faffea7c7_count()","alter table \"public\".\"done\" enable always trigger \"!bellows_2faffea7c7_count_update\""],"undo":[{"kind":"transaction","title":"Undo: Count the writes to the old shape of done","locks":[{"table":{"schema":"public","name":"done"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_2faffea7c7_count_insert\" on \"public\".\"done\"","drop trigger if exists \"!bellows_2faffea7c7_count_update\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_count()","drop sequence if exists \"bellows\".\"sync_2faffea7c7_writes\""]}],"phase":"verify"},{"kind":"gate","gate":"switch-reads","oldShapes":[{"table":{"schema":"public","name":"done"},"others":[],"columns":["name"],"counter":{"schema":"bellows","name":"sync_2faffea7c7_writes"}}],"title":"Wait until every instance runs the new release","phase":"switch-reads"},{"kind":"transaction","title":"Switch to the new shape","locks":[{"table":{"schema":"public","name":"done"},"mode":"access exclusive"}],"sql":["do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"done\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of done may be out of step.'' as problem\nfrom unnest(array[''!bellows_2faffea7c7_insert'', ''!bellows_2faffea7c7_update'', ''~bellows_2faffea7c7_insert'', ''~bellows_2faffea7c7_update'']::name[]) wanted, (select ''\"public\".\"done\"''::regclass union select relid from pg_partition_tree(''\"public\".\"done\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"done\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Nothing was hidden or dropped. Roll the plan back and run it again, so that every row is copied anew.'';\n  end if;\nend\n$bellows$","drop trigger if exists \"!bellows_2faffea7c7_insert\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_first_insert()","drop trigger if exists \"!bellows_2faffea7c7_update\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_first_update()","drop trigger if exists \"~bellows_2faffea7c7_insert\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_last_insert()","drop trigger if exists \"~bellows_2faffea7c7_update\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_last_update()","drop trigger if exists \"!bellows_2faffea7c7_count_insert\" on \"public\".\"done\"","drop trigger if exists \"!bellows_2faffea7c7_count_update\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_count()","drop sequence if exists \"bellows\".\"sync_2faffea7c7_writes\"","alter table \"public\".\"done\" rename column \"title\" to \"_bellows_old_title_8adf1ef042\"","alter table \"public\".\"done\" rename column \"name\" to \"title\"","create or replace function bellows.sync_2faffea7c7_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"_bellows_old_title_8adf1ef042\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_2faffea7c7_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"_bellows_old_title_8adf1ef042\" := new.\"title\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_2faffea7c7_last_insert()''::regprocedure, ''bellows.sync_2faffea7c7_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"~bellows_2faffea7c7_insert\" before insert on \"public\".\"done\" for each row when (not (new.\"_bellows_old_title_8adf1ef042\" is not distinct from new.\"title\"::text)) execute function bellows.sync_2faffea7c7_last_insert()","alter table \"public\".\"done\" enable always trigger \"~bellows_2faffea7c7_insert\"","create trigger \"~bellows_2faffea7c7_update\" before update on \"public\".\"done\" for each row when (((((new.\"title\" is distinct from old.\"title\" or new.\"_bellows_old_title_8adf1ef042\" is distinct from old.\"_bellows_old_title_8adf1ef042\") or (new.\"_bellows_old_title_8adf1ef042\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"_bellows_old_title_8adf1ef042\" is not distinct from new.\"title\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''2faffea7c7'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_2faffea7c7_last_update()","alter table \"public\".\"done\" enable always trigger \"~bellows_2faffea7c7_update\""],"undo":[{"kind":"transaction","title":"Switch back to the old shape","locks":[{"table":{"schema":"public","name":"done"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"~bellows_2faffea7c7_insert\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_last_insert()","drop trigger if exists \"~bellows_2faffea7c7_update\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_last_update()","alter table \"public\".\"done\" rename column \"title\" to \"name\"","alter table \"public\".\"done\" rename column \"_bellows_old_title_8adf1ef042\" to \"title\"","create sequence \"bellows\".\"sync_2faffea7c7_writes\"","create function bellows.sync_2faffea7c7_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_2faffea7c7_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_2faffea7c7_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_2faffea7c7_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_2faffea7c7_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_2faffea7c7_count_insert\" before insert on \"public\".\"done\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_2faffea7c7_count()","alter table \"public\".\"done\" enable always trigger \"!bellows_2faffea7c7_count_insert\"","create trigger \"!bellows_2faffea7c7_count_update\" before update of \"name\" on \"public\".\"done\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_2faffea7c7_count()","alter table \"public\".\"done\" enable always trigger \"!bellows_2faffea7c7_count_update\"","create or replace function bellows.sync_2faffea7c7_first_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_2faffea7c7_first_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_2faffea7c7_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_2faffea7c7_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_2faffea7c7_first_insert()''::regprocedure, ''bellows.sync_2faffea7c7_first_update()''::regprocedure, ''bellows.sync_2faffea7c7_last_insert()''::regprocedure, ''bellows.sync_2faffea7c7_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_2faffea7c7_insert\" before insert on \"public\".\"done\" for each row when (new.\"title\" is not null) execute function bellows.sync_2faffea7c7_first_insert()","alter table \"public\".\"done\" enable always trigger \"!bellows_2faffea7c7_insert\"","create trigger \"!bellows_2faffea7c7_update\" before update on \"public\".\"done\" for each row when (((new.\"title\" is distinct from old.\"title\" and not ((new.\"name\" is distinct from old.\"name\" and new.\"title\" is null))) and not (current_setting(''bellows.bypass'', true) is not distinct from ''2faffea7c7'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_2faffea7c7_first_update()","alter table \"public\".\"done\" enable always trigger \"!bellows_2faffea7c7_update\"","create trigger \"~bellows_2faffea7c7_insert\" before insert on \"public\".\"done\" for each row when (not (new.\"title\" is not distinct from new.\"name\"::text)) execute function bellows.sync_2faffea7c7_last_insert()","alter table \"public\".\"done\" enable always trigger \"~bellows_2faffea7c7_insert\"","create trigger \"~bellows_2faffea7c7_update\" before update on \"public\".\"done\" for each row when (((((new.\"name\" is distinct from old.\"name\" or new.\"title\" is distinct from old.\"title\") or (new.\"title\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"title\" is not distinct from new.\"name\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''2faffea7c7'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_2faffea7c7_last_update()","alter table \"public\".\"done\" enable always trigger \"~bellows_2faffea7c7_update\""]}],"outlastsSnapshots":false,"audit":{"walks":[{"table":{"schema":"public","name":"done"},"order":"key","writes":[{"set":"\"_bellows_old_title_8adf1ef042\" = \"done\".\"title\"","candidates":"(\"done\".\"_bellows_old_title_8adf1ef042\" is null and \"done\".\"title\" is not null)","needed":"(\"done\".\"_bellows_old_title_8adf1ef042\" is null and \"done\".\"title\" is not null)","bypass":"2faffea7c7"}],"checks":[{"holds":"\"done\".\"_bellows_old_title_8adf1ef042\" is not distinct from \"done\".\"title\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"done\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of done may be out of step.'' as problem\nfrom unnest(array[''~bellows_2faffea7c7_insert'', ''~bellows_2faffea7c7_update'']::name[]) wanted, (select ''\"public\".\"done\"''::regclass union select relid from pg_partition_tree(''\"public\".\"done\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"done\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"switch-reads"},{"kind":"gate","gate":"contract","oldShapes":[{"table":{"schema":"public","name":"done"},"others":[],"columns":["_bellows_old_title_8adf1ef042"]}],"title":"Wait until the way back is no longer needed","phase":"contract"},{"kind":"transaction","title":"Drop the old shape and the triggers","locks":[{"table":{"schema":"public","name":"done"},"mode":"access exclusive"}],"sql":["do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"done\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of done may be out of step.'' as problem\nfrom unnest(array[''~bellows_2faffea7c7_insert'', ''~bellows_2faffea7c7_update'']::name[]) wanted, (select ''\"public\".\"done\"''::regclass union select relid from pg_partition_tree(''\"public\".\"done\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"done\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Nothing was hidden or dropped. Roll the plan back and run it again, so that every row is copied anew.'';\n  end if;\nend\n$bellows$","drop trigger if exists \"~bellows_2faffea7c7_insert\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_last_insert()","drop trigger if exists \"~bellows_2faffea7c7_update\" on \"public\".\"done\"","drop function if exists bellows.sync_2faffea7c7_last_update()","do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select distinct format(''%s was made after the plan began, and would be lost with its column.'', pg_describe_object(classid, objid, 0)) as problem\nfrom pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid), lateral (select case classid\n  when ''pg_class''::regclass then (select relname from pg_class where oid = objid and relkind in (''i'', ''I'') and not relispartition)\n  when ''pg_constraint''::regclass then (select conname from pg_constraint where oid = objid and contype <> ''n'' and conparentid = 0 and coninhcount = 0)\n  when ''pg_statistic_ext''::regclass then (select stxname from pg_statistic_ext where oid = objid) end as name) named\nwhere refclassid = ''pg_class''::regclass and refobjid in (select ''\"public\".\"done\"''::regclass union select relid from pg_partition_tree(''\"public\".\"done\"''::regclass))\n  and attname = any (array[''_bellows_old_title_8adf1ef042'']::name[])\n  and name <> all (array[''done_pkey'']::name[]) and not starts_with(name, ''_bellows_'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Drop it and run `bellows retry`, then make it again once the plan is done.'';\n  end if;\nend\n$bellows$","alter table \"public\".\"done\" drop column \"_bellows_old_title_8adf1ef042\""],"audit":{"walks":[],"queries":[]},"phase":"contract"}],"footprint":{"changes":[["\"public\".\"done\"","name"],["\"public\".\"done\"","title"]],"uses":[["\"public\".\"done\"","id"]]},"warnings":["A named prepared `select *` from done fails with 0A000 each time its columns change, until it is prepared again."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[{"op":"renameColumn","table":"done","from":"title","to":"name","schema":"public"}],"first":[],"attachments":[],"attachLast":true,"required":[],"archives":[],"losses":[],"notes":[],"obstacles":[]}]}', NULL, 1, 10, 'done', false, NULL, '2026-12-21 17:15:27.669219+00'),
	('filling', '{"changes":[{"op":"renameColumn","table":"filling","from":"name","to":"title"}],"backfill":{"maxRowsPerSecond":1}}', '211f86dd91dfafe67c38a34640fe3a558faa6e771bc87817ca63f8293f2890b9', '{"steps":[{"kind":"transaction","title":"Add the column filling.title","locks":[{"table":{"schema":"public","name":"filling"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"filling\" add column \"title\" text"],"undo":[{"kind":"transaction","title":"Undo: Add the column filling.title","locks":[{"table":{"schema":"public","name":"filling"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"filling\" drop column if exists \"title\""]}],"phase":"expand"},{"kind":"transaction","title":"Keep the old and new columns of filling in step","locks":[{"table":{"schema":"public","name":"filling"},"mode":"access exclusive"}],"sql":["create or replace function bellows.sync_9276cc5367_first_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9276cc5367_first_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9276cc5367_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9276cc5367_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9276cc5367_first_insert()''::regprocedure, ''bellows.sync_9276cc5367_first_update()''::regprocedure, ''bellows.sync_9276cc5367_last_insert()''::regprocedure, ''bellows.sync_9276cc5367_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_9276cc5367_insert\" before insert on \"public\".\"filling\" for each row when (new.\"title\" is not null) execute function bellows.sync_9276cc5367_first_insert()","alter table \"public\".\"filling\" enable always trigger \"!bellows_9276cc5367_insert\"","create trigger \"!bellows_9276cc5367_update\" before update on \"public\".\"filling\" for each row when (((new.\"title\" is distinct from old.\"title\" and not ((new.\"name\" is distinct from old.\"name\" and new.\"title\" is null))) and not (current_setting(''bellows.bypass'', true) is not distinct from ''9276cc5367'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_9276cc5367_first_update()","alter table \"public\".\"filling\" enable always trigger \"!bellows_9276cc5367_update\"","create trigger \"~bellows_9276cc5367_insert\" before insert on \"public\".\"filling\" for each row when (not (new.\"title\" is not distinct from new.\"name\"::text)) execute function bellows.sync_9276cc5367_last_insert()","alter table \"public\".\"filling\" enable always trigger \"~bellows_9276cc5367_insert\"","create trigger \"~bellows_9276cc5367_update\" before update on \"public\".\"filling\" for each row when (((((new.\"name\" is distinct from old.\"name\" or new.\"title\" is distinct from old.\"title\") or (new.\"title\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"title\" is not distinct from new.\"name\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''9276cc5367'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_9276cc5367_last_update()","alter table \"public\".\"filling\" enable always trigger \"~bellows_9276cc5367_update\""],"undo":[{"kind":"transaction","title":"Undo: Keep the old and new columns of filling in step","locks":[{"table":{"schema":"public","name":"filling"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_9276cc5367_insert\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_first_insert()","drop trigger if exists \"!bellows_9276cc5367_update\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_first_update()","drop trigger if exists \"~bellows_9276cc5367_insert\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_last_insert()","drop trigger if exists \"~bellows_9276cc5367_update\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_last_update()"]}],"phase":"dual-write"},{"kind":"walk","title":"Fill title in filling","walk":{"table":{"schema":"public","name":"filling"},"order":"pages","writes":[{"set":"\"title\" = \"filling\".\"name\"","candidates":"(\"filling\".\"title\" is null and \"filling\".\"name\" is not null)","needed":"(\"filling\".\"title\" is null and \"filling\".\"name\" is not null)","bypass":"9276cc5367"}],"checks":[]},"audit":{"walks":[{"table":{"schema":"public","name":"filling"},"order":"key","writes":[{"set":"\"title\" = \"filling\".\"name\"","candidates":"(\"filling\".\"title\" is null and \"filling\".\"name\" is not null)","needed":"(\"filling\".\"title\" is null and \"filling\".\"name\" is not null)","bypass":"9276cc5367"}],"checks":[{"holds":"\"filling\".\"title\" is not distinct from \"filling\".\"name\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"filling\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of filling may be out of step.'' as problem\nfrom unnest(array[''!bellows_9276cc5367_insert'', ''!bellows_9276cc5367_update'', ''~bellows_9276cc5367_insert'', ''~bellows_9276cc5367_update'']::name[]) wanted, (select ''\"public\".\"filling\"''::regclass union select relid from pg_partition_tree(''\"public\".\"filling\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"filling\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"backfill"},{"kind":"walk","title":"Compare every row of filling","walk":{"table":{"schema":"public","name":"filling"},"order":"key","writes":[{"set":"\"title\" = \"filling\".\"name\"","candidates":"(\"filling\".\"title\" is null and \"filling\".\"name\" is not null)","needed":"(\"filling\".\"title\" is null and \"filling\".\"name\" is not null)","bypass":"9276cc5367"}],"checks":[{"holds":"\"filling\".\"title\" is not distinct from \"filling\".\"name\"::text","cause":"title differs from name"}]},"retreats":false,"audit":{"walks":[{"table":{"schema":"public","name":"filling"},"order":"key","writes":[{"set":"\"title\" = \"filling\".\"name\"","candidates":"(\"filling\".\"title\" is null and \"filling\".\"name\" is not null)","needed":"(\"filling\".\"title\" is null and \"filling\".\"name\" is not null)","bypass":"9276cc5367"}],"checks":[{"holds":"\"filling\".\"title\" is not distinct from \"filling\".\"name\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"filling\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of filling may be out of step.'' as problem\nfrom unnest(array[''!bellows_9276cc5367_insert'', ''!bellows_9276cc5367_update'', ''~bellows_9276cc5367_insert'', ''~bellows_9276cc5367_update'']::name[]) wanted, (select ''\"public\".\"filling\"''::regclass union select relid from pg_partition_tree(''\"public\".\"filling\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"filling\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"verify"},{"kind":"statement","title":"Analyze the new columns of filling","table":{"schema":"public","name":"filling"},"sql":"analyze \"public\".\"filling\" (\"title\")","phase":"verify"},{"kind":"transaction","title":"Count the writes to the old shape of filling","locks":[{"table":{"schema":"public","name":"filling"},"mode":"share row exclusive"}],"sql":["create sequence \"bellows\".\"sync_9276cc5367_writes\"","create function bellows.sync_9276cc5367_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_9276cc5367_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_9276cc5367_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9276cc5367_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_9276cc5367_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_9276cc5367_count_insert\" before insert on \"public\".\"filling\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_9276cc5367_count()","alter table \"public\".\"filling\" enable always trigger \"!bellows_9276cc5367_count_insert\"","create trigger \"!bellows_9276cc5367_count_update\" before update of \"name\" on \"public\".\"filling\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_9276cc5367_count()","alter table \"public\".\"filling\" enable always trigger \"!bellows_9276cc5367_count_update\""],"undo":[{"kind":"transaction","title":"Undo: Count the writes to the old shape of filling","locks":[{"table":{"schema":"public","name":"filling"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_9276cc5367_count_insert\" on \"public\".\"filling\"","drop trigger if exists \"!bellows_9276cc5367_count_update\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_count()","drop sequence if exists \"bellows\".\"sync_9276cc5367_writes\""]}],"phase":"verify"},{"kind":"gate","gate":"switch-reads","oldShapes":[{"table":{"schema":"public","name":"filling"},"others":[],"columns":["name"],"counter":{"schema":"bellows","name":"sync_9276cc5367_writes"}}],"title":"Wait until every instance runs the new release","phase":"switch-reads"},{"kind":"transaction","title":"Switch to the new shape","locks":[{"table":{"schema":"public","name":"filling"},"mode":"access exclusive"}],"sql":["do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"filling\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of filling may be out of step.'' as problem\nfrom unnest(array[''!bellows_9276cc5367_insert'', ''!bellows_9276cc5367_update'', ''~bellows_9276cc5367_insert'', ''~bellows_9276cc5367_update'']::name[]) wanted, (select ''\"public\".\"filling\"''::regclass union select relid from pg_partition_tree(''\"public\".\"filling\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"filling\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Nothing was hidden or dropped. Roll the plan back and run it again, so that every row is copied anew.'';\n  end if;\nend\n$bellows$","drop trigger if exists \"!bellows_9276cc5367_insert\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_first_insert()","drop trigger if exists \"!bellows_9276cc5367_update\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_first_update()","drop trigger if exists \"~bellows_9276cc5367_insert\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_last_insert()","drop trigger if exists \"~bellows_9276cc5367_update\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_last_update()","drop trigger if exists \"!bellows_9276cc5367_count_insert\" on \"public\".\"filling\"","drop trigger if exists \"!bellows_9276cc5367_count_update\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_count()","drop sequence if exists \"bellows\".\"sync_9276cc5367_writes\"","alter table \"public\".\"filling\" rename column \"title\" to \"_bellows_old_title_4c34f0fd95\"","alter table \"public\".\"filling\" rename column \"name\" to \"title\"","create or replace function bellows.sync_9276cc5367_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"_bellows_old_title_4c34f0fd95\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9276cc5367_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"_bellows_old_title_4c34f0fd95\" := new.\"title\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9276cc5367_last_insert()''::regprocedure, ''bellows.sync_9276cc5367_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"~bellows_9276cc5367_insert\" before insert on \"public\".\"filling\" for each row when (not (new.\"_bellows_old_title_4c34f0fd95\" is not distinct from new.\"title\"::text)) execute function bellows.sync_9276cc5367_last_insert()","alter table \"public\".\"filling\" enable always trigger \"~bellows_9276cc5367_insert\"","create trigger \"~bellows_9276cc5367_update\" before update on \"public\".\"filling\" for each row when (((((new.\"title\" is distinct from old.\"title\" or new.\"_bellows_old_title_4c34f0fd95\" is distinct from old.\"_bellows_old_title_4c34f0fd95\") or (new.\"_bellows_old_title_4c34f0fd95\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"_bellows_old_title_4c34f0fd95\" is not distinct from new.\"title\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''9276cc5367'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_9276cc5367_last_update()","alter table \"public\".\"filling\" enable always trigger \"~bellows_9276cc5367_update\""],"undo":[{"kind":"transaction","title":"Switch back to the old shape","locks":[{"table":{"schema":"public","name":"filling"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"~bellows_9276cc5367_insert\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_last_insert()","drop trigger if exists \"~bellows_9276cc5367_update\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_last_update()","alter table \"public\".\"filling\" rename column \"title\" to \"name\"","alter table \"public\".\"filling\" rename column \"_bellows_old_title_4c34f0fd95\" to \"title\"","create sequence \"bellows\".\"sync_9276cc5367_writes\"","create function bellows.sync_9276cc5367_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_9276cc5367_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_9276cc5367_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9276cc5367_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_9276cc5367_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_9276cc5367_count_insert\" before insert on \"public\".\"filling\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_9276cc5367_count()","alter table \"public\".\"filling\" enable always trigger \"!bellows_9276cc5367_count_insert\"","create trigger \"!bellows_9276cc5367_count_update\" before update of \"name\" on \"public\".\"filling\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_9276cc5367_count()","alter table \"public\".\"filling\" enable always trigger \"!bellows_9276cc5367_count_update\"","create or replace function bellows.sync_9276cc5367_first_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9276cc5367_first_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9276cc5367_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9276cc5367_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9276cc5367_first_insert()''::regprocedure, ''bellows.sync_9276cc5367_first_update()''::regprocedure, ''bellows.sync_9276cc5367_last_insert()''::regprocedure, ''bellows.sync_9276cc5367_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_9276cc5367_insert\" before insert on \"public\".\"filling\" for each row when (new.\"title\" is not null) execute function bellows.sync_9276cc5367_first_insert()","alter table \"public\".\"filling\" enable always trigger \"!bellows_9276cc5367_insert\"","create trigger \"!bellows_9276cc5367_update\" before update on \"public\".\"filling\" for each row when (((new.\"title\" is distinct from old.\"title\" and not ((new.\"name\" is distinct from old.\"name\" and new.\"title\" is null))) and not (current_setting(''bellows.bypass'', true) is not distinct from ''9276cc5367'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_9276cc5367_first_update()","alter table \"public\".\"filling\" enable always trigger \"!bellows_9276cc5367_update\"","create trigger \"~bellows_9276cc5367_insert\" before insert on \"public\".\"filling\" for each row when (not (new.\"title\" is not distinct from new.\"name\"::text)) execute function bellows.sync_9276cc5367_last_insert()","alter table \"public\".\"filling\" enable always trigger \"~bellows_9276cc5367_insert\"","create trigger \"~bellows_9276cc5367_update\" before update on \"public\".\"filling\" for each row when (((((new.\"name\" is distinct from old.\"name\" or new.\"title\" is distinct from old.\"title\") or (new.\"title\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"title\" is not distinct from new.\"name\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''9276cc5367'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_9276cc5367_last_update()","alter table \"public\".\"filling\" enable always trigger \"~bellows_9276cc5367_update\""]}],"outlastsSnapshots":false,"audit":{"walks":[{"table":{"schema":"public","name":"filling"},"order":"key","writes":[{"set":"\"_bellows_old_title_4c34f0fd95\" = \"filling\".\"title\"","candidates":"(\"filling\".\"_bellows_old_title_4c34f0fd95\" is null and \"filling\".\"title\" is not null)","needed":"(\"filling\".\"_bellows_old_title_4c34f0fd95\" is null and \"filling\".\"title\" is not null)","bypass":"9276cc5367"}],"checks":[{"holds":"\"filling\".\"_bellows_old_title_4c34f0fd95\" is not distinct from \"filling\".\"title\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"filling\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of filling may be out of step.'' as problem\nfrom unnest(array[''~bellows_9276cc5367_insert'', ''~bellows_9276cc5367_update'']::name[]) wanted, (select ''\"public\".\"filling\"''::regclass union select relid from pg_partition_tree(''\"public\".\"filling\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"filling\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"switch-reads"},{"kind":"gate","gate":"contract","oldShapes":[{"table":{"schema":"public","name":"filling"},"others":[],"columns":["_bellows_old_title_4c34f0fd95"]}],"title":"Wait until the way back is no longer needed","phase":"contract"},{"kind":"transaction","title":"Drop the old shape and the triggers","locks":[{"table":{"schema":"public","name":"filling"},"mode":"access exclusive"}],"sql":["do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"filling\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of filling may be out of step.'' as problem\nfrom unnest(array[''~bellows_9276cc5367_insert'', ''~bellows_9276cc5367_update'']::name[]) wanted, (select ''\"public\".\"filling\"''::regclass union select relid from pg_partition_tree(''\"public\".\"filling\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"filling\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Nothing was hidden or dropped. Roll the plan back and run it again, so that every row is copied anew.'';\n  end if;\nend\n$bellows$","drop trigger if exists \"~bellows_9276cc5367_insert\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_last_insert()","drop trigger if exists \"~bellows_9276cc5367_update\" on \"public\".\"filling\"","drop function if exists bellows.sync_9276cc5367_last_update()","do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select distinct format(''%s was made after the plan began, and would be lost with its column.'', pg_describe_object(classid, objid, 0)) as problem\nfrom pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid), lateral (select case classid\n  when ''pg_class''::regclass then (select relname from pg_class where oid = objid and relkind in (''i'', ''I'') and not relispartition)\n  when ''pg_constraint''::regclass then (select conname from pg_constraint where oid = objid and contype <> ''n'' and conparentid = 0 and coninhcount = 0)\n  when ''pg_statistic_ext''::regclass then (select stxname from pg_statistic_ext where oid = objid) end as name) named\nwhere refclassid = ''pg_class''::regclass and refobjid in (select ''\"public\".\"filling\"''::regclass union select relid from pg_partition_tree(''\"public\".\"filling\"''::regclass))\n  and attname = any (array[''_bellows_old_title_4c34f0fd95'']::name[])\n  and name <> all (array[''filling_pkey'']::name[]) and not starts_with(name, ''_bellows_'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Drop it and run `bellows retry`, then make it again once the plan is done.'';\n  end if;\nend\n$bellows$","alter table \"public\".\"filling\" drop column \"_bellows_old_title_4c34f0fd95\""],"audit":{"walks":[],"queries":[]},"phase":"contract"}],"footprint":{"changes":[["\"public\".\"filling\"","name"],["\"public\".\"filling\"","title"]],"uses":[["\"public\".\"filling\"","id"]]},"warnings":["A named prepared `select *` from filling fails with 0A000 each time its columns change, until it is prepared again."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[{"op":"renameColumn","table":"filling","from":"title","to":"name","schema":"public"}],"first":[],"attachments":[],"attachLast":true,"required":[],"archives":[],"losses":[],"notes":[],"obstacles":[]}]}', NULL, 1, 2, 'running', false, NULL, '2026-12-21 17:15:31.029836+00'),
	('expanding', '{"changes":[{"op":"addColumn","table":"expanding","column":"title","type":"text"}]}', '87df24c83b85a3597722802263fb85cf0aed693ac15ffdd1bade3c9c32bff83d', '{"steps":[{"kind":"transaction","title":"Add the column expanding.title","locks":[{"table":{"schema":"public","name":"expanding"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"expanding\" add column \"title\" text"],"undo":[{"kind":"transaction","title":"Undo: Add the column expanding.title","locks":[{"table":{"schema":"public","name":"expanding"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"expanding\" drop column if exists \"title\""]}],"phase":"expand"}],"footprint":{"changes":[["\"public\".\"expanding\"","title"]],"uses":[]},"warnings":["A named prepared `select *` from expanding fails with 0A000 each time its columns change, until it is prepared again."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[{"op":"dropColumn","schema":"public","table":"expanding","column":"title"}],"first":[],"attachments":[],"attachLast":false,"required":[],"archives":[],"losses":[],"notes":["The undo drops expanding.title, with all that was written to it."],"obstacles":[]}]}', NULL, 1, 0, 'running', false, NULL, '2026-12-21 17:15:32.298347+00'),
	('at_contract', '{"changes":[{"op":"dropColumn","table":"at_contract","column":"name"}],"archive":true}', '2fd29c6da4849a669823936007c0c75cbcd031ebd6bb136daea280b61de6b1a2', '{"steps":[{"kind":"transaction","title":"Create the archive of at_contract","locks":[],"sql":["do $bellows_$\nbegin\n  perform pg_advisory_xact_lock(hashtext(''bellows_archive''));\n  if exists (select from pg_namespace where nspname = ''bellows_archive'') then return; end if;\n  create schema bellows_archive;\n  do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select format(''schema %I'', nspname), nspowner, nspacl from pg_namespace where nspname = ''bellows_archive'') found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$;\nend\n$bellows_$","do $bellows$\ndeclare earlier regclass := to_regclass(''\"bellows_archive\".\"at_contract_at_contract_5aafceb15d\"'');\nbegin\n  if earlier is null then return; end if;\n  execute format(''alter table %s rename to %I'', earlier, ''earlier_'' || earlier::oid);\nend\n$bellows$","create table \"bellows_archive\".\"at_contract_at_contract_5aafceb15d\" (\"id\" integer, \"name\" text, primary key (\"id\"))","comment on table \"bellows_archive\".\"at_contract_at_contract_5aafceb15d\" is ''Dropped from at_contract by plan at_contract''","create table bellows_archive.late_12221bfc9d (\"id\" integer, \"name\" text, _bellows_gone boolean, _bellows_at bigint generated always as identity (sequence name bellows_archive.late_12221bfc9d_order))","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows_archive\".\"at_contract_at_contract_5aafceb15d\"''::regclass, ''bellows_archive.late_12221bfc9d''::regclass, ''bellows_archive.late_12221bfc9d_order''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$"],"undo":[{"kind":"transaction","title":"Undo: Create the archive of at_contract","locks":[],"sql":["drop table if exists \"bellows_archive\".\"at_contract_at_contract_5aafceb15d\", bellows_archive.late_12221bfc9d"]}],"phase":"expand"},{"kind":"transaction","title":"Count the writes to the old shape of at_contract","locks":[{"table":{"schema":"public","name":"at_contract"},"mode":"share row exclusive"}],"sql":["create sequence \"bellows\".\"sync_12221bfc9d_writes\"","create function bellows.sync_12221bfc9d_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_12221bfc9d_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_12221bfc9d_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_12221bfc9d_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_12221bfc9d_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_12221bfc9d_count_insert\" before insert on \"public\".\"at_contract\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_12221bfc9d_count()","alter table \"public\".\"at_contract\" enable always trigger \"!bellows_12221bfc9d_count_insert\"","create trigger \"!bellows_12221bfc9d_count_update\" before update of \"name\" on \"public\".\"at_contract\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_12221bfc9d_count()","alter table \"public\".\"at_contract\" enable always trigger \"!bellows_12221bfc9d_count_update\""],"undo":[{"kind":"transaction","title":"Undo: Count the writes to the old shape of at_contract","locks":[{"table":{"schema":"public","name":"at_contract"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_12221bfc9d_count_insert\" on \"public\".\"at_contract\"","drop trigger if exists \"!bellows_12221bfc9d_count_update\" on \"public\".\"at_contract\"","drop function if exists bellows.sync_12221bfc9d_count()","drop sequence if exists \"bellows\".\"sync_12221bfc9d_writes\""]}],"audit":{"walks":[],"queries":[]},"phase":"verify"},{"kind":"gate","gate":"switch-reads","oldShapes":[{"table":{"schema":"public","name":"at_contract"},"others":[],"columns":["name"],"counter":{"schema":"bellows","name":"sync_12221bfc9d_writes"}}],"title":"Wait until every instance runs the new release","phase":"switch-reads"},{"kind":"transaction","title":"Switch to the new shape","locks":[{"table":{"schema":"public","name":"at_contract"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_12221bfc9d_count_insert\" on \"public\".\"at_contract\"","drop trigger if exists \"!bellows_12221bfc9d_count_update\" on \"public\".\"at_contract\"","drop function if exists bellows.sync_12221bfc9d_count()","drop sequence if exists \"bellows\".\"sync_12221bfc9d_writes\"","alter table \"public\".\"at_contract\" rename column \"name\" to \"_bellows_old_name_be74a0cd47\""],"undo":[{"kind":"transaction","title":"Switch back to the old shape","locks":[{"table":{"schema":"public","name":"at_contract"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_contract\" rename column \"_bellows_old_name_be74a0cd47\" to \"name\"","create sequence \"bellows\".\"sync_12221bfc9d_writes\"","create function bellows.sync_12221bfc9d_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_12221bfc9d_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_12221bfc9d_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_12221bfc9d_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_12221bfc9d_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_12221bfc9d_count_insert\" before insert on \"public\".\"at_contract\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_12221bfc9d_count()","alter table \"public\".\"at_contract\" enable always trigger \"!bellows_12221bfc9d_count_insert\"","create trigger \"!bellows_12221bfc9d_count_update\" before update of \"name\" on \"public\".\"at_contract\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_12221bfc9d_count()","alter table \"public\".\"at_contract\" enable always trigger \"!bellows_12221bfc9d_count_update\""]}],"outlastsSnapshots":false,"audit":{"walks":[],"queries":[]},"phase":"switch-reads"},{"kind":"gate","gate":"contract","oldShapes":[{"table":{"schema":"public","name":"at_contract"},"others":[],"columns":["_bellows_old_name_be74a0cd47","name"]}],"title":"Wait until the way back is no longer needed","phase":"contract"},{"kind":"transaction","title":"Log the writes to at_contract","locks":[{"table":{"schema":"public","name":"at_contract"},"mode":"share row exclusive"}],"sql":["create function bellows_archive.log_12221bfc9d() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  if tg_op <> ''INSERT'' then insert into bellows_archive.late_12221bfc9d (\"id\", _bellows_gone) values (old.\"id\", true); end if;\n  if tg_op <> ''DELETE'' then insert into bellows_archive.late_12221bfc9d (\"id\", \"name\", _bellows_gone) values (new.\"id\", new.\"_bellows_old_name_be74a0cd47\", false); end if;\n  return null;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows_archive.log_12221bfc9d()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"_bellows_archive_log_76df0c06c1\" after insert or update or delete on \"public\".\"at_contract\" for each row execute function bellows_archive.log_12221bfc9d()","alter table \"public\".\"at_contract\" enable always trigger \"_bellows_archive_log_76df0c06c1\""],"phase":"contract"},{"kind":"statement","title":"Copy from at_contract to its archive","table":{"schema":"public","name":"at_contract"},"sql":"truncate \"bellows_archive\".\"at_contract_at_contract_5aafceb15d\"; insert into \"bellows_archive\".\"at_contract_at_contract_5aafceb15d\" (\"id\", \"name\") select t.\"id\", t.\"_bellows_old_name_be74a0cd47\" from \"public\".\"at_contract\" t","phase":"contract"},{"kind":"transaction","title":"Drop the old shape and the triggers","locks":[{"table":{"schema":"public","name":"at_contract"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"_bellows_archive_log_76df0c06c1\" on \"public\".\"at_contract\"","drop function bellows_archive.log_12221bfc9d()","do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select distinct format(''%s was made after the plan began, and would be lost with its column.'', pg_describe_object(classid, objid, 0)) as problem\nfrom pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid), lateral (select case classid\n  when ''pg_class''::regclass then (select relname from pg_class where oid = objid and relkind in (''i'', ''I'') and not relispartition)\n  when ''pg_constraint''::regclass then (select conname from pg_constraint where oid = objid and contype <> ''n'' and conparentid = 0 and coninhcount = 0)\n  when ''pg_statistic_ext''::regclass then (select stxname from pg_statistic_ext where oid = objid) end as name) named\nwhere refclassid = ''pg_class''::regclass and refobjid in (select ''\"public\".\"at_contract\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_contract\"''::regclass))\n  and attname = any (array[''_bellows_old_name_be74a0cd47'']::name[])\n  and name <> all (array[''at_contract_pkey'']::name[]) and not starts_with(name, ''_bellows_'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Drop it and run `bellows retry`, then make it again once the plan is done.'';\n  end if;\nend\n$bellows$","alter table \"public\".\"at_contract\" drop column \"_bellows_old_name_be74a0cd47\""],"audit":{"walks":[],"queries":[]},"phase":"contract"},{"kind":"transaction","title":"Add the last writes to the archive of at_contract","locks":[],"sql":["delete from \"bellows_archive\".\"at_contract_at_contract_5aafceb15d\" where (\"id\") in (select \"id\" from bellows_archive.late_12221bfc9d)","insert into \"bellows_archive\".\"at_contract_at_contract_5aafceb15d\" (\"id\", \"name\") select \"id\", \"name\" from (select distinct on (\"id\") * from bellows_archive.late_12221bfc9d\n  order by \"id\", _bellows_at desc) latest where not _bellows_gone","drop table bellows_archive.late_12221bfc9d"],"phase":"contract"}],"footprint":{"changes":[["\"public\".\"at_contract\"","name"]],"uses":[]},"warnings":["A named prepared `select *` from at_contract fails with 0A000 each time its columns change, until it is prepared again.","What the plan drops from at_contract is kept in bellows_archive.at_contract_at_contract_5aafceb15d, until you drop that table."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[{"op":"addColumn","schema":"public","table":"at_contract","column":"name","type":"text","nullable":true,"up":"(select _bellows_kept.\"name\" from \"bellows_archive\".\"at_contract_at_contract_5aafceb15d\" _bellows_kept where _bellows_kept.\"id\" = \"at_contract\".\"id\")"}],"first":[],"attachments":[],"attachLast":false,"required":[],"archives":[{"schema":"bellows_archive","name":"at_contract_at_contract_5aafceb15d"}],"losses":[],"notes":[],"obstacles":[]},{"changes":[{"op":"addColumn","schema":"public","table":"at_contract","column":"name","type":"text","nullable":true}],"first":[],"attachments":[],"attachLast":false,"required":[],"archives":[],"losses":["the values of at_contract.name, dropped with neither `down` nor an archive"],"notes":[],"obstacles":[]}]}', NULL, 1, 4, 'waiting', false, NULL, '2026-12-21 17:15:30.055452+00'),
	('undoing', '{"changes":[{"op":"renameColumn","table":"undoing","from":"name","to":"title","strategy":"alias"}]}', '28d3924915eeaea8672cde5956cacaade768d8be82bea4bdcfeb39edeb6092b0', '{"steps":[{"kind":"transaction","title":"Offer both column names of undoing","locks":[{"table":{"schema":"public","name":"undoing"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_undoing_13649e5f5b"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"undoing\" rename to \"_bellows_table_undoing_13649e5f5b\"","create view \"public\".\"undoing\" as select \"id\" as \"id\", \"title\" as \"title\", \"n\" as \"n\", \"title\" as \"name\" from \"public\".\"_bellows_table_undoing_13649e5f5b\"","do $bellows$\ndeclare\n  stand_in regclass := ''\"public\".\"undoing\"'';\n  original regclass := ''\"public\".\"_bellows_table_undoing_13649e5f5b\"'';\n  names name[] := array[''id'', ''title'', ''n'', ''name'']::name[];\n  sources name[] := array[''id'', ''title'', ''n'', ''title'']::name[];\n  command text;\nbegin\n  execute format(''alter view %s owner to %s'', stand_in, (select relowner::regrole from pg_class where oid = original));\n  -- Default privileges may have opened the view to roles that the table is closed to.\n  for command in select distinct format(''revoke all on %s from %s'', stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = stand_in\n  loop execute command; end loop;\n  for command in\n    select format(''grant %s on %s to %s%s'', privilege_type, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = original\n    union all select format(''grant %s (%I) on %s to %s%s'', privilege_type, name, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source), aclexplode(attacl)\n    -- In a view, a domain''s default would come before the column''s own.\n    union all select format(''alter view %s alter %I set default %s'', stand_in, name, pg_get_expr(adbin, adrelid))\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source)\n      join pg_attrdef on (adrelid, adnum) = (attrelid, attnum) join pg_type t on t.oid = atttypid\n    where typdefaultbin is not null and attgenerated = ''''\n  loop execute command; end loop;\nend\n$bellows$"],"undo":[{"kind":"transaction","title":"Undo: Offer both column names of undoing","locks":[{"table":{"schema":"public","name":"undoing"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_undoing_13649e5f5b"},"mode":"access exclusive"}],"sql":["drop view \"public\".\"undoing\"","alter table \"public\".\"_bellows_table_undoing_13649e5f5b\" rename to \"undoing\""]}],"audit":{"walks":[],"queries":[]},"phase":"verify"},{"kind":"gate","gate":"switch-reads","oldShapes":[{"table":{"schema":"public","name":"undoing"},"others":[],"columns":["title"]}],"title":"Wait until every instance runs the new release","phase":"switch-reads"},{"kind":"transaction","title":"Switch to the new shape","locks":[{"table":{"schema":"public","name":"undoing"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_undoing_13649e5f5b"},"mode":"access exclusive"}],"sql":["drop view \"public\".\"undoing\"","alter table \"public\".\"_bellows_table_undoing_13649e5f5b\" rename to \"undoing\"","alter table \"public\".\"undoing\" rename column \"title\" to \"name\""],"undo":[{"kind":"transaction","title":"Switch back to the old shape","locks":[{"table":{"schema":"public","name":"undoing"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_undoing_13649e5f5b"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"undoing\" rename column \"name\" to \"title\"","alter table \"public\".\"undoing\" rename to \"_bellows_table_undoing_13649e5f5b\"","create view \"public\".\"undoing\" as select \"id\" as \"id\", \"title\" as \"title\", \"n\" as \"n\", \"title\" as \"name\" from \"public\".\"_bellows_table_undoing_13649e5f5b\"","do $bellows$\ndeclare\n  stand_in regclass := ''\"public\".\"undoing\"'';\n  original regclass := ''\"public\".\"_bellows_table_undoing_13649e5f5b\"'';\n  names name[] := array[''id'', ''title'', ''n'', ''name'']::name[];\n  sources name[] := array[''id'', ''title'', ''n'', ''title'']::name[];\n  command text;\nbegin\n  execute format(''alter view %s owner to %s'', stand_in, (select relowner::regrole from pg_class where oid = original));\n  -- Default privileges may have opened the view to roles that the table is closed to.\n  for command in select distinct format(''revoke all on %s from %s'', stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = stand_in\n  loop execute command; end loop;\n  for command in\n    select format(''grant %s on %s to %s%s'', privilege_type, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = original\n    union all select format(''grant %s (%I) on %s to %s%s'', privilege_type, name, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source), aclexplode(attacl)\n    -- In a view, a domain''s default would come before the column''s own.\n    union all select format(''alter view %s alter %I set default %s'', stand_in, name, pg_get_expr(adbin, adrelid))\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source)\n      join pg_attrdef on (adrelid, adnum) = (attrelid, attnum) join pg_type t on t.oid = atttypid\n    where typdefaultbin is not null and attgenerated = ''''\n  loop execute command; end loop;\nend\n$bellows$"]}],"outlastsSnapshots":false,"audit":{"walks":[],"queries":[]},"phase":"switch-reads"},{"kind":"gate","gate":"contract","oldShapes":[],"title":"Wait until the way back is no longer needed","phase":"contract"}],"footprint":{"changes":[["\"public\".\"undoing\"","name"],["\"public\".\"undoing\""],["\"public\".\"undoing\"","title"],["\"public\".\"undoing\"","title"],["\"public\".\"undoing\""],["\"public\".\"undoing\"","name"]],"uses":[]},"warnings":["Until `switch-reads`, undoing is a view: COPY, TRUNCATE, ON CONFLICT ON CONSTRAINT, system columns and a GROUP BY that relies on the primary key fail on it."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"undoes":{"steps":[{"kind":"transaction","title":"Offer both column names of undoing","locks":[{"table":{"schema":"public","name":"undoing"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_undoing_13649e5f5b"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"undoing\" rename to \"_bellows_table_undoing_13649e5f5b\"","create view \"public\".\"undoing\" as select \"id\" as \"id\", \"name\" as \"name\", \"n\" as \"n\", \"name\" as \"title\" from \"public\".\"_bellows_table_undoing_13649e5f5b\"","do $bellows$\ndeclare\n  stand_in regclass := ''\"public\".\"undoing\"'';\n  original regclass := ''\"public\".\"_bellows_table_undoing_13649e5f5b\"'';\n  names name[] := array[''id'', ''name'', ''n'', ''title'']::name[];\n  sources name[] := array[''id'', ''name'', ''n'', ''name'']::name[];\n  command text;\nbegin\n  execute format(''alter view %s owner to %s'', stand_in, (select relowner::regrole from pg_class where oid = original));\n  -- Default privileges may have opened the view to roles that the table is closed to.\n  for command in select distinct format(''revoke all on %s from %s'', stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = stand_in\n  loop execute command; end loop;\n  for command in\n    select format(''grant %s on %s to %s%s'', privilege_type, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = original\n    union all select format(''grant %s (%I) on %s to %s%s'', privilege_type, name, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source), aclexplode(attacl)\n    -- In a view, a domain''s default would come before the column''s own.\n    union all select format(''alter view %s alter %I set default %s'', stand_in, name, pg_get_expr(adbin, adrelid))\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source)\n      join pg_attrdef on (adrelid, adnum) = (attrelid, attnum) join pg_type t on t.oid = atttypid\n    where typdefaultbin is not null and attgenerated = ''''\n  loop execute command; end loop;\nend\n$bellows$"],"undo":[{"kind":"transaction","title":"Undo: Offer both column names of undoing","locks":[{"table":{"schema":"public","name":"undoing"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_undoing_13649e5f5b"},"mode":"access exclusive"}],"sql":["drop view \"public\".\"undoing\"","alter table \"public\".\"_bellows_table_undoing_13649e5f5b\" rename to \"undoing\""]}],"audit":{"walks":[],"queries":[]},"phase":"verify"},{"kind":"gate","gate":"switch-reads","oldShapes":[{"table":{"schema":"public","name":"undoing"},"others":[],"columns":["name"]}],"title":"Wait until every instance runs the new release","phase":"switch-reads"},{"kind":"transaction","title":"Switch to the new shape","locks":[{"table":{"schema":"public","name":"undoing"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_undoing_13649e5f5b"},"mode":"access exclusive"}],"sql":["drop view \"public\".\"undoing\"","alter table \"public\".\"_bellows_table_undoing_13649e5f5b\" rename to \"undoing\"","alter table \"public\".\"undoing\" rename column \"name\" to \"title\""],"undo":[{"kind":"transaction","title":"Switch back to the old shape","locks":[{"table":{"schema":"public","name":"undoing"},"mode":"access exclusive"},{"table":{"schema":"public","name":"_bellows_table_undoing_13649e5f5b"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"undoing\" rename column \"title\" to \"name\"","alter table \"public\".\"undoing\" rename to \"_bellows_table_undoing_13649e5f5b\"","create view \"public\".\"undoing\" as select \"id\" as \"id\", \"name\" as \"name\", \"n\" as \"n\", \"name\" as \"title\" from \"public\".\"_bellows_table_undoing_13649e5f5b\"","do $bellows$\ndeclare\n  stand_in regclass := ''\"public\".\"undoing\"'';\n  original regclass := ''\"public\".\"_bellows_table_undoing_13649e5f5b\"'';\n  names name[] := array[''id'', ''name'', ''n'', ''title'']::name[];\n  sources name[] := array[''id'', ''name'', ''n'', ''name'']::name[];\n  command text;\nbegin\n  execute format(''alter view %s owner to %s'', stand_in, (select relowner::regrole from pg_class where oid = original));\n  -- Default privileges may have opened the view to roles that the table is closed to.\n  for command in select distinct format(''revoke all on %s from %s'', stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = stand_in\n  loop execute command; end loop;\n  for command in\n    select format(''grant %s on %s to %s%s'', privilege_type, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = original\n    union all select format(''grant %s (%I) on %s to %s%s'', privilege_type, name, stand_in, case grantee when 0 then ''public'' else grantee::regrole::text end, case when is_grantable then '' with grant option'' end)\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source), aclexplode(attacl)\n    -- In a view, a domain''s default would come before the column''s own.\n    union all select format(''alter view %s alter %I set default %s'', stand_in, name, pg_get_expr(adbin, adrelid))\n    from unnest(names, sources) pair (name, source) join pg_attribute on (attrelid, attname) = (original, source)\n      join pg_attrdef on (adrelid, adnum) = (attrelid, attnum) join pg_type t on t.oid = atttypid\n    where typdefaultbin is not null and attgenerated = ''''\n  loop execute command; end loop;\nend\n$bellows$"]}],"outlastsSnapshots":false,"audit":{"walks":[],"queries":[]},"phase":"switch-reads"},{"kind":"gate","gate":"contract","oldShapes":[],"title":"Wait until the way back is no longer needed","phase":"contract"}],"footprint":{"changes":[["\"public\".\"undoing\"","name"],["\"public\".\"undoing\""],["\"public\".\"undoing\"","title"]],"uses":[]},"warnings":["Until `switch-reads`, undoing is a view: COPY, TRUNCATE, ON CONFLICT ON CONSTRAINT, system columns and a GROUP BY that relies on the primary key fail on it."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[{"op":"renameColumn","table":"undoing","from":"title","to":"name","strategy":"alias","schema":"public"}],"first":[],"attachments":[],"attachLast":true,"required":[],"archives":[],"losses":[],"notes":[],"obstacles":[]}]}}', NULL, 2, 1, 'waiting', false, NULL, '2026-12-21 17:15:30.523524+00'),
	('at_switch', '{"changes":[{"op":"changeColumnType","table":"at_switch","column":"id","type":"bigint"}]}', '32af29383421db2b6aabb78dc16e2ea7f2411d2928d569d936ea46ee780f626c', '{"steps":[{"kind":"transaction","title":"Add the column at_switch._bellows_new_id_3a0281cc3d","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_switch\" add column \"_bellows_new_id_3a0281cc3d\" bigint"],"undo":[{"kind":"transaction","title":"Undo: Add the column at_switch._bellows_new_id_3a0281cc3d","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_switch\" drop column if exists \"_bellows_new_id_3a0281cc3d\""]}],"phase":"expand"},{"kind":"transaction","title":"Keep the old and new columns of at_switch in step","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["create or replace function bellows.sync_9d72e8b6be_last_insert() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  begin\n    new.\"_bellows_new_id_3a0281cc3d\" := (new.\"id\"::bigint);\n  exception when others then\n    new.\"_bellows_new_id_3a0281cc3d\" := null;\n  end;\n  if (new.\"id\" is not null) then\n    while length(coalesce(current_setting(''bellows.turns'', true), '''')) < 32 loop\n      perform set_config(''bellows.turns'', coalesce(current_setting(''bellows.turns'', true), '''') || ''.'', true);\n      exit when pg_try_advisory_xact_lock(hashtextextended(lower(row(''at_switch_pkey''::text, tg_relid, new.\"id\")::text), 0));\n      perform pg_sleep(0.002);\n    end loop;\n  end if;\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9d72e8b6be_last_update() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  if ((new.\"id\" is distinct from old.\"id\" or (new.\"_bellows_new_id_3a0281cc3d\" is null and new.\"id\" is distinct from old.\"id\"))) then\n    begin\n      new.\"_bellows_new_id_3a0281cc3d\" := (new.\"id\"::bigint);\n    exception when others then\n      new.\"_bellows_new_id_3a0281cc3d\" := null;\n    end;\n  end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9d72e8b6be_last_insert()''::regprocedure, ''bellows.sync_9d72e8b6be_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"~bellows_9d72e8b6be_insert\" before insert on \"public\".\"at_switch\" for each row execute function bellows.sync_9d72e8b6be_last_insert()","alter table \"public\".\"at_switch\" enable always trigger \"~bellows_9d72e8b6be_insert\"","create trigger \"~bellows_9d72e8b6be_update\" before update on \"public\".\"at_switch\" for each row when (((new.\"id\" is distinct from old.\"id\" or (new.\"_bellows_new_id_3a0281cc3d\" is null and new.\"id\" is distinct from old.\"id\")) and not (current_setting(''bellows.bypass'', true) is not distinct from ''9d72e8b6be'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_9d72e8b6be_last_update()","alter table \"public\".\"at_switch\" enable always trigger \"~bellows_9d72e8b6be_update\""],"undo":[{"kind":"transaction","title":"Undo: Keep the old and new columns of at_switch in step","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"~bellows_9d72e8b6be_insert\" on \"public\".\"at_switch\"","drop function if exists bellows.sync_9d72e8b6be_last_insert()","drop trigger if exists \"~bellows_9d72e8b6be_update\" on \"public\".\"at_switch\"","drop function if exists bellows.sync_9d72e8b6be_last_update()"]}],"phase":"dual-write"},{"kind":"walk","title":"Fill id in at_switch","walk":{"table":{"schema":"public","name":"at_switch"},"order":"pages","writes":[{"set":"\"_bellows_new_id_3a0281cc3d\" = (\"at_switch\".\"id\"::bigint)","candidates":"\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null","needed":"case when \"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null then num_nonnulls((\"at_switch\".\"id\"::bigint)::bigint) = 1 else false end","bypass":"9d72e8b6be"}],"checks":[]},"audit":{"walks":[{"table":{"schema":"public","name":"at_switch"},"order":"key","writes":[{"set":"\"_bellows_new_id_3a0281cc3d\" = (\"at_switch\".\"id\"::bigint)","candidates":"\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null","needed":"case when \"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null then num_nonnulls((\"at_switch\".\"id\"::bigint)::bigint) = 1 else false end","bypass":"9d72e8b6be"}],"checks":[{"holds":"\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is not distinct from (\"at_switch\".\"id\"::bigint)::bigint","cause":"id is out of step with the columns that it is made from"},{"holds":"\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is not null","cause":"id is required, but comes out null"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_switch\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of at_switch may be out of step.'' as problem\nfrom unnest(array[''~bellows_9d72e8b6be_insert'', ''~bellows_9d72e8b6be_update'']::name[]) wanted, (select ''\"public\".\"at_switch\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_switch\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_switch\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"backfill"},{"kind":"transaction","title":"Refuse writes to at_switch that do not convert","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"share row exclusive"}],"sql":["create or replace function bellows.sync_9d72e8b6be_last_insert() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"_bellows_new_id_3a0281cc3d\" := (new.\"id\"::bigint);\n  if (new.\"id\" is not null) then\n    while length(coalesce(current_setting(''bellows.turns'', true), '''')) < 32 loop\n      perform set_config(''bellows.turns'', coalesce(current_setting(''bellows.turns'', true), '''') || ''.'', true);\n      exit when pg_try_advisory_xact_lock(hashtextextended(lower(row(''at_switch_pkey''::text, tg_relid, new.\"id\")::text), 0));\n      perform pg_sleep(0.002);\n    end loop;\n  end if;\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9d72e8b6be_last_update() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  if ((new.\"id\" is distinct from old.\"id\" or (new.\"_bellows_new_id_3a0281cc3d\" is null and new.\"id\" is distinct from old.\"id\"))) then\n    new.\"_bellows_new_id_3a0281cc3d\" := (new.\"id\"::bigint);\n  end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9d72e8b6be_last_insert()''::regprocedure, ''bellows.sync_9d72e8b6be_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$"],"undo":[{"kind":"transaction","title":"Undo: Refuse writes to at_switch that do not convert","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"share row exclusive"}],"sql":["create or replace function bellows.sync_9d72e8b6be_last_insert() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  begin\n    new.\"_bellows_new_id_3a0281cc3d\" := (new.\"id\"::bigint);\n  exception when others then\n    new.\"_bellows_new_id_3a0281cc3d\" := null;\n  end;\n  if (new.\"id\" is not null) then\n    while length(coalesce(current_setting(''bellows.turns'', true), '''')) < 32 loop\n      perform set_config(''bellows.turns'', coalesce(current_setting(''bellows.turns'', true), '''') || ''.'', true);\n      exit when pg_try_advisory_xact_lock(hashtextextended(lower(row(''at_switch_pkey''::text, tg_relid, new.\"id\")::text), 0));\n      perform pg_sleep(0.002);\n    end loop;\n  end if;\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9d72e8b6be_last_update() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  if ((new.\"id\" is distinct from old.\"id\" or (new.\"_bellows_new_id_3a0281cc3d\" is null and new.\"id\" is distinct from old.\"id\"))) then\n    begin\n      new.\"_bellows_new_id_3a0281cc3d\" := (new.\"id\"::bigint);\n    exception when others then\n      new.\"_bellows_new_id_3a0281cc3d\" := null;\n    end;\n  end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9d72e8b6be_last_insert()''::regprocedure, ''bellows.sync_9d72e8b6be_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$"]}],"audit":{"walks":[{"table":{"schema":"public","name":"at_switch"},"order":"key","writes":[{"set":"\"_bellows_new_id_3a0281cc3d\" = (\"at_switch\".\"id\"::bigint)","candidates":"\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null","needed":"case when \"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null then num_nonnulls((\"at_switch\".\"id\"::bigint)::bigint) = 1 else false end","bypass":"9d72e8b6be"}],"checks":[{"holds":"\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is not distinct from (\"at_switch\".\"id\"::bigint)::bigint","cause":"id is out of step with the columns that it is made from"},{"holds":"\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is not null","cause":"id is required, but comes out null"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_switch\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of at_switch may be out of step.'' as problem\nfrom unnest(array[''~bellows_9d72e8b6be_insert'', ''~bellows_9d72e8b6be_update'']::name[]) wanted, (select ''\"public\".\"at_switch\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_switch\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_switch\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"verify"},{"kind":"walk","title":"Compare every row of at_switch","walk":{"table":{"schema":"public","name":"at_switch"},"order":"key","writes":[{"set":"\"_bellows_new_id_3a0281cc3d\" = (\"at_switch\".\"id\"::bigint)","candidates":"\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null","needed":"case when \"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null then num_nonnulls((\"at_switch\".\"id\"::bigint)::bigint) = 1 else false end","bypass":"9d72e8b6be"}],"checks":[{"holds":"\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is not distinct from (\"at_switch\".\"id\"::bigint)::bigint","cause":"id is out of step with the columns that it is made from"},{"holds":"\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is not null","cause":"id is required, but comes out null"}]},"retreats":true,"phase":"verify"},{"kind":"transaction","title":"Declare that id is not null on at_switch","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_switch\" add constraint \"_bellows_required__bellows_new_id_3a0281cc3d_b704b261d8\" check (\"_bellows_new_id_3a0281cc3d\" is distinct from null) not valid"],"undo":[{"kind":"transaction","title":"Undo: Declare that id is not null on at_switch","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_switch\" drop constraint if exists \"_bellows_required__bellows_new_id_3a0281cc3d_b704b261d8\""]}],"phase":"verify"},{"kind":"statement","title":"Validate that id is not null on at_switch","table":{"schema":"public","name":"at_switch"},"sql":"alter table \"public\".\"at_switch\" validate constraint \"_bellows_required__bellows_new_id_3a0281cc3d_b704b261d8\"","retreats":true,"phase":"verify"},{"kind":"transaction","title":"Make at_switch.id required","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_switch\" alter \"_bellows_new_id_3a0281cc3d\" set not null","alter table \"public\".\"at_switch\" drop constraint if exists \"_bellows_required__bellows_new_id_3a0281cc3d_b704b261d8\""],"undo":[{"kind":"transaction","title":"Undo: Make at_switch.id required","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_switch\" alter \"_bellows_new_id_3a0281cc3d\" drop not null"]}],"phase":"verify"},{"kind":"statement","title":"Build a twin of the index at_switch_pkey on at_switch","table":{"schema":"public","name":"at_switch"},"index":{"schema":"public","name":"_bellows_heir_at_switch_pkey_0096878d06"},"sql":"create unique index concurrently \"_bellows_heir_at_switch_pkey_0096878d06\" on \"public\".\"at_switch\" USING btree (\"_bellows_new_id_3a0281cc3d\")","undo":[{"kind":"statement","title":"Drop the index _bellows_heir_at_switch_pkey_0096878d06","table":{"schema":"public","name":"at_switch"},"sql":"drop index concurrently if exists \"public\".\"_bellows_heir_at_switch_pkey_0096878d06\""}],"phase":"verify"},{"kind":"statement","title":"Analyze the new columns of at_switch","table":{"schema":"public","name":"at_switch"},"sql":"analyze \"public\".\"at_switch\" (\"_bellows_new_id_3a0281cc3d\")","phase":"verify"},{"kind":"gate","gate":"switch-reads","oldShapes":[],"title":"Wait until every instance runs the new release","phase":"switch-reads"},{"kind":"transaction","title":"Switch to the new shape","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_switch\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of at_switch may be out of step.'' as problem\nfrom unnest(array[''~bellows_9d72e8b6be_insert'', ''~bellows_9d72e8b6be_update'']::name[]) wanted, (select ''\"public\".\"at_switch\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_switch\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_switch\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Nothing was hidden or dropped. Roll the plan back and run it again, so that every row is copied anew.'';\n  end if;\nend\n$bellows$","drop trigger if exists \"~bellows_9d72e8b6be_insert\" on \"public\".\"at_switch\"","drop function if exists bellows.sync_9d72e8b6be_last_insert()","drop trigger if exists \"~bellows_9d72e8b6be_update\" on \"public\".\"at_switch\"","drop function if exists bellows.sync_9d72e8b6be_last_update()","do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select distinct format(''%s was made after the plan began, and would be lost with its column.'', pg_describe_object(classid, objid, 0)) as problem\nfrom pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid), lateral (select case classid\n  when ''pg_class''::regclass then (select relname from pg_class where oid = objid and relkind in (''i'', ''I'') and not relispartition)\n  when ''pg_constraint''::regclass then (select conname from pg_constraint where oid = objid and contype <> ''n'' and conparentid = 0 and coninhcount = 0)\n  when ''pg_statistic_ext''::regclass then (select stxname from pg_statistic_ext where oid = objid) end as name) named\nwhere refclassid = ''pg_class''::regclass and refobjid in (select ''\"public\".\"at_switch\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_switch\"''::regclass))\n  and attname = any (array[''id'']::name[])\n  and name <> all (array[''at_switch_pkey'']::name[]) and not starts_with(name, ''_bellows_'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Drop it and run `bellows retry`, then make it again once the plan is done.'';\n  end if;\nend\n$bellows$","do $bellows$\ndeclare drops text; creates text;\nbegin\nwith recursive\nwanted (root, name, heir) as (values (''\"public\".\"at_switch\"''::regclass, ''id''::name, ''_bellows_new_id_3a0281cc3d''::name)),\nmoved as (select a.attrelid, a.attnum, heir from wanted, lateral (select root union select relid from pg_partition_tree(root)) family (member),\n  pg_attribute a where (a.attrelid, a.attname) = (member, name)),\ntied as (select distinct classid, objid from pg_depend join moved on refclassid = ''pg_class''::regclass and (refobjid, refobjsubid) = (attrelid, attnum)),\nabove (oid, depth) as (\n  select ev_class, 0 from tied join pg_rewrite r on classid = ''pg_rewrite''::regclass and r.oid = objid and rulename = ''_RETURN''\n  union select ev_class, depth + 1 from above join pg_depend d on d.refclassid = ''pg_class''::regclass and d.refobjid = above.oid\n    join pg_rewrite r on d.classid = ''pg_rewrite''::regclass and r.oid = d.objid and ev_class <> above.oid and rulename = ''_RETURN'' where depth < 100),\nviews as (select c.*, c.oid::regclass as name, depth from (select oid, max(depth) as depth from above group by oid) deepest join pg_class c using (oid)),\ncolumns as (select a.*, a.attrelid::regclass as owner, heir from pg_attribute a\n  join (select * from moved where heir <> '''' union select oid, null, null from views) chosen\n  on chosen.attrelid = a.attrelid and a.attnum = coalesce(chosen.attnum, a.attnum) and a.attnum > 0),\ntriggers as (select t.*, tgrelid::regclass as owner from pg_trigger t where not tgisinternal and tgparentid = 0\n  and (oid in (select objid from tied where classid = ''pg_trigger''::regclass) or tgrelid in (select oid from views))),\npolicies as (select p.*, polrelid::regclass as owner from pg_policy p where oid in (select objid from tied where classid = ''pg_policy''::regclass)),\nstatistics as (select x.*, format(''%s.%I'', stxnamespace::regnamespace, stxname) as name from pg_statistic_ext x\n  where oid in (select objid from tied where classid = ''pg_statistic_ext''::regclass))\nselect (select coalesce(string_agg(statement, ''; '' order by part, place), '''') from (\n  select 0, 0, format(''drop trigger %I on %s'', tgname, owner) from triggers\n  union all select 1, 0, format(''drop policy %I on %s'', polname, owner) from policies\n  union all select 2, 0, format(''drop statistics %s'', name) from statistics\n  union all select 3, -depth, format(''drop view %s'', name) from views\n  union all select 4, 0, format(''revoke all (%I) on %s from %s'', h.attname, c.owner, case when grantee = 0 then ''public'' else grantee::regrole::text end)\n    from columns c join pg_attribute h on (h.attrelid, h.attname) = (c.attrelid, c.heir), aclexplode(h.attacl)) script (part, place, statement)),\n(select coalesce(string_agg(statement, ''; '' order by part, place), '''') from (\n  select 0, depth, format(''create view %s %s as %s alter view %1$s owner to %4$s'', name, ''with ('' || array_to_string(reloptions, '', '') || '')'',\n    pg_get_viewdef(oid), relowner::regrole) from views\n  union all select 1, 0, ''do '' || quote_literal(format($do$declare who text; begin\n    for who in select distinct case when grantee = 0 then ''public'' else grantee::regrole::text end from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = %1$L::regclass\n    loop execute ''revoke all on '' || %1$L || '' from '' || who; end loop; end$do$, name)) from views\n  union all select 2, 0, format(''grant %s on %s to %s'', privilege_type, name, case when grantee = 0 then ''public'' else grantee::regrole::text end || case when is_grantable then '' with grant option'' else '''' end) from views, aclexplode(coalesce(relacl, acldefault(''r'', relowner)))\n  union all select 3, 0, format(''comment on view %s is %L'', name, obj_description(oid, ''pg_class'')) from views\n  union all select 4, 0, format(''alter view %s alter %I set default %s'', owner, attname, pg_get_expr(adbin, adrelid))\n    from columns join pg_attrdef on (adrelid, adnum) = (attrelid, attnum) where heir is null\n  union all select 5, 0, format(''grant %s (%I) on %s to %s'', privilege_type, attname, owner, case when grantee = 0 then ''public'' else grantee::regrole::text end || case when is_grantable then '' with grant option'' else '''' end) from columns, aclexplode(attacl)\n  union all select 6, 0, format(''comment on column %s.%I is %L'', owner, attname, col_description(attrelid, attnum)) from columns\n    where heir is not null or col_description(attrelid, attnum) is not null\n  union all select 7, 0, format(''alter table only %s alter %I set statistics %s'', owner, attname, attstattarget) from columns where attstattarget >= 0\n  union all select 8, 0, format(''alter table only %s alter %I set (%s)'', owner, attname, option) from columns, unnest(attoptions) option where starts_with(option, ''n_distinct'')\n  union all select 9, 0, ''do '' || quote_literal(format($do$begin\n      if exists (select from pg_constraint where oid = %4$s) then alter table %1$s rename constraint %3$I to _bellows_kept_%4$s; end if;\n      alter table %1$s rename constraint %2$I to %3$I; comment on constraint %3$I on %1$s is %5$L; end$do$,\n      c.owner, theirs.conname, ours.conname, ours.oid, obj_description(ours.oid, ''pg_constraint''))) from columns c\n    join pg_attribute h on (h.attrelid, h.attname) = (c.attrelid, c.heir)\n    join pg_constraint ours on (ours.conrelid, ours.contype, ours.conkey, ours.coninhcount) = (c.attrelid, ''n'', array[c.attnum], 0)\n    join pg_constraint theirs on (theirs.conrelid, theirs.contype, theirs.conkey) = (c.attrelid, ''n'', array[h.attnum])\n  union all select 10, 0, format(''%s; alter statistics %s owner to %s; comment on statistics %2$s is %4$L'', pg_get_statisticsobjdef(oid), name,\n    stxowner::regrole, obj_description(oid, ''pg_statistic_ext'')) from statistics\n  union all select 11, 0, format(''create policy %I on %s as %s for %s to %s %s %s; comment on policy %1$I on %2$s is %8$L'', polname, owner,\n    case when polpermissive then ''permissive'' else ''restrictive'' end,\n    case polcmd when ''r'' then ''select'' when ''a'' then ''insert'' when ''w'' then ''update'' when ''d'' then ''delete'' else ''all'' end,\n    (select string_agg(case when grantee = 0 then ''public'' else grantee::regrole::text end, '', '') from unnest(polroles) grantee),\n    ''using ('' || pg_get_expr(polqual, polrelid) || '')'', ''with check ('' || pg_get_expr(polwithcheck, polrelid) || '')'',\n    obj_description(oid, ''pg_policy'')) from policies\n  union all select 12, 0, format(''%s; comment on trigger %I on %s is %L'', pg_get_triggerdef(oid), tgname, owner, obj_description(oid, ''pg_trigger'')) from triggers\n  union all select 13, 0, format(''alter table %s %s trigger %I'', owner,\n    case tgenabled when ''D'' then ''disable'' when ''R'' then ''enable replica'' else ''enable always'' end, tgname) from triggers where tgenabled <> ''O'') script (part, place, statement)) into drops, creates;\nperform set_config(''bellows.put_back'', creates, true);\nexecute drops;\nend\n$bellows$","alter table \"public\".\"at_switch\" drop constraint if exists \"at_switch_pkey\"","alter table \"public\".\"at_switch\" rename column \"id\" to \"_bellows_old_id_cda9269057\"","alter table \"public\".\"at_switch\" rename column \"_bellows_new_id_3a0281cc3d\" to \"id\"","alter table \"public\".\"at_switch\" alter \"_bellows_old_id_cda9269057\" set default null","alter table \"public\".\"at_switch\" alter \"id\" drop default","alter table \"public\".\"at_switch\" alter \"_bellows_old_id_cda9269057\" drop not null","alter table \"public\".\"at_switch\" add constraint \"at_switch_pkey\" primary key using index \"_bellows_heir_at_switch_pkey_0096878d06\"","do $bellows$\nbegin execute current_setting(''bellows.put_back''); end\n$bellows$","create or replace function bellows.sync_9d72e8b6be_first_insert() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  if (new.\"_bellows_old_id_cda9269057\" is not null) then\n    declare\n      bellows_holds boolean;\n    begin\n      begin\n        bellows_holds := (new.\"id\" is not null or (new.\"id\" is not null and new.\"_bellows_old_id_cda9269057\" is not distinct from (new.\"id\"::integer)::integer));\n      exception when others then\n        bellows_holds := false;\n      end;\n      if (not bellows_holds) then\n        new.\"id\" := (new.\"_bellows_old_id_cda9269057\"::bigint);\n      end if;\n    end;\n  end if;\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9d72e8b6be_last_insert() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  begin\n    new.\"_bellows_old_id_cda9269057\" := (new.\"id\"::integer);\n    if (not (new.\"id\" is not distinct from (new.\"_bellows_old_id_cda9269057\"::bigint)::bigint)) then\n      raise data_exception using message = ''The value of id does not fit the type that it is going back to'';\n    end if;\n  exception when others then\n    new.\"_bellows_old_id_cda9269057\" := null;\n  end;\n  if (new.\"_bellows_old_id_cda9269057\" is not null) then\n    while length(coalesce(current_setting(''bellows.turns'', true), '''')) < 32 loop\n      perform set_config(''bellows.turns'', coalesce(current_setting(''bellows.turns'', true), '''') || ''.'', true);\n      exit when pg_try_advisory_xact_lock(hashtextextended(lower(row(''at_switch_pkey''::text, tg_relid, new.\"_bellows_old_id_cda9269057\")::text), 0));\n      perform pg_sleep(0.002);\n    end loop;\n  end if;\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9d72e8b6be_last_update() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  if ((new.\"id\" is distinct from old.\"id\" or (new.\"_bellows_old_id_cda9269057\" is null and new.\"_bellows_old_id_cda9269057\" is distinct from old.\"_bellows_old_id_cda9269057\"))) then\n    begin\n      new.\"_bellows_old_id_cda9269057\" := (new.\"id\"::integer);\n      if (not (new.\"id\" is not distinct from (new.\"_bellows_old_id_cda9269057\"::bigint)::bigint)) then\n        raise data_exception using message = ''The value of id does not fit the type that it is going back to'';\n      end if;\n    exception when others then\n      new.\"_bellows_old_id_cda9269057\" := null;\n    end;\n  end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9d72e8b6be_first_insert()''::regprocedure, ''bellows.sync_9d72e8b6be_last_insert()''::regprocedure, ''bellows.sync_9d72e8b6be_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_9d72e8b6be_insert\" before insert on \"public\".\"at_switch\" for each row when (new.\"_bellows_old_id_cda9269057\" is not null) execute function bellows.sync_9d72e8b6be_first_insert()","alter table \"public\".\"at_switch\" enable always trigger \"!bellows_9d72e8b6be_insert\"","create trigger \"~bellows_9d72e8b6be_insert\" before insert on \"public\".\"at_switch\" for each row execute function bellows.sync_9d72e8b6be_last_insert()","alter table \"public\".\"at_switch\" enable always trigger \"~bellows_9d72e8b6be_insert\"","create trigger \"~bellows_9d72e8b6be_update\" before update on \"public\".\"at_switch\" for each row when (((new.\"id\" is distinct from old.\"id\" or (new.\"_bellows_old_id_cda9269057\" is null and new.\"_bellows_old_id_cda9269057\" is distinct from old.\"_bellows_old_id_cda9269057\")) and not (current_setting(''bellows.bypass'', true) is not distinct from ''9d72e8b6be'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_9d72e8b6be_last_update()","alter table \"public\".\"at_switch\" enable always trigger \"~bellows_9d72e8b6be_update\""],"undo":[{"kind":"transaction","title":"Refuse writes to at_switch that do not convert back","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"share row exclusive"}],"sql":["create or replace function bellows.sync_9d72e8b6be_first_insert() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  if (new.\"_bellows_old_id_cda9269057\" is not null) then\n    declare\n      bellows_holds boolean;\n    begin\n      begin\n        bellows_holds := (new.\"id\" is not null or (new.\"id\" is not null and new.\"_bellows_old_id_cda9269057\" is not distinct from (new.\"id\"::integer)::integer));\n      exception when others then\n        bellows_holds := false;\n      end;\n      if (not bellows_holds) then\n        new.\"id\" := (new.\"_bellows_old_id_cda9269057\"::bigint);\n      end if;\n    end;\n  end if;\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9d72e8b6be_last_insert() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"_bellows_old_id_cda9269057\" := (new.\"id\"::integer);\n  if (not (new.\"id\" is not distinct from (new.\"_bellows_old_id_cda9269057\"::bigint)::bigint)) then\n    raise data_exception using message = ''The value of id does not fit the type that it is going back to'';\n  end if;\n  if (new.\"_bellows_old_id_cda9269057\" is not null) then\n    while length(coalesce(current_setting(''bellows.turns'', true), '''')) < 32 loop\n      perform set_config(''bellows.turns'', coalesce(current_setting(''bellows.turns'', true), '''') || ''.'', true);\n      exit when pg_try_advisory_xact_lock(hashtextextended(lower(row(''at_switch_pkey''::text, tg_relid, new.\"_bellows_old_id_cda9269057\")::text), 0));\n      perform pg_sleep(0.002);\n    end loop;\n  end if;\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9d72e8b6be_last_update() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  if ((new.\"id\" is distinct from old.\"id\" or (new.\"_bellows_old_id_cda9269057\" is null and new.\"_bellows_old_id_cda9269057\" is distinct from old.\"_bellows_old_id_cda9269057\"))) then\n    new.\"_bellows_old_id_cda9269057\" := (new.\"id\"::integer);\n    if (not (new.\"id\" is not distinct from (new.\"_bellows_old_id_cda9269057\"::bigint)::bigint)) then\n      raise data_exception using message = ''The value of id does not fit the type that it is going back to'';\n    end if;\n  end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9d72e8b6be_first_insert()''::regprocedure, ''bellows.sync_9d72e8b6be_last_insert()''::regprocedure, ''bellows.sync_9d72e8b6be_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$"],"undo":[{"kind":"transaction","title":"Undo: Refuse writes to at_switch that do not convert back","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"share row exclusive"}],"sql":["create or replace function bellows.sync_9d72e8b6be_first_insert() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  if (new.\"_bellows_old_id_cda9269057\" is not null) then\n    declare\n      bellows_holds boolean;\n    begin\n      begin\n        bellows_holds := (new.\"id\" is not null or (new.\"id\" is not null and new.\"_bellows_old_id_cda9269057\" is not distinct from (new.\"id\"::integer)::integer));\n      exception when others then\n        bellows_holds := false;\n      end;\n      if (not bellows_holds) then\n        new.\"id\" := (new.\"_bellows_old_id_cda9269057\"::bigint);\n      end if;\n    end;\n  end if;\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9d72e8b6be_last_insert() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  begin\n    new.\"_bellows_old_id_cda9269057\" := (new.\"id\"::integer);\n    if (not (new.\"id\" is not distinct from (new.\"_bellows_old_id_cda9269057\"::bigint)::bigint)) then\n      raise data_exception using message = ''The value of id does not fit the type that it is going back to'';\n    end if;\n  exception when others then\n    new.\"_bellows_old_id_cda9269057\" := null;\n  end;\n  if (new.\"_bellows_old_id_cda9269057\" is not null) then\n    while length(coalesce(current_setting(''bellows.turns'', true), '''')) < 32 loop\n      perform set_config(''bellows.turns'', coalesce(current_setting(''bellows.turns'', true), '''') || ''.'', true);\n      exit when pg_try_advisory_xact_lock(hashtextextended(lower(row(''at_switch_pkey''::text, tg_relid, new.\"_bellows_old_id_cda9269057\")::text), 0));\n      perform pg_sleep(0.002);\n    end loop;\n  end if;\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9d72e8b6be_last_update() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  if ((new.\"id\" is distinct from old.\"id\" or (new.\"_bellows_old_id_cda9269057\" is null and new.\"_bellows_old_id_cda9269057\" is distinct from old.\"_bellows_old_id_cda9269057\"))) then\n    begin\n      new.\"_bellows_old_id_cda9269057\" := (new.\"id\"::integer);\n      if (not (new.\"id\" is not distinct from (new.\"_bellows_old_id_cda9269057\"::bigint)::bigint)) then\n        raise data_exception using message = ''The value of id does not fit the type that it is going back to'';\n      end if;\n    exception when others then\n      new.\"_bellows_old_id_cda9269057\" := null;\n    end;\n  end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9d72e8b6be_first_insert()''::regprocedure, ''bellows.sync_9d72e8b6be_last_insert()''::regprocedure, ''bellows.sync_9d72e8b6be_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$"]}]},{"kind":"walk","title":"Check that every row of at_switch converts back","walk":{"table":{"schema":"public","name":"at_switch"},"order":"key","writes":[],"checks":[{"holds":"case when (\"at_switch\".\"id\" is null or \"at_switch\".\"_bellows_old_id_cda9269057\" is not null) then true when \"at_switch\".\"id\" is not distinct from (\"at_switch\".\"_bellows_old_id_cda9269057\"::bigint)::bigint then true else false end","cause":"id has a value that its old type cannot hold"}]},"retreats":true},{"kind":"transaction","title":"Declare that id is not null on at_switch","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_switch\" add constraint \"_bellows_required__bellows_old_id_cda9269057_c9b957ac26\" check (\"_bellows_old_id_cda9269057\" is distinct from null) not valid"],"undo":[{"kind":"transaction","title":"Undo: Declare that id is not null on at_switch","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_switch\" drop constraint if exists \"_bellows_required__bellows_old_id_cda9269057_c9b957ac26\""]}]},{"kind":"statement","title":"Validate that id is not null on at_switch","table":{"schema":"public","name":"at_switch"},"sql":"alter table \"public\".\"at_switch\" validate constraint \"_bellows_required__bellows_old_id_cda9269057_c9b957ac26\"","retreats":true},{"kind":"transaction","title":"Make at_switch.id required","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_switch\" alter \"_bellows_old_id_cda9269057\" set not null","alter table \"public\".\"at_switch\" drop constraint if exists \"_bellows_required__bellows_old_id_cda9269057_c9b957ac26\""],"undo":[{"kind":"transaction","title":"Undo: Make at_switch.id required","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"at_switch\" alter \"_bellows_old_id_cda9269057\" drop not null"]}]},{"kind":"statement","title":"Build a twin of the index at_switch_pkey on at_switch","table":{"schema":"public","name":"at_switch"},"index":{"schema":"public","name":"_bellows_heir_at_switch_pkey_0096878d06"},"sql":"create unique index concurrently \"_bellows_heir_at_switch_pkey_0096878d06\" on \"public\".\"at_switch\" USING btree (\"_bellows_old_id_cda9269057\")","undo":[{"kind":"statement","title":"Drop the index _bellows_heir_at_switch_pkey_0096878d06","table":{"schema":"public","name":"at_switch"},"sql":"drop index concurrently if exists \"public\".\"_bellows_heir_at_switch_pkey_0096878d06\""}]},{"kind":"transaction","title":"Switch back to the old shape","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_9d72e8b6be_insert\" on \"public\".\"at_switch\"","drop function if exists bellows.sync_9d72e8b6be_first_insert()","drop trigger if exists \"~bellows_9d72e8b6be_insert\" on \"public\".\"at_switch\"","drop function if exists bellows.sync_9d72e8b6be_last_insert()","drop trigger if exists \"~bellows_9d72e8b6be_update\" on \"public\".\"at_switch\"","drop function if exists bellows.sync_9d72e8b6be_last_update()","do $bellows$\ndeclare drops text; creates text;\nbegin\nwith recursive\nwanted (root, name, heir) as (values (''\"public\".\"at_switch\"''::regclass, ''id''::name, ''_bellows_old_id_cda9269057''::name)),\nmoved as (select a.attrelid, a.attnum, heir from wanted, lateral (select root union select relid from pg_partition_tree(root)) family (member),\n  pg_attribute a where (a.attrelid, a.attname) = (member, name)),\ntied as (select distinct classid, objid from pg_depend join moved on refclassid = ''pg_class''::regclass and (refobjid, refobjsubid) = (attrelid, attnum)),\nabove (oid, depth) as (\n  select ev_class, 0 from tied join pg_rewrite r on classid = ''pg_rewrite''::regclass and r.oid = objid and rulename = ''_RETURN''\n  union select ev_class, depth + 1 from above join pg_depend d on d.refclassid = ''pg_class''::regclass and d.refobjid = above.oid\n    join pg_rewrite r on d.classid = ''pg_rewrite''::regclass and r.oid = d.objid and ev_class <> above.oid and rulename = ''_RETURN'' where depth < 100),\nviews as (select c.*, c.oid::regclass as name, depth from (select oid, max(depth) as depth from above group by oid) deepest join pg_class c using (oid)),\ncolumns as (select a.*, a.attrelid::regclass as owner, heir from pg_attribute a\n  join (select * from moved where heir <> '''' union select oid, null, null from views) chosen\n  on chosen.attrelid = a.attrelid and a.attnum = coalesce(chosen.attnum, a.attnum) and a.attnum > 0),\ntriggers as (select t.*, tgrelid::regclass as owner from pg_trigger t where not tgisinternal and tgparentid = 0\n  and (oid in (select objid from tied where classid = ''pg_trigger''::regclass) or tgrelid in (select oid from views))),\npolicies as (select p.*, polrelid::regclass as owner from pg_policy p where oid in (select objid from tied where classid = ''pg_policy''::regclass)),\nstatistics as (select x.*, format(''%s.%I'', stxnamespace::regnamespace, stxname) as name from pg_statistic_ext x\n  where oid in (select objid from tied where classid = ''pg_statistic_ext''::regclass))\nselect (select coalesce(string_agg(statement, ''; '' order by part, place), '''') from (\n  select 0, 0, format(''drop trigger %I on %s'', tgname, owner) from triggers\n  union all select 1, 0, format(''drop policy %I on %s'', polname, owner) from policies\n  union all select 2, 0, format(''drop statistics %s'', name) from statistics\n  union all select 3, -depth, format(''drop view %s'', name) from views\n  union all select 4, 0, format(''revoke all (%I) on %s from %s'', h.attname, c.owner, case when grantee = 0 then ''public'' else grantee::regrole::text end)\n    from columns c join pg_attribute h on (h.attrelid, h.attname) = (c.attrelid, c.heir), aclexplode(h.attacl)) script (part, place, statement)),\n(select coalesce(string_agg(statement, ''; '' order by part, place), '''') from (\n  select 0, depth, format(''create view %s %s as %s alter view %1$s owner to %4$s'', name, ''with ('' || array_to_string(reloptions, '', '') || '')'',\n    pg_get_viewdef(oid), relowner::regrole) from views\n  union all select 1, 0, ''do '' || quote_literal(format($do$declare who text; begin\n    for who in select distinct case when grantee = 0 then ''public'' else grantee::regrole::text end from pg_class, aclexplode(coalesce(relacl, acldefault(''r'', relowner))) where oid = %1$L::regclass\n    loop execute ''revoke all on '' || %1$L || '' from '' || who; end loop; end$do$, name)) from views\n  union all select 2, 0, format(''grant %s on %s to %s'', privilege_type, name, case when grantee = 0 then ''public'' else grantee::regrole::text end || case when is_grantable then '' with grant option'' else '''' end) from views, aclexplode(coalesce(relacl, acldefault(''r'', relowner)))\n  union all select 3, 0, format(''comment on view %s is %L'', name, obj_description(oid, ''pg_class'')) from views\n  union all select 4, 0, format(''alter view %s alter %I set default %s'', owner, attname, pg_get_expr(adbin, adrelid))\n    from columns join pg_attrdef on (adrelid, adnum) = (attrelid, attnum) where heir is null\n  union all select 5, 0, format(''grant %s (%I) on %s to %s'', privilege_type, attname, owner, case when grantee = 0 then ''public'' else grantee::regrole::text end || case when is_grantable then '' with grant option'' else '''' end) from columns, aclexplode(attacl)\n  union all select 6, 0, format(''comment on column %s.%I is %L'', owner, attname, col_description(attrelid, attnum)) from columns\n    where heir is not null or col_description(attrelid, attnum) is not null\n  union all select 7, 0, format(''alter table only %s alter %I set statistics %s'', owner, attname, attstattarget) from columns where attstattarget >= 0\n  union all select 8, 0, format(''alter table only %s alter %I set (%s)'', owner, attname, option) from columns, unnest(attoptions) option where starts_with(option, ''n_distinct'')\n  union all select 9, 0, ''do '' || quote_literal(format($do$begin\n      if exists (select from pg_constraint where oid = %4$s) then alter table %1$s rename constraint %3$I to _bellows_kept_%4$s; end if;\n      alter table %1$s rename constraint %2$I to %3$I; comment on constraint %3$I on %1$s is %5$L; end$do$,\n      c.owner, theirs.conname, ours.conname, ours.oid, obj_description(ours.oid, ''pg_constraint''))) from columns c\n    join pg_attribute h on (h.attrelid, h.attname) = (c.attrelid, c.heir)\n    join pg_constraint ours on (ours.conrelid, ours.contype, ours.conkey, ours.coninhcount) = (c.attrelid, ''n'', array[c.attnum], 0)\n    join pg_constraint theirs on (theirs.conrelid, theirs.contype, theirs.conkey) = (c.attrelid, ''n'', array[h.attnum])\n  union all select 10, 0, format(''%s; alter statistics %s owner to %s; comment on statistics %2$s is %4$L'', pg_get_statisticsobjdef(oid), name,\n    stxowner::regrole, obj_description(oid, ''pg_statistic_ext'')) from statistics\n  union all select 11, 0, format(''create policy %I on %s as %s for %s to %s %s %s; comment on policy %1$I on %2$s is %8$L'', polname, owner,\n    case when polpermissive then ''permissive'' else ''restrictive'' end,\n    case polcmd when ''r'' then ''select'' when ''a'' then ''insert'' when ''w'' then ''update'' when ''d'' then ''delete'' else ''all'' end,\n    (select string_agg(case when grantee = 0 then ''public'' else grantee::regrole::text end, '', '') from unnest(polroles) grantee),\n    ''using ('' || pg_get_expr(polqual, polrelid) || '')'', ''with check ('' || pg_get_expr(polwithcheck, polrelid) || '')'',\n    obj_description(oid, ''pg_policy'')) from policies\n  union all select 12, 0, format(''%s; comment on trigger %I on %s is %L'', pg_get_triggerdef(oid), tgname, owner, obj_description(oid, ''pg_trigger'')) from triggers\n  union all select 13, 0, format(''alter table %s %s trigger %I'', owner,\n    case tgenabled when ''D'' then ''disable'' when ''R'' then ''enable replica'' else ''enable always'' end, tgname) from triggers where tgenabled <> ''O'') script (part, place, statement)) into drops, creates;\nperform set_config(''bellows.put_back'', creates, true);\nexecute drops;\nend\n$bellows$","alter table \"public\".\"at_switch\" drop constraint if exists \"at_switch_pkey\"","alter table \"public\".\"at_switch\" rename column \"id\" to \"_bellows_new_id_3a0281cc3d\"","alter table \"public\".\"at_switch\" rename column \"_bellows_old_id_cda9269057\" to \"id\"","alter table \"public\".\"at_switch\" alter \"_bellows_new_id_3a0281cc3d\" set default null","alter table \"public\".\"at_switch\" alter \"id\" drop default","alter table \"public\".\"at_switch\" alter \"_bellows_new_id_3a0281cc3d\" drop not null","alter table \"public\".\"at_switch\" add constraint \"at_switch_pkey\" primary key using index \"_bellows_heir_at_switch_pkey_0096878d06\"","do $bellows$\nbegin execute current_setting(''bellows.put_back''); end\n$bellows$","create or replace function bellows.sync_9d72e8b6be_last_insert() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"_bellows_new_id_3a0281cc3d\" := (new.\"id\"::bigint);\n  if (new.\"id\" is not null) then\n    while length(coalesce(current_setting(''bellows.turns'', true), '''')) < 32 loop\n      perform set_config(''bellows.turns'', coalesce(current_setting(''bellows.turns'', true), '''') || ''.'', true);\n      exit when pg_try_advisory_xact_lock(hashtextextended(lower(row(''at_switch_pkey''::text, tg_relid, new.\"id\")::text), 0));\n      perform pg_sleep(0.002);\n    end loop;\n  end if;\n  return new;\nend\n$bellows$","create or replace function bellows.sync_9d72e8b6be_last_update() returns trigger language plpgsql set search_path = \"public\", pg_temp set timezone = ''UTC'' set datestyle = ''ISO, MDY'' set intervalstyle = ''postgres'' set extra_float_digits = ''3'' set bytea_output = ''hex'' set standard_conforming_strings = ''on'' as $bellows$\n#variable_conflict use_column\nbegin\n  if ((new.\"id\" is distinct from old.\"id\" or (new.\"_bellows_new_id_3a0281cc3d\" is null and new.\"id\" is distinct from old.\"id\"))) then\n    new.\"_bellows_new_id_3a0281cc3d\" := (new.\"id\"::bigint);\n  end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_9d72e8b6be_last_insert()''::regprocedure, ''bellows.sync_9d72e8b6be_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"~bellows_9d72e8b6be_insert\" before insert on \"public\".\"at_switch\" for each row execute function bellows.sync_9d72e8b6be_last_insert()","alter table \"public\".\"at_switch\" enable always trigger \"~bellows_9d72e8b6be_insert\"","create trigger \"~bellows_9d72e8b6be_update\" before update on \"public\".\"at_switch\" for each row when (((new.\"id\" is distinct from old.\"id\" or (new.\"_bellows_new_id_3a0281cc3d\" is null and new.\"id\" is distinct from old.\"id\")) and not (current_setting(''bellows.bypass'', true) is not distinct from ''9d72e8b6be'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_9d72e8b6be_last_update()","alter table \"public\".\"at_switch\" enable always trigger \"~bellows_9d72e8b6be_update\""]}],"outlastsSnapshots":true,"audit":{"walks":[{"table":{"schema":"public","name":"at_switch"},"order":"key","writes":[{"set":"\"id\" = (\"at_switch\".\"_bellows_old_id_cda9269057\"::bigint)","candidates":"\"at_switch\".\"id\" is null","needed":"case when \"at_switch\".\"id\" is null then num_nonnulls((\"at_switch\".\"_bellows_old_id_cda9269057\"::bigint)::bigint) = 1 else false end","bypass":"9d72e8b6be"}],"checks":[{"holds":"\"at_switch\".\"id\" is not distinct from (\"at_switch\".\"_bellows_old_id_cda9269057\"::bigint)::bigint","cause":"id is out of step with the columns that it is made from"},{"holds":"\"at_switch\".\"id\" is not null","cause":"id is required, but comes out null"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_switch\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of at_switch may be out of step.'' as problem\nfrom unnest(array[''!bellows_9d72e8b6be_insert'', ''~bellows_9d72e8b6be_insert'', ''~bellows_9d72e8b6be_update'']::name[]) wanted, (select ''\"public\".\"at_switch\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_switch\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_switch\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"switch-reads"},{"kind":"gate","gate":"contract","oldShapes":[{"table":{"schema":"public","name":"at_switch"},"others":[],"columns":["_bellows_old_id_cda9269057"]}],"title":"Wait until the way back is no longer needed","phase":"contract"},{"kind":"transaction","title":"Drop the old shape and the triggers","locks":[{"table":{"schema":"public","name":"at_switch"},"mode":"access exclusive"}],"sql":["do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_switch\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of at_switch may be out of step.'' as problem\nfrom unnest(array[''!bellows_9d72e8b6be_insert'', ''~bellows_9d72e8b6be_insert'', ''~bellows_9d72e8b6be_update'']::name[]) wanted, (select ''\"public\".\"at_switch\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_switch\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"at_switch\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Nothing was hidden or dropped. Roll the plan back and run it again, so that every row is copied anew.'';\n  end if;\nend\n$bellows$","drop trigger if exists \"!bellows_9d72e8b6be_insert\" on \"public\".\"at_switch\"","drop function if exists bellows.sync_9d72e8b6be_first_insert()","drop trigger if exists \"~bellows_9d72e8b6be_insert\" on \"public\".\"at_switch\"","drop function if exists bellows.sync_9d72e8b6be_last_insert()","drop trigger if exists \"~bellows_9d72e8b6be_update\" on \"public\".\"at_switch\"","drop function if exists bellows.sync_9d72e8b6be_last_update()","do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select distinct format(''%s was made after the plan began, and would be lost with its column.'', pg_describe_object(classid, objid, 0)) as problem\nfrom pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid), lateral (select case classid\n  when ''pg_class''::regclass then (select relname from pg_class where oid = objid and relkind in (''i'', ''I'') and not relispartition)\n  when ''pg_constraint''::regclass then (select conname from pg_constraint where oid = objid and contype <> ''n'' and conparentid = 0 and coninhcount = 0)\n  when ''pg_statistic_ext''::regclass then (select stxname from pg_statistic_ext where oid = objid) end as name) named\nwhere refclassid = ''pg_class''::regclass and refobjid in (select ''\"public\".\"at_switch\"''::regclass union select relid from pg_partition_tree(''\"public\".\"at_switch\"''::regclass))\n  and attname = any (array[''_bellows_old_id_cda9269057'']::name[])\n  and name <> all (array[''at_switch_pkey'']::name[]) and not starts_with(name, ''_bellows_'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Drop it and run `bellows retry`, then make it again once the plan is done.'';\n  end if;\nend\n$bellows$","alter table \"public\".\"at_switch\" drop column \"_bellows_old_id_cda9269057\""],"audit":{"walks":[],"queries":[]},"phase":"contract"}],"footprint":{"changes":[["\"public\".\"at_switch\"","id"]],"uses":[["\"public\".\"at_switch\"","id"],["\"public\".\"at_switch\"","#at_switch_pkey"],["\"public\".\"at_switch\"","_bellows_new_id_3a0281cc3d"]]},"warnings":["at_switch.id becomes the table''s last column. Every INSERT and COPY must list its columns by `contract`.","A named prepared statement that returns at_switch.id fails with 0A000 at `switch-reads`, until it is prepared again. The `pg` driver returns bigint as a string.","A named prepared `select *` from at_switch fails with 0A000 each time its columns change, until it is prepared again."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[{"op":"changeColumnType","table":"at_switch","column":"id","type":"integer","schema":"public"}],"first":[],"attachments":[],"attachLast":true,"required":[],"archives":[],"losses":[],"notes":[],"obstacles":[]}]}', NULL, 1, 10, 'waiting', false, NULL, '2026-12-21 17:15:29.228204+00'),
	('reverting', '{"changes":[{"op":"renameColumn","table":"reverting","from":"name","to":"title"}]}', '47ef9be3c3a45b3e0e714ad0aaccaa0bffff0c87cff9ea1e8b3fc2fca7b973f7', '{"steps":[{"kind":"transaction","title":"Add the column reverting.title","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"reverting\" add column \"title\" text"],"undo":[{"kind":"transaction","title":"Undo: Add the column reverting.title","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"reverting\" drop column if exists \"title\""]}],"phase":"expand"},{"kind":"transaction","title":"Keep the old and new columns of reverting in step","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["create or replace function bellows.sync_994657f52d_first_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_994657f52d_first_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_994657f52d_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_994657f52d_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_994657f52d_first_insert()''::regprocedure, ''bellows.sync_994657f52d_first_update()''::regprocedure, ''bellows.sync_994657f52d_last_insert()''::regprocedure, ''bellows.sync_994657f52d_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_994657f52d_insert\" before insert on \"public\".\"reverting\" for each row when (new.\"title\" is not null) execute function bellows.sync_994657f52d_first_insert()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_insert\"","create trigger \"!bellows_994657f52d_update\" before update on \"public\".\"reverting\" for each row when (((new.\"title\" is distinct from old.\"title\" and not ((new.\"name\" is distinct from old.\"name\" and new.\"title\" is null))) and not (current_setting(''bellows.bypass'', true) is not distinct from ''994657f52d'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_994657f52d_first_update()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_update\"","create trigger \"~bellows_994657f52d_insert\" before insert on \"public\".\"reverting\" for each row when (not (new.\"title\" is not distinct from new.\"name\"::text)) execute function bellows.sync_994657f52d_last_insert()","alter table \"public\".\"reverting\" enable always trigger \"~bellows_994657f52d_insert\"","create trigger \"~bellows_994657f52d_update\" before update on \"public\".\"reverting\" for each row when (((((new.\"name\" is distinct from old.\"name\" or new.\"title\" is distinct from old.\"title\") or (new.\"title\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"title\" is not distinct from new.\"name\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''994657f52d'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_994657f52d_last_update()","alter table \"public\".\"reverting\" enable always trigger \"~bellows_994657f52d_update\""],"undo":[{"kind":"transaction","title":"Undo: Keep the old and new columns of reverting in step","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_994657f52d_insert\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_first_insert()","drop trigger if exists \"!bellows_994657f52d_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_first_update()","drop trigger if exists \"~bellows_994657f52d_insert\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_insert()","drop trigger if exists \"~bellows_994657f52d_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_update()"]}],"phase":"dual-write"},{"kind":"walk","title":"Fill title in reverting","walk":{"table":{"schema":"public","name":"reverting"},"order":"pages","writes":[{"set":"\"title\" = \"reverting\".\"name\"","candidates":"(\"reverting\".\"title\" is null and \"reverting\".\"name\" is not null)","needed":"(\"reverting\".\"title\" is null and \"reverting\".\"name\" is not null)","bypass":"994657f52d"}],"checks":[]},"audit":{"walks":[{"table":{"schema":"public","name":"reverting"},"order":"key","writes":[{"set":"\"title\" = \"reverting\".\"name\"","candidates":"(\"reverting\".\"title\" is null and \"reverting\".\"name\" is not null)","needed":"(\"reverting\".\"title\" is null and \"reverting\".\"name\" is not null)","bypass":"994657f52d"}],"checks":[{"holds":"\"reverting\".\"title\" is not distinct from \"reverting\".\"name\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"reverting\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of reverting may be out of step.'' as problem\nfrom unnest(array[''!bellows_994657f52d_insert'', ''!bellows_994657f52d_update'', ''~bellows_994657f52d_insert'', ''~bellows_994657f52d_update'']::name[]) wanted, (select ''\"public\".\"reverting\"''::regclass union select relid from pg_partition_tree(''\"public\".\"reverting\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"reverting\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"backfill"},{"kind":"walk","title":"Compare every row of reverting","walk":{"table":{"schema":"public","name":"reverting"},"order":"key","writes":[{"set":"\"title\" = \"reverting\".\"name\"","candidates":"(\"reverting\".\"title\" is null and \"reverting\".\"name\" is not null)","needed":"(\"reverting\".\"title\" is null and \"reverting\".\"name\" is not null)","bypass":"994657f52d"}],"checks":[{"holds":"\"reverting\".\"title\" is not distinct from \"reverting\".\"name\"::text","cause":"title differs from name"}]},"retreats":false,"audit":{"walks":[{"table":{"schema":"public","name":"reverting"},"order":"key","writes":[{"set":"\"title\" = \"reverting\".\"name\"","candidates":"(\"reverting\".\"title\" is null and \"reverting\".\"name\" is not null)","needed":"(\"reverting\".\"title\" is null and \"reverting\".\"name\" is not null)","bypass":"994657f52d"}],"checks":[{"holds":"\"reverting\".\"title\" is not distinct from \"reverting\".\"name\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"reverting\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of reverting may be out of step.'' as problem\nfrom unnest(array[''!bellows_994657f52d_insert'', ''!bellows_994657f52d_update'', ''~bellows_994657f52d_insert'', ''~bellows_994657f52d_update'']::name[]) wanted, (select ''\"public\".\"reverting\"''::regclass union select relid from pg_partition_tree(''\"public\".\"reverting\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"reverting\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"verify"},{"kind":"statement","title":"Analyze the new columns of reverting","table":{"schema":"public","name":"reverting"},"sql":"analyze \"public\".\"reverting\" (\"title\")","phase":"verify"},{"kind":"transaction","title":"Count the writes to the old shape of reverting","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"share row exclusive"}],"sql":["create sequence \"bellows\".\"sync_994657f52d_writes\"","create function bellows.sync_994657f52d_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_994657f52d_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_994657f52d_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_994657f52d_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_994657f52d_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_994657f52d_count_insert\" before insert on \"public\".\"reverting\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_994657f52d_count()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_count_insert\"","create trigger \"!bellows_994657f52d_count_update\" before update of \"name\" on \"public\".\"reverting\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_994657f52d_count()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_count_update\""],"undo":[{"kind":"transaction","title":"Undo: Count the writes to the old shape of reverting","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_994657f52d_count_insert\" on \"public\".\"reverting\"","drop trigger if exists \"!bellows_994657f52d_count_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_count()","drop sequence if exists \"bellows\".\"sync_994657f52d_writes\""]}],"phase":"verify"},{"kind":"gate","gate":"switch-reads","oldShapes":[{"table":{"schema":"public","name":"reverting"},"others":[],"columns":["name"],"counter":{"schema":"bellows","name":"sync_994657f52d_writes"}}],"title":"Wait until every instance runs the new release","phase":"switch-reads"},{"kind":"transaction","title":"Switch to the new shape","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"reverting\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of reverting may be out of step.'' as problem\nfrom unnest(array[''!bellows_994657f52d_insert'', ''!bellows_994657f52d_update'', ''~bellows_994657f52d_insert'', ''~bellows_994657f52d_update'']::name[]) wanted, (select ''\"public\".\"reverting\"''::regclass union select relid from pg_partition_tree(''\"public\".\"reverting\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"reverting\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Nothing was hidden or dropped. Roll the plan back and run it again, so that every row is copied anew.'';\n  end if;\nend\n$bellows$","drop trigger if exists \"!bellows_994657f52d_insert\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_first_insert()","drop trigger if exists \"!bellows_994657f52d_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_first_update()","drop trigger if exists \"~bellows_994657f52d_insert\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_insert()","drop trigger if exists \"~bellows_994657f52d_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_update()","drop trigger if exists \"!bellows_994657f52d_count_insert\" on \"public\".\"reverting\"","drop trigger if exists \"!bellows_994657f52d_count_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_count()","drop sequence if exists \"bellows\".\"sync_994657f52d_writes\"","alter table \"public\".\"reverting\" rename column \"title\" to \"_bellows_old_title_be6ba2488e\"","alter table \"public\".\"reverting\" rename column \"name\" to \"title\"","create or replace function bellows.sync_994657f52d_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"_bellows_old_title_be6ba2488e\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_994657f52d_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"_bellows_old_title_be6ba2488e\" := new.\"title\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_994657f52d_last_insert()''::regprocedure, ''bellows.sync_994657f52d_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"~bellows_994657f52d_insert\" before insert on \"public\".\"reverting\" for each row when (not (new.\"_bellows_old_title_be6ba2488e\" is not distinct from new.\"title\"::text)) execute function bellows.sync_994657f52d_last_insert()","alter table \"public\".\"reverting\" enable always trigger \"~bellows_994657f52d_insert\"","create trigger \"~bellows_994657f52d_update\" before update on \"public\".\"reverting\" for each row when (((((new.\"title\" is distinct from old.\"title\" or new.\"_bellows_old_title_be6ba2488e\" is distinct from old.\"_bellows_old_title_be6ba2488e\") or (new.\"_bellows_old_title_be6ba2488e\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"_bellows_old_title_be6ba2488e\" is not distinct from new.\"title\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''994657f52d'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_994657f52d_last_update()","alter table \"public\".\"reverting\" enable always trigger \"~bellows_994657f52d_update\""],"undo":[{"kind":"transaction","title":"Switch back to the old shape","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"~bellows_994657f52d_insert\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_insert()","drop trigger if exists \"~bellows_994657f52d_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_update()","alter table \"public\".\"reverting\" rename column \"title\" to \"name\"","alter table \"public\".\"reverting\" rename column \"_bellows_old_title_be6ba2488e\" to \"title\"","create sequence \"bellows\".\"sync_994657f52d_writes\"","create function bellows.sync_994657f52d_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_994657f52d_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_994657f52d_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_994657f52d_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_994657f52d_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_994657f52d_count_insert\" before insert on \"public\".\"reverting\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_994657f52d_count()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_count_insert\"","create trigger \"!bellows_994657f52d_count_update\" before update of \"name\" on \"public\".\"reverting\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_994657f52d_count()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_count_update\"","create or replace function bellows.sync_994657f52d_first_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_994657f52d_first_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_994657f52d_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_994657f52d_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_994657f52d_first_insert()''::regprocedure, ''bellows.sync_994657f52d_first_update()''::regprocedure, ''bellows.sync_994657f52d_last_insert()''::regprocedure, ''bellows.sync_994657f52d_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_994657f52d_insert\" before insert on \"public\".\"reverting\" for each row when (new.\"title\" is not null) execute function bellows.sync_994657f52d_first_insert()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_insert\"","create trigger \"!bellows_994657f52d_update\" before update on \"public\".\"reverting\" for each row when (((new.\"title\" is distinct from old.\"title\" and not ((new.\"name\" is distinct from old.\"name\" and new.\"title\" is null))) and not (current_setting(''bellows.bypass'', true) is not distinct from ''994657f52d'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_994657f52d_first_update()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_update\"","create trigger \"~bellows_994657f52d_insert\" before insert on \"public\".\"reverting\" for each row when (not (new.\"title\" is not distinct from new.\"name\"::text)) execute function bellows.sync_994657f52d_last_insert()","alter table \"public\".\"reverting\" enable always trigger \"~bellows_994657f52d_insert\"","create trigger \"~bellows_994657f52d_update\" before update on \"public\".\"reverting\" for each row when (((((new.\"name\" is distinct from old.\"name\" or new.\"title\" is distinct from old.\"title\") or (new.\"title\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"title\" is not distinct from new.\"name\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''994657f52d'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_994657f52d_last_update()","alter table \"public\".\"reverting\" enable always trigger \"~bellows_994657f52d_update\""]}],"outlastsSnapshots":false,"audit":{"walks":[{"table":{"schema":"public","name":"reverting"},"order":"key","writes":[{"set":"\"_bellows_old_title_be6ba2488e\" = \"reverting\".\"title\"","candidates":"(\"reverting\".\"_bellows_old_title_be6ba2488e\" is null and \"reverting\".\"title\" is not null)","needed":"(\"reverting\".\"_bellows_old_title_be6ba2488e\" is null and \"reverting\".\"title\" is not null)","bypass":"994657f52d"}],"checks":[{"holds":"\"reverting\".\"_bellows_old_title_be6ba2488e\" is not distinct from \"reverting\".\"title\"::text","cause":"title differs from name"}]}],"queries":["select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"reverting\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of reverting may be out of step.'' as problem\nfrom unnest(array[''~bellows_994657f52d_insert'', ''~bellows_994657f52d_update'']::name[]) wanted, (select ''\"public\".\"reverting\"''::regclass union select relid from pg_partition_tree(''\"public\".\"reverting\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"reverting\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')"]},"phase":"switch-reads"},{"kind":"gate","gate":"contract","oldShapes":[{"table":{"schema":"public","name":"reverting"},"others":[],"columns":["_bellows_old_title_be6ba2488e"]}],"title":"Wait until the way back is no longer needed","phase":"contract"},{"kind":"transaction","title":"Drop the old shape and the triggers","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select format(case when member in (select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"reverting\"''::regclass and not relispartition) then ''The table %2$s has begun to inherit, and lacks the sync trigger %1$I.''\n  else ''The sync trigger %I on %s was dropped or disabled.'' end, wanted, member) || '' Rows of reverting may be out of step.'' as problem\nfrom unnest(array[''~bellows_994657f52d_insert'', ''~bellows_994657f52d_update'']::name[]) wanted, (select ''\"public\".\"reverting\"''::regclass union select relid from pg_partition_tree(''\"public\".\"reverting\"''::regclass) union select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ''\"public\".\"reverting\"''::regclass and not relispartition) members(member)\nwhere not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = ''A'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Nothing was hidden or dropped. Roll the plan back and run it again, so that every row is copied anew.'';\n  end if;\nend\n$bellows$","drop trigger if exists \"~bellows_994657f52d_insert\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_insert()","drop trigger if exists \"~bellows_994657f52d_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_update()","do $bellows$\ndeclare problems text := (select string_agg(problem, '' '') from (select distinct format(''%s was made after the plan began, and would be lost with its column.'', pg_describe_object(classid, objid, 0)) as problem\nfrom pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid), lateral (select case classid\n  when ''pg_class''::regclass then (select relname from pg_class where oid = objid and relkind in (''i'', ''I'') and not relispartition)\n  when ''pg_constraint''::regclass then (select conname from pg_constraint where oid = objid and contype <> ''n'' and conparentid = 0 and coninhcount = 0)\n  when ''pg_statistic_ext''::regclass then (select stxname from pg_statistic_ext where oid = objid) end as name) named\nwhere refclassid = ''pg_class''::regclass and refobjid in (select ''\"public\".\"reverting\"''::regclass union select relid from pg_partition_tree(''\"public\".\"reverting\"''::regclass))\n  and attname = any (array[''_bellows_old_title_be6ba2488e'']::name[])\n  and name <> all (array[''reverting_pkey'']::name[]) and not starts_with(name, ''_bellows_'')) found);\nbegin\n  if problems is not null then\n    raise exception using errcode = ''BL001'', message = problems, hint = ''Drop it and run `bellows retry`, then make it again once the plan is done.'';\n  end if;\nend\n$bellows$","alter table \"public\".\"reverting\" drop column \"_bellows_old_title_be6ba2488e\""],"audit":{"walks":[],"queries":[]},"phase":"contract"}],"footprint":{"changes":[["\"public\".\"reverting\"","name"],["\"public\".\"reverting\"","title"]],"uses":[["\"public\".\"reverting\"","id"]]},"warnings":["A named prepared `select *` from reverting fails with 0A000 each time its columns change, until it is prepared again."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[{"op":"renameColumn","table":"reverting","from":"title","to":"name","schema":"public"}],"first":[],"attachments":[],"attachLast":true,"required":[],"archives":[],"losses":[],"notes":[],"obstacles":[]}]}', '[{"kind":"transaction","title":"Stop the work in progress","phase":"switch-reads","locks":[],"sql":[]},{"kind":"transaction","title":"Switch back to the old shape","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"~bellows_994657f52d_insert\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_insert()","drop trigger if exists \"~bellows_994657f52d_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_update()","alter table \"public\".\"reverting\" rename column \"title\" to \"name\"","alter table \"public\".\"reverting\" rename column \"_bellows_old_title_be6ba2488e\" to \"title\"","create sequence \"bellows\".\"sync_994657f52d_writes\"","create function bellows.sync_994657f52d_count() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $bellows$\nbegin\n  perform setval(''\"bellows\".\"sync_994657f52d_writes\"''::regclass, coalesce(pg_sequence_last_value(''\"bellows\".\"sync_994657f52d_writes\"''::regclass), 0) + 1);\n  if tg_op = ''DELETE'' then return old; end if;\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_994657f52d_count()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''table '' || oid::regclass, relowner, relacl from pg_class where oid in (''\"bellows\".\"sync_994657f52d_writes\"''::regclass)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_994657f52d_count_insert\" before insert on \"public\".\"reverting\" for each row when (pg_trigger_depth() = 0 and new.\"name\" is not null) execute function bellows.sync_994657f52d_count()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_count_insert\"","create trigger \"!bellows_994657f52d_count_update\" before update of \"name\" on \"public\".\"reverting\" for each statement when (pg_trigger_depth() = 0) execute function bellows.sync_994657f52d_count()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_count_update\"","create or replace function bellows.sync_994657f52d_first_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_994657f52d_first_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"name\" := new.\"title\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_994657f52d_last_insert() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","create or replace function bellows.sync_994657f52d_last_update() returns trigger language plpgsql  as $bellows$\n#variable_conflict use_column\nbegin\n  new.\"title\" := new.\"name\";\n  return new;\nend\n$bellows$","do $bellows$\ndeclare command text;\nbegin\n  for command in select distinct format(''revoke all on %s from %s'', object, case grantee when 0 then ''public'' else grantee::regrole::text end)\n    from (select ''routine '' || oid::regprocedure, proowner, coalesce(proacl, acldefault(''f'', proowner)) from pg_proc where oid in (''bellows.sync_994657f52d_first_insert()''::regprocedure, ''bellows.sync_994657f52d_first_update()''::regprocedure, ''bellows.sync_994657f52d_last_insert()''::regprocedure, ''bellows.sync_994657f52d_last_update()''::regprocedure)) found (object, owner, acl), aclexplode(acl)\n    where grantee <> owner and true\n  loop execute command; end loop;\nend\n$bellows$","create trigger \"!bellows_994657f52d_insert\" before insert on \"public\".\"reverting\" for each row when (new.\"title\" is not null) execute function bellows.sync_994657f52d_first_insert()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_insert\"","create trigger \"!bellows_994657f52d_update\" before update on \"public\".\"reverting\" for each row when (((new.\"title\" is distinct from old.\"title\" and not ((new.\"name\" is distinct from old.\"name\" and new.\"title\" is null))) and not (current_setting(''bellows.bypass'', true) is not distinct from ''994657f52d'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_994657f52d_first_update()","alter table \"public\".\"reverting\" enable always trigger \"!bellows_994657f52d_update\"","create trigger \"~bellows_994657f52d_insert\" before insert on \"public\".\"reverting\" for each row when (not (new.\"title\" is not distinct from new.\"name\"::text)) execute function bellows.sync_994657f52d_last_insert()","alter table \"public\".\"reverting\" enable always trigger \"~bellows_994657f52d_insert\"","create trigger \"~bellows_994657f52d_update\" before update on \"public\".\"reverting\" for each row when (((((new.\"name\" is distinct from old.\"name\" or new.\"title\" is distinct from old.\"title\") or (new.\"title\" is null and new.\"id\" is distinct from old.\"id\")) and not (new.\"title\" is not distinct from new.\"name\"::text)) and not (current_setting(''bellows.bypass'', true) is not distinct from ''994657f52d'' and pg_trigger_depth() = 0 and pg_has_role(session_user, current_user, ''member'') and has_schema_privilege(''bellows'', ''usage'') and has_function_privilege(''bellows.run_batch''::regproc::oid, ''execute'')))) execute function bellows.sync_994657f52d_last_update()","alter table \"public\".\"reverting\" enable always trigger \"~bellows_994657f52d_update\""],"phase":"switch-reads"},{"kind":"gate","gate":"revert","title":"Wait until the old release is back","phase":"switch-reads"},{"kind":"transaction","title":"Undo: Count the writes to the old shape of reverting","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_994657f52d_count_insert\" on \"public\".\"reverting\"","drop trigger if exists \"!bellows_994657f52d_count_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_count()","drop sequence if exists \"bellows\".\"sync_994657f52d_writes\""],"phase":"verify"},{"kind":"transaction","title":"Undo: Keep the old and new columns of reverting in step","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["drop trigger if exists \"!bellows_994657f52d_insert\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_first_insert()","drop trigger if exists \"!bellows_994657f52d_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_first_update()","drop trigger if exists \"~bellows_994657f52d_insert\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_insert()","drop trigger if exists \"~bellows_994657f52d_update\" on \"public\".\"reverting\"","drop function if exists bellows.sync_994657f52d_last_update()"],"phase":"dual-write"},{"kind":"transaction","title":"Undo: Add the column reverting.title","locks":[{"table":{"schema":"public","name":"reverting"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"reverting\" drop column if exists \"title\""],"phase":"expand"}]', 2, 2, 'waiting', false, NULL, '2026-12-21 17:15:30.568706+00'),
	('by_key', '{"changes":[{"op":"backfill","table":"by_key","set":{"n":"n + 100"}}],"backfill":{"maxRowsPerSecond":1}}', 'e27211a9c5c3ca3d7ee37d7fd2ebe8d3f2e3254beb47cd3d16d126d274ef17a7', '{"steps":[{"kind":"walk","title":"Set n in by_key","walk":{"table":{"schema":"public","name":"by_key"},"order":"key","writes":[],"checks":[],"migration":{"where":"true","set":[{"column":"n","sql":"(\"by_key\".\"n\" + 100)"}],"place":0,"key":[{"name":"id","stored":"id","type":"integer"}],"marker":null,"partitionKey":["id"]}},"remains":"The rows of by_key that the backfill changed keep their new values.","tolerant":true,"audit":{"walks":[],"queries":[]},"phase":"backfill"},{"kind":"walk","title":"Check that no row was left out: Set n in by_key","walk":{"table":{"schema":"public","name":"by_key"},"order":"key","writes":[],"checks":[],"migration":{"where":"true","set":[{"column":"n","sql":"(\"by_key\".\"n\" + 100)"}],"place":0,"key":[{"name":"id","stored":"id","type":"integer"}],"marker":null,"partitionKey":["id"]}},"resumes":true,"audit":{"walks":[],"queries":[]},"phase":"verify"}],"footprint":{"changes":[["\"public\".\"by_key\"","n"]],"uses":[["\"public\".\"by_key\"","n"],["\"public\".\"by_key\"","id"]]},"warnings":[],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[],"first":[],"attachments":[],"attachLast":false,"required":[],"archives":[],"losses":["the values of by_key.n that a backfill overwrote"],"notes":[],"obstacles":[]}]}', NULL, 1, 0, 'running', false, NULL, '2026-12-21 17:15:31.171647+00'),
	('keyless', '{"changes":[{"op":"backfill","table":"keyless","set":{"n":"n + 100"}}],"backfill":{"maxRowsPerSecond":1}}', '4fb784347eb341ccb4165c99d675b84fff3f39eb178d495dc709a3a26a137567', '{"steps":[{"kind":"transaction","title":"Mark the rows of keyless","locks":[{"table":{"schema":"public","name":"keyless"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"keyless\" add column \"_bellows_todo_0_e78e21422b\" boolean default true","alter table \"public\".\"keyless\" alter \"_bellows_todo_0_e78e21422b\" drop default"],"undo":[{"kind":"transaction","title":"Undo: Mark the rows of keyless","locks":[{"table":{"schema":"public","name":"keyless"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"keyless\" drop column if exists \"_bellows_todo_0_e78e21422b\""]}],"phase":"backfill"},{"kind":"walk","title":"Set n in keyless","walk":{"table":{"schema":"public","name":"keyless"},"order":"pages","writes":[],"checks":[],"migration":{"where":"true","set":[{"column":"n","sql":"(\"keyless\".\"n\" + 100)"}],"place":0,"key":[],"marker":"_bellows_todo_0_e78e21422b","partitionKey":[]}},"remains":"The rows of keyless that the backfill changed keep their new values.","tolerant":true,"audit":{"walks":[],"queries":[]},"phase":"backfill"},{"kind":"walk","title":"Check that no row was left out: Set n in keyless","walk":{"table":{"schema":"public","name":"keyless"},"order":"pages","writes":[],"checks":[],"migration":{"where":"true","set":[{"column":"n","sql":"(\"keyless\".\"n\" + 100)"}],"place":0,"key":[],"marker":"_bellows_todo_0_e78e21422b","partitionKey":[]}},"resumes":true,"audit":{"walks":[],"queries":[]},"phase":"verify"},{"kind":"transaction","title":"Drop the marker of keyless","locks":[{"table":{"schema":"public","name":"keyless"},"mode":"access exclusive"}],"sql":["alter table \"public\".\"keyless\" drop column if exists \"_bellows_todo_0_e78e21422b\""],"phase":"verify"}],"footprint":{"changes":[["\"public\".\"keyless\"","n"]],"uses":[["\"public\".\"keyless\"","n"]]},"warnings":["keyless has no key, so the backfill marks its rows in a temporary column. `select *` shows it, and fails with 0A000 if it is a named prepared statement."],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[],"first":[],"attachments":[],"attachLast":false,"required":[],"archives":[],"losses":["the values of keyless.n that a backfill overwrote"],"notes":[],"obstacles":[]}]}', NULL, 1, 1, 'running', false, NULL, '2026-12-21 17:15:31.295201+00'),
	('paused', '{"changes":[{"op":"backfill","table":"paused","set":{"n":"n + 100"}}],"backfill":{"maxRowsPerSecond":1}}', '10c63281e8e17d93ee2723a819fb4b18b0d4c0090f4994e8c57b183ec8807c45', '{"steps":[{"kind":"walk","title":"Set n in paused","walk":{"table":{"schema":"public","name":"paused"},"order":"key","writes":[],"checks":[],"migration":{"where":"true","set":[{"column":"n","sql":"(\"paused\".\"n\" + 100)"}],"place":0,"key":[{"name":"id","stored":"id","type":"integer"}],"marker":null,"partitionKey":[]}},"remains":"The rows of paused that the backfill changed keep their new values.","tolerant":true,"audit":{"walks":[],"queries":[]},"phase":"backfill"},{"kind":"walk","title":"Check that no row was left out: Set n in paused","walk":{"table":{"schema":"public","name":"paused"},"order":"key","writes":[],"checks":[],"migration":{"where":"true","set":[{"column":"n","sql":"(\"paused\".\"n\" + 100)"}],"place":0,"key":[{"name":"id","stored":"id","type":"integer"}],"marker":null,"partitionKey":[]}},"resumes":true,"audit":{"walks":[],"queries":[]},"phase":"verify"}],"footprint":{"changes":[["\"public\".\"paused\"","n"]],"uses":[["\"public\".\"paused\"","n"],["\"public\".\"paused\"","id"]]},"warnings":[],"settings":{"search_path":"\"public\", pg_temp","timezone":"UTC","datestyle":"ISO, MDY","intervalstyle":"postgres","extra_float_digits":"3","bytea_output":"hex","standard_conforming_strings":"on"},"inverses":[{"changes":[],"first":[],"attachments":[],"attachLast":false,"required":[],"archives":[],"losses":["the values of paused.n that a backfill overwrote"],"notes":[],"obstacles":[]}]}', NULL, 1, 0, 'paused', false, NULL, '2026-12-21 17:15:32.165014+00');
INSERT INTO bellows.walk_plans VALUES
	('filling', false, '{"maxRowsPerSecond": 1}', '{}', DEFAULT, '{"probe": {"limit": null, "state": "off", "value": null, "detail": "turned off"}, "replicaLag": {"limit": 10000, "state": "ok", "value": 0, "detail": "no standby is connected"}, "lockWaiters": {"limit": 5, "state": "ok", "value": 0, "detail": "0 sessions wait for a batch''s locks"}, "archiveBacklog": {"limit": 64, "state": "off", "value": null, "detail": "the server does not archive WAL"}, "replicaLagBytes": {"limit": 268435456, "state": "ok", "value": 0, "detail": "no standby is connected"}}', '{"lsn": 28019504, "atMs": 1797873331746.08}', '2026-12-21 17:15:31.888034+00', '2026-12-21 17:15:32.388034+00', NULL, false, '2000-01-01 00:00:00+00', '2026-12-21 17:15:32.92577+00'),
	('keyless', false, '{"maxRowsPerSecond": 1}', '{}', DEFAULT, '{"probe": {"limit": null, "state": "off", "value": null, "detail": "turned off"}, "replicaLag": {"limit": 10000, "state": "ok", "value": 0, "detail": "no standby is connected"}, "lockWaiters": {"limit": 5, "state": "ok", "value": 0, "detail": "0 sessions wait for a batch''s locks"}, "archiveBacklog": {"limit": 64, "state": "off", "value": null, "detail": "the server does not archive WAL"}, "replicaLagBytes": {"limit": 268435456, "state": "ok", "value": 0, "detail": "no standby is connected"}}', '{"lsn": 28019968, "atMs": 1797873331872.414}', '2026-12-21 17:15:31.91691+00', '2026-12-21 17:15:32.41691+00', NULL, false, '2000-01-01 00:00:00+00', '2026-12-21 17:15:32.95812+00'),
	('done', false, '{}', '{}', DEFAULT, '{"probe": {"limit": null, "state": "off", "value": null, "detail": "turned off"}, "replicaLag": {"limit": 10000, "state": "ok", "value": 0, "detail": "no standby is connected"}, "lockWaiters": {"limit": 5, "state": "ok", "value": 0, "detail": "0 sessions wait for a batch''s locks"}, "archiveBacklog": {"limit": 64, "state": "off", "value": null, "detail": "the server does not archive WAL"}, "replicaLagBytes": {"limit": 268435456, "state": "ok", "value": 0, "detail": "no standby is connected"}}', '{"lsn": 27521928, "atMs": 1797873327462.485}', '2026-12-21 17:15:27.472065+00', '2026-12-21 17:15:27.972065+00', NULL, false, '2000-01-01 00:00:00+00', '2000-01-01 00:00:00+00'),
	('paused', true, '{"maxRowsPerSecond": 1}', '{}', DEFAULT, '{"probe": {"limit": null, "state": "off", "value": null, "detail": "turned off"}, "replicaLag": {"limit": 10000, "state": "ok", "value": 0, "detail": "no standby is connected"}, "lockWaiters": {"limit": 5, "state": "ok", "value": 0, "detail": "0 sessions wait for a batch''s locks"}, "archiveBacklog": {"limit": 64, "state": "off", "value": null, "detail": "the server does not archive WAL"}, "replicaLagBytes": {"limit": 268435456, "state": "ok", "value": 0, "detail": "no standby is connected"}}', '{"lsn": 28020880, "atMs": 1797873331886.891}', '2026-12-21 17:15:31.931339+00', '2026-12-21 17:15:32.431339+00', NULL, false, '2000-01-01 00:00:00+00', '2026-12-21 17:15:32.989182+00'),
	('by_key', false, '{"maxRowsPerSecond": 1}', '{}', DEFAULT, '{"probe": {"limit": null, "state": "off", "value": null, "detail": "turned off"}, "replicaLag": {"limit": 10000, "state": "ok", "value": 0, "detail": "no standby is connected"}, "lockWaiters": {"limit": 5, "state": "ok", "value": 0, "detail": "0 sessions wait for a batch''s locks"}, "archiveBacklog": {"limit": 64, "state": "off", "value": null, "detail": "the server does not archive WAL"}, "replicaLagBytes": {"limit": 268435456, "state": "ok", "value": 0, "detail": "no standby is connected"}}', '{"lsn": 28019504, "atMs": 1797873331747.815}', '2026-12-21 17:15:31.874946+00', '2026-12-21 17:15:32.374946+00', NULL, false, '2000-01-01 00:00:00+00', '2026-12-21 17:15:33.879474+00'),
	('at_switch', false, '{}', '{}', DEFAULT, '{"probe": {"limit": null, "state": "off", "value": null, "detail": "turned off"}, "replicaLag": {"limit": 10000, "state": "ok", "value": 0, "detail": "no standby is connected"}, "lockWaiters": {"limit": 5, "state": "ok", "value": 0, "detail": "0 sessions wait for a batch''s locks"}, "archiveBacklog": {"limit": 64, "state": "off", "value": null, "detail": "the server does not archive WAL"}, "replicaLagBytes": {"limit": 268435456, "state": "ok", "value": 0, "detail": "no standby is connected"}}', '{"lsn": 27745464, "atMs": 1797873329074.712}', '2026-12-21 17:15:29.080379+00', '2026-12-21 17:15:29.580379+00', NULL, false, '2000-01-01 00:00:00+00', '2000-01-01 00:00:00+00'),
	('failed', false, '{}', '{}', DEFAULT, '{"probe": {"limit": null, "state": "off", "value": null, "detail": "turned off"}, "replicaLag": {"limit": 10000, "state": "ok", "value": 0, "detail": "no standby is connected"}, "lockWaiters": {"limit": 5, "state": "ok", "value": 0, "detail": "0 sessions wait for a batch''s locks"}, "archiveBacklog": {"limit": 64, "state": "off", "value": null, "detail": "the server does not archive WAL"}, "replicaLagBytes": {"limit": 268435456, "state": "ok", "value": 0, "detail": "no standby is connected"}}', '{"lsn": 27917744, "atMs": 1797873330799.962}', '2026-12-21 17:15:30.808015+00', '2026-12-21 17:15:31.308015+00', NULL, false, '2000-01-01 00:00:00+00', '2000-01-01 00:00:00+00');
INSERT INTO bellows.walk_ranges OVERRIDING SYSTEM VALUE VALUES
	(1, 1, '{"key": ["id"], "oid": 16386, "home": "16385 16557", "order": "pages", "table": {"name": "done", "schema": "public"}, "sorting": ["int4"], "fingerprint": "308ded68f3a4d75b3b3dd4f1"}', '{"end": 1, "kind": "pages", "first": 0, "passes": 1, "stride": 1, "newFrom": "747", "rowsPerPage": 20}', 1, NULL, true, NULL, '2026-12-21 17:15:27.515868+00', 20, 20, 20, 20, 20, 0, '[]'),
	(13, 11, '{"key": ["id"], "oid": 16494, "home": "16385 16557", "order": "key", "table": {"name": "paused", "schema": "public"}, "sorting": ["int4"], "fingerprint": "ca9f17cc7bae35b57fed2412"}', '{"kind": "key", "upTo": ["20"], "after": null}', 0, '{1}', false, NULL, '2026-12-21 17:15:32.13694+00', 20, 1, 1, 1, 0, 0, '[]'),
	(2, 2, '{"key": ["id"], "oid": 16386, "home": "16385 16557", "order": "key", "table": {"name": "done", "schema": "public"}, "sorting": ["int4"], "fingerprint": "5a80e1d6dd30fbbb7812eb12"}', '{"kind": "key", "upTo": ["20"], "after": null}', 1, NULL, true, NULL, '2026-12-21 17:15:27.610935+00', 20, 20, 20, 0, 0, 0, '[]'),
	(7, 7, '{"key": ["id"], "oid": 16449, "home": "16385 16557", "order": "key", "table": {"name": "failed", "schema": "public"}, "sorting": ["int4"], "fingerprint": "9953b34f26f8d21b31231482"}', '{"kind": "key", "upTo": ["20"], "after": null}', 1, NULL, true, NULL, '2026-12-21 17:15:30.853855+00', 20, 20, 20, 0, 0, 1, '[{"key": "(id)=(7)", "cause": "name is required, but is null", "table": "failed"}]'),
	(5, 5, '{"key": ["id"], "oid": 16428, "home": "16385 16557", "order": "pages", "table": {"name": "at_switch", "schema": "public"}, "sorting": ["int4"], "fingerprint": "7ada1641ff9d49b1aa215c82"}', '{"end": 1, "kind": "pages", "first": 0, "passes": 1, "stride": 1, "newFrom": "828", "rowsPerPage": 20}', 1, NULL, true, NULL, '2026-12-21 17:15:29.118196+00', 20, 20, 20, 20, 20, 0, '[]'),
	(6, 6, '{"key": ["id"], "oid": 16428, "home": "16385 16557", "order": "key", "table": {"name": "at_switch", "schema": "public"}, "sorting": ["int4"], "fingerprint": "1d296d35d86e956f51193d7a"}', '{"kind": "key", "upTo": ["20"], "after": null}', 1, NULL, true, NULL, '2026-12-21 17:15:29.193913+00', 20, 20, 20, 0, 0, 0, '[]'),
	(12, 10, '{"key": null, "oid": 16489, "home": "16385 16557", "order": "pages", "table": {"name": "keyless", "schema": "public"}, "sorting": null, "fingerprint": "c2bff4750611ef2b5bb2e0ab"}', '{"kind": "confirmation"}', 0, NULL, false, NULL, '2000-01-01 00:00:00+00', 0, 0, 0, 0, 0, 0, '[]'),
	(8, 8, '{"key": ["id"], "oid": 16463, "home": "16385 16557", "order": "pages", "table": {"name": "filling", "schema": "public"}, "sorting": ["int4"], "fingerprint": "040dcbddecb638d6979b81b3"}', '{"end": 1, "kind": "pages", "first": 0, "passes": 1, "stride": 1, "newFrom": "907", "rowsPerPage": 20}', 0, '{"(0,2)"}', false, NULL, '2026-12-21 17:15:32.132177+00', 20, 1, 1, 1, 1, 0, '[]'),
	(11, 10, '{"key": null, "oid": 16489, "home": "16385 16557", "order": "pages", "table": {"name": "keyless", "schema": "public"}, "sorting": null, "fingerprint": "c2bff4750611ef2b5bb2e0ab"}', '{"end": 1, "kind": "pages", "first": 0, "passes": 1, "stride": 1, "newFrom": "916", "rowsPerPage": 20}', 0, '{"(0,2)"}', false, NULL, '2026-12-21 17:15:32.132219+00', 20, 1, 1, 1, 0, 0, '[]'),
	(9, 9, '{"key": ["id"], "oid": 16475, "home": "16385 16557", "order": "key", "table": {"name": "by_key_low", "schema": "public"}, "sorting": ["int4"], "fingerprint": "1ddbc5e47a651483de40debd"}', '{"kind": "key", "upTo": ["10"], "after": null}', 0, '{1}', false, NULL, '2026-12-21 17:15:32.132666+00', 10, 1, 1, 1, 0, 0, '[]'),
	(10, 9, '{"key": ["id"], "oid": 16482, "home": "16385 16557", "order": "key", "table": {"name": "by_key_high", "schema": "public"}, "sorting": ["int4"], "fingerprint": "88c17c5a56604eddfa23e1e9"}', '{"kind": "key", "upTo": ["20"], "after": null}', 0, '{11}', false, NULL, '2026-12-21 17:15:32.132673+00', 10, 1, 1, 1, 0, 0, '[]');
INSERT INTO bellows.walks OVERRIDING SYSTEM VALUE VALUES
	(1, 'done', '1:2', '{"order": "pages", "table": {"name": "done", "schema": "public"}, "checks": [], "writes": [{"set": "\"title\" = \"done\".\"name\"", "bypass": "2faffea7c7", "needed": "(\"done\".\"title\" is null and \"done\".\"name\" is not null)", "candidates": "(\"done\".\"title\" is null and \"done\".\"name\" is not null)"}]}', '{"timezone": "UTC", "datestyle": "ISO, MDY", "search_path": "\"public\", pg_temp", "bytea_output": "hex", "intervalstyle": "postgres", "extra_float_digits": "3", "standard_conforming_strings": "on"}', false, 'done', '{308ded68f3a4d75b3b3dd4f1}', 0, NULL),
	(2, 'done', '1:3', '{"order": "key", "table": {"name": "done", "schema": "public"}, "checks": [{"cause": "title differs from name", "holds": "\"done\".\"title\" is not distinct from \"done\".\"name\"::text"}], "writes": [{"set": "\"title\" = \"done\".\"name\"", "bypass": "2faffea7c7", "needed": "(\"done\".\"title\" is null and \"done\".\"name\" is not null)", "candidates": "(\"done\".\"title\" is null and \"done\".\"name\" is not null)"}]}', '{"timezone": "UTC", "datestyle": "ISO, MDY", "search_path": "\"public\", pg_temp", "bytea_output": "hex", "intervalstyle": "postgres", "extra_float_digits": "3", "standard_conforming_strings": "on"}', true, 'done', '{5a80e1d6dd30fbbb7812eb12}', 0, NULL),
	(5, 'at_switch', '1:2', '{"order": "pages", "table": {"name": "at_switch", "schema": "public"}, "checks": [], "writes": [{"set": "\"_bellows_new_id_3a0281cc3d\" = (\"at_switch\".\"id\"::bigint)", "bypass": "9d72e8b6be", "needed": "case when \"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null then num_nonnulls((\"at_switch\".\"id\"::bigint)::bigint) = 1 else false end", "candidates": "\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null"}]}', '{"timezone": "UTC", "datestyle": "ISO, MDY", "search_path": "\"public\", pg_temp", "bytea_output": "hex", "intervalstyle": "postgres", "extra_float_digits": "3", "standard_conforming_strings": "on"}', false, 'done', '{7ada1641ff9d49b1aa215c82}', 0, NULL),
	(6, 'at_switch', '1:4', '{"order": "key", "table": {"name": "at_switch", "schema": "public"}, "checks": [{"cause": "id is out of step with the columns that it is made from", "holds": "\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is not distinct from (\"at_switch\".\"id\"::bigint)::bigint"}, {"cause": "id is required, but comes out null", "holds": "\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is not null"}], "writes": [{"set": "\"_bellows_new_id_3a0281cc3d\" = (\"at_switch\".\"id\"::bigint)", "bypass": "9d72e8b6be", "needed": "case when \"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null then num_nonnulls((\"at_switch\".\"id\"::bigint)::bigint) = 1 else false end", "candidates": "\"at_switch\".\"_bellows_new_id_3a0281cc3d\" is null"}]}', '{"timezone": "UTC", "datestyle": "ISO, MDY", "search_path": "\"public\", pg_temp", "bytea_output": "hex", "intervalstyle": "postgres", "extra_float_digits": "3", "standard_conforming_strings": "on"}', true, 'done', '{1d296d35d86e956f51193d7a}', 0, NULL),
	(7, 'failed', '1:0', '{"order": "key", "table": {"name": "failed", "schema": "public"}, "checks": [{"cause": "name is required, but is null", "holds": "\"failed\".\"name\" is not null"}], "writes": []}', '{"timezone": "UTC", "datestyle": "ISO, MDY", "search_path": "\"public\", pg_temp", "bytea_output": "hex", "intervalstyle": "postgres", "extra_float_digits": "3", "standard_conforming_strings": "on"}', true, 'failed', '{9953b34f26f8d21b31231482}', 0, '{"code": "bad_rows", "hint": "Repair the row, then run `bellows retry failed`.", "message": "1 row of failed failed verification: (id)=(7): name is required, but is null."}'),
	(8, 'filling', '1:2', '{"order": "pages", "table": {"name": "filling", "schema": "public"}, "checks": [], "writes": [{"set": "\"title\" = \"filling\".\"name\"", "bypass": "9276cc5367", "needed": "(\"filling\".\"title\" is null and \"filling\".\"name\" is not null)", "candidates": "(\"filling\".\"title\" is null and \"filling\".\"name\" is not null)"}]}', '{"timezone": "UTC", "datestyle": "ISO, MDY", "search_path": "\"public\", pg_temp", "bytea_output": "hex", "intervalstyle": "postgres", "extra_float_digits": "3", "standard_conforming_strings": "on"}', false, 'running', '{040dcbddecb638d6979b81b3}', 0, NULL),
	(9, 'by_key', 'migration:0', '{"order": "key", "table": {"name": "by_key", "schema": "public"}, "checks": [], "writes": [], "migration": {"key": [{"name": "id", "type": "integer", "stored": "id"}], "set": [{"sql": "(\"by_key\".\"n\" + 100)", "column": "n"}], "place": 0, "where": "true", "marker": null, "partitionKey": ["id"]}}', '{"timezone": "UTC", "datestyle": "ISO, MDY", "search_path": "\"public\", pg_temp", "bytea_output": "hex", "intervalstyle": "postgres", "extra_float_digits": "3", "standard_conforming_strings": "on"}', false, 'running', '{1ddbc5e47a651483de40debd,88c17c5a56604eddfa23e1e9}', 0, NULL),
	(10, 'keyless', 'migration:0', '{"order": "pages", "table": {"name": "keyless", "schema": "public"}, "checks": [], "writes": [], "migration": {"key": [], "set": [{"sql": "(\"keyless\".\"n\" + 100)", "column": "n"}], "place": 0, "where": "true", "marker": "_bellows_todo_0_e78e21422b", "partitionKey": []}}', '{"timezone": "UTC", "datestyle": "ISO, MDY", "search_path": "\"public\", pg_temp", "bytea_output": "hex", "intervalstyle": "postgres", "extra_float_digits": "3", "standard_conforming_strings": "on"}', false, 'running', '{c2bff4750611ef2b5bb2e0ab}', 0, NULL),
	(11, 'paused', 'migration:0', '{"order": "key", "table": {"name": "paused", "schema": "public"}, "checks": [], "writes": [], "migration": {"key": [{"name": "id", "type": "integer", "stored": "id"}], "set": [{"sql": "(\"paused\".\"n\" + 100)", "column": "n"}], "place": 0, "where": "true", "marker": null, "partitionKey": []}}', '{"timezone": "UTC", "datestyle": "ISO, MDY", "search_path": "\"public\", pg_temp", "bytea_output": "hex", "intervalstyle": "postgres", "extra_float_digits": "3", "standard_conforming_strings": "on"}', false, 'running', '{ca9f17cc7bae35b57fed2412}', 0, NULL);
INSERT INTO bellows_queue.queue VALUES
	('advance-range', 'short', 0, 0, false, NULL, 120, 120, 120, NULL, false, 'job_common', 0, 0, 0, 0, 0, 0, 0, 0, NULL, NULL, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{}', NULL, false, NULL, NULL, NULL, NULL, NULL, '2026-12-21 17:15:27.425118+00', '2026-12-21 17:15:27.425118+00');
INSERT INTO bellows_queue.version VALUES
	(48, NULL, '2026-12-21 17:15:27.484545+00', '2026-12-21 17:15:27.42708+00', NULL, NULL);
INSERT INTO public._bellows_table_approved_a22b9facf4 VALUES
	(1, 'row 1', 1),
	(2, 'row 2', 2),
	(3, 'row 3', 3),
	(4, 'row 4', 4),
	(5, 'row 5', 5),
	(6, 'row 6', 6),
	(7, 'row 7', 7),
	(8, 'row 8', 8),
	(9, 'row 9', 9),
	(10, 'row 10', 10),
	(11, 'row 11', 11),
	(12, 'row 12', 12),
	(13, 'row 13', 13),
	(14, 'row 14', 14),
	(15, 'row 15', 15),
	(16, 'row 16', 16),
	(17, 'row 17', 17),
	(18, 'row 18', 18),
	(19, 'row 19', 19),
	(20, 'row 20', 20);
INSERT INTO public._bellows_table_undoing_13649e5f5b VALUES
	(1, 'row 1', 1),
	(2, 'row 2', 2),
	(3, 'row 3', 3),
	(4, 'row 4', 4),
	(5, 'row 5', 5),
	(6, 'row 6', 6),
	(7, 'row 7', 7),
	(8, 'row 8', 8),
	(9, 'row 9', 9),
	(10, 'row 10', 10),
	(11, 'row 11', 11),
	(12, 'row 12', 12),
	(13, 'row 13', 13),
	(14, 'row 14', 14),
	(15, 'row 15', 15),
	(16, 'row 16', 16),
	(17, 'row 17', 17),
	(18, 'row 18', 18),
	(19, 'row 19', 19),
	(20, 'row 20', 20);
INSERT INTO public.at_contract VALUES
	(1, 'row 1', 1),
	(2, 'row 2', 2),
	(3, 'row 3', 3),
	(4, 'row 4', 4),
	(5, 'row 5', 5),
	(6, 'row 6', 6),
	(7, 'row 7', 7),
	(8, 'row 8', 8),
	(9, 'row 9', 9),
	(10, 'row 10', 10),
	(11, 'row 11', 11),
	(12, 'row 12', 12),
	(13, 'row 13', 13),
	(14, 'row 14', 14),
	(15, 'row 15', 15),
	(16, 'row 16', 16),
	(17, 'row 17', 17),
	(18, 'row 18', 18),
	(19, 'row 19', 19),
	(20, 'row 20', 20);
INSERT INTO public.at_dual_write VALUES
	(1, 'row 1', 1, NULL),
	(2, 'row 2', 2, NULL),
	(3, 'row 3', 3, NULL),
	(4, 'row 4', 4, NULL),
	(5, 'row 5', 5, NULL),
	(6, 'row 6', 6, NULL),
	(7, 'row 7', 7, NULL),
	(8, 'row 8', 8, NULL),
	(9, 'row 9', 9, NULL),
	(10, 'row 10', 10, NULL),
	(11, 'row 11', 11, NULL),
	(12, 'row 12', 12, NULL),
	(13, 'row 13', 13, NULL),
	(14, 'row 14', 14, NULL),
	(15, 'row 15', 15, NULL),
	(16, 'row 16', 16, NULL),
	(17, 'row 17', 17, NULL),
	(18, 'row 18', 18, NULL),
	(19, 'row 19', 19, NULL),
	(20, 'row 20', 20, NULL);
INSERT INTO public.at_switch VALUES
	(1, 'row 1', 1, 1),
	(2, 'row 2', 2, 2),
	(3, 'row 3', 3, 3),
	(4, 'row 4', 4, 4),
	(5, 'row 5', 5, 5),
	(6, 'row 6', 6, 6),
	(7, 'row 7', 7, 7),
	(8, 'row 8', 8, 8),
	(9, 'row 9', 9, 9),
	(10, 'row 10', 10, 10),
	(11, 'row 11', 11, 11),
	(12, 'row 12', 12, 12),
	(13, 'row 13', 13, 13),
	(14, 'row 14', 14, 14),
	(15, 'row 15', 15, 15),
	(16, 'row 16', 16, 16),
	(17, 'row 17', 17, 17),
	(18, 'row 18', 18, 18),
	(19, 'row 19', 19, 19),
	(20, 'row 20', 20, 20);
INSERT INTO public.by_key_high VALUES
	(12, 'row 12', 12),
	(13, 'row 13', 13),
	(14, 'row 14', 14),
	(15, 'row 15', 15),
	(16, 'row 16', 16),
	(17, 'row 17', 17),
	(18, 'row 18', 18),
	(19, 'row 19', 19),
	(20, 'row 20', 20),
	(11, 'row 11', 111);
INSERT INTO public.by_key_low VALUES
	(2, 'row 2', 2),
	(3, 'row 3', 3),
	(4, 'row 4', 4),
	(5, 'row 5', 5),
	(6, 'row 6', 6),
	(7, 'row 7', 7),
	(8, 'row 8', 8),
	(9, 'row 9', 9),
	(10, 'row 10', 10),
	(1, 'row 1', 101);
INSERT INTO public.done VALUES
	(1, 'row 1', 1),
	(2, 'row 2', 2),
	(3, 'row 3', 3),
	(4, 'row 4', 4),
	(5, 'row 5', 5),
	(6, 'row 6', 6),
	(7, 'row 7', 7),
	(8, 'row 8', 8),
	(9, 'row 9', 9),
	(10, 'row 10', 10),
	(11, 'row 11', 11),
	(12, 'row 12', 12),
	(13, 'row 13', 13),
	(14, 'row 14', 14),
	(15, 'row 15', 15),
	(16, 'row 16', 16),
	(17, 'row 17', 17),
	(18, 'row 18', 18),
	(19, 'row 19', 19),
	(20, 'row 20', 20);
INSERT INTO public.expanding VALUES
	(1, 'row 1', 1),
	(2, 'row 2', 2),
	(3, 'row 3', 3),
	(4, 'row 4', 4),
	(5, 'row 5', 5),
	(6, 'row 6', 6),
	(7, 'row 7', 7),
	(8, 'row 8', 8),
	(9, 'row 9', 9),
	(10, 'row 10', 10),
	(11, 'row 11', 11),
	(12, 'row 12', 12),
	(13, 'row 13', 13),
	(14, 'row 14', 14),
	(15, 'row 15', 15),
	(16, 'row 16', 16),
	(17, 'row 17', 17),
	(18, 'row 18', 18),
	(19, 'row 19', 19),
	(20, 'row 20', 20);
INSERT INTO public.failed VALUES
	(1, 'row 1', 1),
	(2, 'row 2', 2),
	(3, 'row 3', 3),
	(4, 'row 4', 4),
	(5, 'row 5', 5),
	(6, 'row 6', 6),
	(8, 'row 8', 8),
	(9, 'row 9', 9),
	(10, 'row 10', 10),
	(11, 'row 11', 11),
	(12, 'row 12', 12),
	(13, 'row 13', 13),
	(14, 'row 14', 14),
	(15, 'row 15', 15),
	(16, 'row 16', 16),
	(17, 'row 17', 17),
	(18, 'row 18', 18),
	(19, 'row 19', 19),
	(20, 'row 20', 20),
	(7, NULL, 7);
INSERT INTO public.filling VALUES
	(2, 'row 2', 2, NULL),
	(3, 'row 3', 3, NULL),
	(4, 'row 4', 4, NULL),
	(5, 'row 5', 5, NULL),
	(6, 'row 6', 6, NULL),
	(7, 'row 7', 7, NULL),
	(8, 'row 8', 8, NULL),
	(9, 'row 9', 9, NULL),
	(10, 'row 10', 10, NULL),
	(11, 'row 11', 11, NULL),
	(12, 'row 12', 12, NULL),
	(13, 'row 13', 13, NULL),
	(14, 'row 14', 14, NULL),
	(15, 'row 15', 15, NULL),
	(16, 'row 16', 16, NULL),
	(17, 'row 17', 17, NULL),
	(18, 'row 18', 18, NULL),
	(19, 'row 19', 19, NULL),
	(20, 'row 20', 20, NULL),
	(1, 'row 1', 1, 'row 1');
INSERT INTO public.keyless VALUES
	(2, 'row 2', 2, true),
	(3, 'row 3', 3, true),
	(4, 'row 4', 4, true),
	(5, 'row 5', 5, true),
	(6, 'row 6', 6, true),
	(7, 'row 7', 7, true),
	(8, 'row 8', 8, true),
	(9, 'row 9', 9, true),
	(10, 'row 10', 10, true),
	(11, 'row 11', 11, true),
	(12, 'row 12', 12, true),
	(13, 'row 13', 13, true),
	(14, 'row 14', 14, true),
	(15, 'row 15', 15, true),
	(16, 'row 16', 16, true),
	(17, 'row 17', 17, true),
	(18, 'row 18', 18, true),
	(19, 'row 19', 19, true),
	(20, 'row 20', 20, true),
	(1, 'row 1', 101, NULL);
INSERT INTO public.paused VALUES
	(2, 'row 2', 2),
	(3, 'row 3', 3),
	(4, 'row 4', 4),
	(5, 'row 5', 5),
	(6, 'row 6', 6),
	(7, 'row 7', 7),
	(8, 'row 8', 8),
	(9, 'row 9', 9),
	(10, 'row 10', 10),
	(11, 'row 11', 11),
	(12, 'row 12', 12),
	(13, 'row 13', 13),
	(14, 'row 14', 14),
	(15, 'row 15', 15),
	(16, 'row 16', 16),
	(17, 'row 17', 17),
	(18, 'row 18', 18),
	(19, 'row 19', 19),
	(20, 'row 20', 20),
	(1, 'row 1', 101);
INSERT INTO public.reverting VALUES
	(1, 'row 1', 1, 'row 1'),
	(2, 'row 2', 2, 'row 2'),
	(3, 'row 3', 3, 'row 3'),
	(4, 'row 4', 4, 'row 4'),
	(5, 'row 5', 5, 'row 5'),
	(6, 'row 6', 6, 'row 6'),
	(7, 'row 7', 7, 'row 7'),
	(8, 'row 8', 8, 'row 8'),
	(9, 'row 9', 9, 'row 9'),
	(10, 'row 10', 10, 'row 10'),
	(11, 'row 11', 11, 'row 11'),
	(12, 'row 12', 12, 'row 12'),
	(13, 'row 13', 13, 'row 13'),
	(14, 'row 14', 14, 'row 14'),
	(15, 'row 15', 15, 'row 15'),
	(16, 'row 16', 16, 'row 16'),
	(17, 'row 17', 17, 'row 17'),
	(18, 'row 18', 18, 'row 18'),
	(19, 'row 19', 19, 'row 19'),
	(20, 'row 20', 20, 'row 20');
INSERT INTO public.rolled_back VALUES
	(1, 'row 1', 1),
	(2, 'row 2', 2),
	(3, 'row 3', 3),
	(4, 'row 4', 4),
	(5, 'row 5', 5),
	(6, 'row 6', 6),
	(7, 'row 7', 7),
	(8, 'row 8', 8),
	(9, 'row 9', 9),
	(10, 'row 10', 10),
	(11, 'row 11', 11),
	(12, 'row 12', 12),
	(13, 'row 13', 13),
	(14, 'row 14', 14),
	(15, 'row 15', 15),
	(16, 'row 16', 16),
	(17, 'row 17', 17),
	(18, 'row 18', 18),
	(19, 'row 19', 19),
	(20, 'row 20', 20);
INSERT INTO public.skipped VALUES
	(1, 'row 1', 1),
	(2, 'row 2', 2),
	(3, 'row 3', 3),
	(4, 'row 4', 4),
	(5, 'row 5', 5),
	(6, 'row 6', 6),
	(7, 'row 7', 7),
	(8, 'row 8', 8),
	(9, 'row 9', 9),
	(10, 'row 10', 10),
	(11, 'row 11', 11),
	(12, 'row 12', 12),
	(13, 'row 13', 13),
	(14, 'row 14', 14),
	(15, 'row 15', 15),
	(16, 'row 16', 16),
	(17, 'row 17', 17),
	(18, 'row 18', 18),
	(19, 'row 19', 19),
	(20, 'row 20', 20);
SELECT pg_catalog.setval('bellows.events_id_seq', 67, true);
SELECT pg_catalog.setval('bellows.sync_994657f52d_writes', 1, false);
SELECT pg_catalog.setval('bellows.walk_ranges_id_seq', 13, true);
SELECT pg_catalog.setval('bellows.walks_id_seq', 11, true);
SELECT pg_catalog.setval('bellows_archive.late_12221bfc9d_order', 1, false);
ALTER TABLE ONLY bellows.channels
    ADD CONSTRAINT channels_pkey PRIMARY KEY (name);
ALTER TABLE ONLY bellows.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (id);
ALTER TABLE ONLY bellows.evidence
    ADD CONSTRAINT evidence_pkey PRIMARY KEY (plan);
ALTER TABLE ONLY bellows.migrated_rows
    ADD CONSTRAINT migrated_rows_pkey PRIMARY KEY (plan);
ALTER TABLE ONLY bellows.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY bellows.notifications
    ADD CONSTRAINT notifications_pkey PRIMARY KEY (channel, event_id);
ALTER TABLE ONLY bellows.plans
    ADD CONSTRAINT plans_pkey PRIMARY KEY (id);
ALTER TABLE ONLY bellows.walk_plans
    ADD CONSTRAINT walk_plans_pkey PRIMARY KEY (plan);
ALTER TABLE ONLY bellows.walk_ranges
    ADD CONSTRAINT walk_ranges_pkey PRIMARY KEY (id);
ALTER TABLE ONLY bellows.walk_rows
    ADD CONSTRAINT walk_rows_pkey PRIMARY KEY (walk_id, key);
ALTER TABLE ONLY bellows.walks
    ADD CONSTRAINT walks_pkey PRIMARY KEY (id);
ALTER TABLE ONLY bellows.walks
    ADD CONSTRAINT walks_plan_key_key UNIQUE (plan, key);
ALTER TABLE ONLY bellows.workers
    ADD CONSTRAINT workers_pkey PRIMARY KEY (id);
ALTER TABLE ONLY bellows_archive.at_contract_at_contract_5aafceb15d
    ADD CONSTRAINT at_contract_at_contract_5aafceb15d_pkey PRIMARY KEY (id);
ALTER TABLE ONLY bellows_queue.bam
    ADD CONSTRAINT bam_pkey PRIMARY KEY (id);
ALTER TABLE ONLY bellows_queue.instance
    ADD CONSTRAINT instance_pkey PRIMARY KEY (id);
ALTER TABLE ONLY bellows_queue.job
    ADD CONSTRAINT job_pkey PRIMARY KEY (name, id);
ALTER TABLE ONLY bellows_queue.job_common
    ADD CONSTRAINT job_common_pkey PRIMARY KEY (name, id);
ALTER TABLE ONLY bellows_queue.job_dependency
    ADD CONSTRAINT job_dependency_pkey PRIMARY KEY (child_name, child_id, parent_name, parent_id);
ALTER TABLE ONLY bellows_queue.queue
    ADD CONSTRAINT queue_pkey PRIMARY KEY (name);
ALTER TABLE ONLY bellows_queue.queue_stats
    ADD CONSTRAINT queue_stats_pkey PRIMARY KEY (id, captured_on);
ALTER TABLE ONLY bellows_queue.queue_stats_20261221
    ADD CONSTRAINT queue_stats_20261221_pkey PRIMARY KEY (id, captured_on);
ALTER TABLE ONLY bellows_queue.queue_stats_20261222
    ADD CONSTRAINT queue_stats_20261222_pkey PRIMARY KEY (id, captured_on);
ALTER TABLE ONLY bellows_queue.schedule
    ADD CONSTRAINT schedule_pkey PRIMARY KEY (name, key);
ALTER TABLE ONLY bellows_queue.subscription
    ADD CONSTRAINT subscription_pkey PRIMARY KEY (event, name);
ALTER TABLE ONLY bellows_queue.version
    ADD CONSTRAINT version_pkey PRIMARY KEY (version);
ALTER TABLE ONLY bellows_queue.warning
    ADD CONSTRAINT warning_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public._bellows_table_approved_a22b9facf4
    ADD CONSTRAINT approved_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.at_contract
    ADD CONSTRAINT at_contract_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.at_dual_write
    ADD CONSTRAINT at_dual_write_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.at_switch
    ADD CONSTRAINT at_switch_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_key
    ADD CONSTRAINT by_key_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_key_high
    ADD CONSTRAINT by_key_high_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.by_key_low
    ADD CONSTRAINT by_key_low_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.done
    ADD CONSTRAINT done_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.expanding
    ADD CONSTRAINT expanding_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.failed
    ADD CONSTRAINT failed_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.filling
    ADD CONSTRAINT filling_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.paused
    ADD CONSTRAINT paused_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.reverting
    ADD CONSTRAINT reverting_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.rolled_back
    ADD CONSTRAINT rolled_back_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.skipped
    ADD CONSTRAINT skipped_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public._bellows_table_undoing_13649e5f5b
    ADD CONSTRAINT undoing_pkey PRIMARY KEY (id);
CREATE INDEX events_plan_id_idx ON bellows.events USING btree (plan, id);
CREATE INDEX walk_ranges_walk_id_done_id_idx ON bellows.walk_ranges USING btree (walk_id, done, id);
CREATE INDEX walk_rows_range_id_key_idx ON bellows.walk_rows USING btree (range_id, key) WHERE (state = 'pending'::text);
CREATE INDEX walks_plan_idx ON bellows.walks USING btree (plan) WHERE (state = 'running'::text);
CREATE UNIQUE INDEX job_common_i1 ON bellows_queue.job_common USING btree (name, COALESCE(singleton_key, ''::text)) WHERE ((state = 'created'::bellows_queue.job_state) AND (policy = 'short'::text));
CREATE INDEX job_common_i10 ON bellows_queue.job_common USING btree (name, singleton_key, state DESC, created_on, id) INCLUDE (start_after) WHERE ((state < 'active'::bellows_queue.job_state) AND (NOT blocked) AND (policy = 'key_strict_fifo'::text));
CREATE INDEX job_common_i11 ON bellows_queue.job_common USING btree (name, priority DESC, created_on, start_after) WHERE ((state < 'active'::bellows_queue.job_state) AND (NOT blocked));
CREATE INDEX job_common_i12 ON bellows_queue.job_common USING btree (source_root_id) WHERE (source_root_id IS NOT NULL);
CREATE UNIQUE INDEX job_common_i13 ON bellows_queue.job_common USING btree (name, singleton_key) WHERE ((state = 'created'::bellows_queue.job_state) AND upsert_by_key);
CREATE INDEX job_common_i14 ON bellows_queue.job_common USING btree (name, state, blocked, start_after) WHERE (state = ANY (ARRAY['created'::bellows_queue.job_state, 'retry'::bellows_queue.job_state, 'active'::bellows_queue.job_state, 'failed'::bellows_queue.job_state]));
CREATE INDEX job_common_i15 ON bellows_queue.job_common USING btree (name, created_on);
CREATE INDEX job_common_i16 ON bellows_queue.job_common USING btree (name, completed_on) WHERE (completed_on IS NOT NULL);
CREATE INDEX job_common_i17 ON bellows_queue.job_common USING btree (name, singleton_key, created_on) WHERE ((state < 'active'::bellows_queue.job_state) AND (singleton_key IS NOT NULL));
CREATE UNIQUE INDEX job_common_i2 ON bellows_queue.job_common USING btree (name, COALESCE(singleton_key, ''::text)) WHERE ((state = 'active'::bellows_queue.job_state) AND (policy = 'singleton'::text));
CREATE UNIQUE INDEX job_common_i3 ON bellows_queue.job_common USING btree (name, state, COALESCE(singleton_key, ''::text)) WHERE ((state <= 'active'::bellows_queue.job_state) AND (policy = 'stately'::text));
CREATE UNIQUE INDEX job_common_i4 ON bellows_queue.job_common USING btree (name, singleton_on, COALESCE(singleton_key, ''::text)) WHERE ((state <> 'cancelled'::bellows_queue.job_state) AND (singleton_on IS NOT NULL));
CREATE UNIQUE INDEX job_common_i6 ON bellows_queue.job_common USING btree (name, COALESCE(singleton_key, ''::text)) WHERE ((state <= 'active'::bellows_queue.job_state) AND (policy = 'exclusive'::text));
CREATE INDEX job_common_i7 ON bellows_queue.job_common USING btree (name, group_id) WHERE ((state = 'active'::bellows_queue.job_state) AND (group_id IS NOT NULL));
CREATE UNIQUE INDEX job_common_i8 ON bellows_queue.job_common USING btree (name, singleton_key) WHERE ((state = ANY (ARRAY['active'::bellows_queue.job_state, 'retry'::bellows_queue.job_state, 'failed'::bellows_queue.job_state])) AND (policy = 'key_strict_fifo'::text));
CREATE INDEX job_common_i9 ON bellows_queue.job_common USING btree (name, id) WHERE (blocking AND (state = 'completed'::bellows_queue.job_state));
CREATE INDEX job_dep_parent_idx ON bellows_queue.job_dependency USING btree (parent_name, parent_id);
CREATE INDEX queue_stats_i1 ON ONLY bellows_queue.queue_stats USING btree (name, captured_on DESC) INCLUDE (deferred_count, queued_count, ready_count, active_count, failed_count, total_count);
CREATE INDEX queue_stats_20261221_name_captured_on_deferred_count_queued_idx ON bellows_queue.queue_stats_20261221 USING btree (name, captured_on DESC) INCLUDE (deferred_count, queued_count, ready_count, active_count, failed_count, total_count);
CREATE INDEX queue_stats_20261222_name_captured_on_deferred_count_queued_idx ON bellows_queue.queue_stats_20261222 USING btree (name, captured_on DESC) INCLUDE (deferred_count, queued_count, ready_count, active_count, failed_count, total_count);
CREATE INDEX warning_i1 ON bellows_queue.warning USING btree (created_on DESC);
CREATE UNIQUE INDEX _bellows_heir_at_switch_pkey_0096878d06 ON public.at_switch USING btree (_bellows_new_id_3a0281cc3d);
ALTER INDEX bellows_queue.job_pkey ATTACH PARTITION bellows_queue.job_common_pkey;
ALTER INDEX bellows_queue.queue_stats_i1 ATTACH PARTITION bellows_queue.queue_stats_20261221_name_captured_on_deferred_count_queued_idx;
ALTER INDEX bellows_queue.queue_stats_pkey ATTACH PARTITION bellows_queue.queue_stats_20261221_pkey;
ALTER INDEX bellows_queue.queue_stats_i1 ATTACH PARTITION bellows_queue.queue_stats_20261222_name_captured_on_deferred_count_queued_idx;
ALTER INDEX bellows_queue.queue_stats_pkey ATTACH PARTITION bellows_queue.queue_stats_20261222_pkey;
ALTER INDEX public.by_key_pkey ATTACH PARTITION public.by_key_high_pkey;
ALTER INDEX public.by_key_pkey ATTACH PARTITION public.by_key_low_pkey;
CREATE TRIGGER "!bellows_9276cc5367_insert" BEFORE INSERT ON public.filling FOR EACH ROW WHEN ((new.title IS NOT NULL)) EXECUTE FUNCTION bellows.sync_9276cc5367_first_insert();
ALTER TABLE public.filling ENABLE ALWAYS TRIGGER "!bellows_9276cc5367_insert";
CREATE TRIGGER "!bellows_9276cc5367_update" BEFORE UPDATE ON public.filling FOR EACH ROW WHEN (((new.title IS DISTINCT FROM old.title) AND (NOT ((new.name IS DISTINCT FROM old.name) AND (new.title IS NULL))) AND (NOT ((NOT (current_setting('bellows.bypass'::text, true) IS DISTINCT FROM '9276cc5367'::text)) AND (pg_trigger_depth() = 0) AND pg_has_role(SESSION_USER, CURRENT_USER, 'member'::text) AND has_schema_privilege('bellows'::text, 'usage'::text) AND has_function_privilege(('bellows.run_batch'::regproc)::oid, 'execute'::text))))) EXECUTE FUNCTION bellows.sync_9276cc5367_first_update();
ALTER TABLE public.filling ENABLE ALWAYS TRIGGER "!bellows_9276cc5367_update";
CREATE TRIGGER "!bellows_994657f52d_count_insert" BEFORE INSERT ON public.reverting FOR EACH ROW WHEN (((pg_trigger_depth() = 0) AND (new.name IS NOT NULL))) EXECUTE FUNCTION bellows.sync_994657f52d_count();
ALTER TABLE public.reverting ENABLE ALWAYS TRIGGER "!bellows_994657f52d_count_insert";
CREATE TRIGGER "!bellows_994657f52d_count_update" BEFORE UPDATE OF name ON public.reverting FOR EACH STATEMENT WHEN ((pg_trigger_depth() = 0)) EXECUTE FUNCTION bellows.sync_994657f52d_count();
ALTER TABLE public.reverting ENABLE ALWAYS TRIGGER "!bellows_994657f52d_count_update";
CREATE TRIGGER "!bellows_994657f52d_insert" BEFORE INSERT ON public.reverting FOR EACH ROW WHEN ((new.title IS NOT NULL)) EXECUTE FUNCTION bellows.sync_994657f52d_first_insert();
ALTER TABLE public.reverting ENABLE ALWAYS TRIGGER "!bellows_994657f52d_insert";
CREATE TRIGGER "!bellows_994657f52d_update" BEFORE UPDATE ON public.reverting FOR EACH ROW WHEN (((new.title IS DISTINCT FROM old.title) AND (NOT ((new.name IS DISTINCT FROM old.name) AND (new.title IS NULL))) AND (NOT ((NOT (current_setting('bellows.bypass'::text, true) IS DISTINCT FROM '994657f52d'::text)) AND (pg_trigger_depth() = 0) AND pg_has_role(SESSION_USER, CURRENT_USER, 'member'::text) AND has_schema_privilege('bellows'::text, 'usage'::text) AND has_function_privilege(('bellows.run_batch'::regproc)::oid, 'execute'::text))))) EXECUTE FUNCTION bellows.sync_994657f52d_first_update();
ALTER TABLE public.reverting ENABLE ALWAYS TRIGGER "!bellows_994657f52d_update";
CREATE TRIGGER "~bellows_9276cc5367_insert" BEFORE INSERT ON public.filling FOR EACH ROW WHEN ((NOT (NOT (new.title IS DISTINCT FROM new.name)))) EXECUTE FUNCTION bellows.sync_9276cc5367_last_insert();
ALTER TABLE public.filling ENABLE ALWAYS TRIGGER "~bellows_9276cc5367_insert";
CREATE TRIGGER "~bellows_9276cc5367_update" BEFORE UPDATE ON public.filling FOR EACH ROW WHEN ((((new.name IS DISTINCT FROM old.name) OR (new.title IS DISTINCT FROM old.title) OR ((new.title IS NULL) AND (new.id IS DISTINCT FROM old.id))) AND (NOT (NOT (new.title IS DISTINCT FROM new.name))) AND (NOT ((NOT (current_setting('bellows.bypass'::text, true) IS DISTINCT FROM '9276cc5367'::text)) AND (pg_trigger_depth() = 0) AND pg_has_role(SESSION_USER, CURRENT_USER, 'member'::text) AND has_schema_privilege('bellows'::text, 'usage'::text) AND has_function_privilege(('bellows.run_batch'::regproc)::oid, 'execute'::text))))) EXECUTE FUNCTION bellows.sync_9276cc5367_last_update();
ALTER TABLE public.filling ENABLE ALWAYS TRIGGER "~bellows_9276cc5367_update";
CREATE TRIGGER "~bellows_994657f52d_insert" BEFORE INSERT ON public.reverting FOR EACH ROW WHEN ((NOT (NOT (new.title IS DISTINCT FROM new.name)))) EXECUTE FUNCTION bellows.sync_994657f52d_last_insert();
ALTER TABLE public.reverting ENABLE ALWAYS TRIGGER "~bellows_994657f52d_insert";
CREATE TRIGGER "~bellows_994657f52d_update" BEFORE UPDATE ON public.reverting FOR EACH ROW WHEN ((((new.name IS DISTINCT FROM old.name) OR (new.title IS DISTINCT FROM old.title) OR ((new.title IS NULL) AND (new.id IS DISTINCT FROM old.id))) AND (NOT (NOT (new.title IS DISTINCT FROM new.name))) AND (NOT ((NOT (current_setting('bellows.bypass'::text, true) IS DISTINCT FROM '994657f52d'::text)) AND (pg_trigger_depth() = 0) AND pg_has_role(SESSION_USER, CURRENT_USER, 'member'::text) AND has_schema_privilege('bellows'::text, 'usage'::text) AND has_function_privilege(('bellows.run_batch'::regproc)::oid, 'execute'::text))))) EXECUTE FUNCTION bellows.sync_994657f52d_last_update();
ALTER TABLE public.reverting ENABLE ALWAYS TRIGGER "~bellows_994657f52d_update";
CREATE TRIGGER "~bellows_9d72e8b6be_insert" BEFORE INSERT ON public.at_switch FOR EACH ROW EXECUTE FUNCTION bellows.sync_9d72e8b6be_last_insert();
ALTER TABLE public.at_switch ENABLE ALWAYS TRIGGER "~bellows_9d72e8b6be_insert";
CREATE TRIGGER "~bellows_9d72e8b6be_update" BEFORE UPDATE ON public.at_switch FOR EACH ROW WHEN ((((new.id IS DISTINCT FROM old.id) OR ((new._bellows_new_id_3a0281cc3d IS NULL) AND (new.id IS DISTINCT FROM old.id))) AND (NOT ((NOT (current_setting('bellows.bypass'::text, true) IS DISTINCT FROM '9d72e8b6be'::text)) AND (pg_trigger_depth() = 0) AND pg_has_role(SESSION_USER, CURRENT_USER, 'member'::text) AND has_schema_privilege('bellows'::text, 'usage'::text) AND has_function_privilege(('bellows.run_batch'::regproc)::oid, 'execute'::text))))) EXECUTE FUNCTION bellows.sync_9d72e8b6be_last_update();
ALTER TABLE public.at_switch ENABLE ALWAYS TRIGGER "~bellows_9d72e8b6be_update";
ALTER TABLE ONLY bellows.events
    ADD CONSTRAINT events_plan_fkey FOREIGN KEY (plan) REFERENCES bellows.plans(id);
ALTER TABLE ONLY bellows.evidence
    ADD CONSTRAINT evidence_plan_fkey FOREIGN KEY (plan) REFERENCES bellows.plans(id);
ALTER TABLE ONLY bellows.notifications
    ADD CONSTRAINT notifications_channel_fkey FOREIGN KEY (channel) REFERENCES bellows.channels(name) ON DELETE CASCADE;
ALTER TABLE ONLY bellows.notifications
    ADD CONSTRAINT notifications_event_id_fkey FOREIGN KEY (event_id) REFERENCES bellows.events(id) ON DELETE CASCADE;
ALTER TABLE ONLY bellows.walk_ranges
    ADD CONSTRAINT walk_ranges_walk_id_fkey FOREIGN KEY (walk_id) REFERENCES bellows.walks(id) ON DELETE CASCADE;
ALTER TABLE ONLY bellows.walk_rows
    ADD CONSTRAINT walk_rows_walk_id_fkey FOREIGN KEY (walk_id) REFERENCES bellows.walks(id) ON DELETE CASCADE;
ALTER TABLE ONLY bellows.walks
    ADD CONSTRAINT walks_plan_fkey FOREIGN KEY (plan) REFERENCES bellows.walk_plans(plan) ON DELETE CASCADE;
ALTER TABLE ONLY bellows_queue.job_common
    ADD CONSTRAINT dlq_fkey FOREIGN KEY (dead_letter) REFERENCES bellows_queue.queue(name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED;
ALTER TABLE ONLY bellows_queue.job_common
    ADD CONSTRAINT q_fkey FOREIGN KEY (name) REFERENCES bellows_queue.queue(name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED;
ALTER TABLE ONLY bellows_queue.queue
    ADD CONSTRAINT queue_dead_letter_fkey FOREIGN KEY (dead_letter) REFERENCES bellows_queue.queue(name);
ALTER TABLE ONLY bellows_queue.schedule
    ADD CONSTRAINT schedule_name_fkey FOREIGN KEY (name) REFERENCES bellows_queue.queue(name) ON DELETE CASCADE;
ALTER TABLE ONLY bellows_queue.subscription
    ADD CONSTRAINT subscription_name_fkey FOREIGN KEY (name) REFERENCES bellows_queue.queue(name) ON DELETE CASCADE;
REVOKE ALL ON FUNCTION bellows.compare_rows(batch jsonb, OUT tids tid[], OUT seen bigint, OUT next_position text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.describe_rows(batch jsonb, tids tid[], errors jsonb) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.failing_rows(judge text, tids tid[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.follow_rows(leaf text, tids tid[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.hold_rows(statement text, items jsonb[], queue text, OUT held jsonb[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.is_row_error(state text) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.lock_rows(batch jsonb, tids tid[], queues boolean, OUT held tid[], OUT missed tid[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.migrate_batch(batch jsonb) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.migrate_rows(statement text, items jsonb[], OUT written jsonb[], OUT bad jsonb[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.run_batch(batch jsonb) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.sync_9276cc5367_first_insert() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.sync_9276cc5367_first_update() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.sync_9276cc5367_last_insert() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.sync_9276cc5367_last_update() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.sync_994657f52d_count() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.sync_994657f52d_first_insert() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.sync_994657f52d_first_update() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.sync_994657f52d_last_insert() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.sync_994657f52d_last_update() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.sync_9d72e8b6be_last_insert() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.sync_9d72e8b6be_last_update() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows.write_rows(statement text, tids tid[], careful boolean, OUT written tid[], OUT errors jsonb) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows_queue.create_queue(queue_name text, options jsonb) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows_queue.delete_queue(queue_name text) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows_queue.job_now() FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows_queue.job_table_format(command text, table_name text) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows_queue.job_table_run(command text, tbl_name text, queue_name text) FROM PUBLIC;
REVOKE ALL ON FUNCTION bellows_queue.job_table_run_async(command_name text, version integer, command text, tbl_name text, queue_name text) FROM PUBLIC;
