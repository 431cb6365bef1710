/** The routines that lock and write the rows of a batch. */
export const writeRowsSql: string = `
-- Where rows are now. The calling statement's snapshot keeps their update chains from being pruned.
create or replace function bellows.follow_rows(leaf text, tids tid[]) returns tid[] language sql as $$
  select array(select currtid2(leaf, row_id) from unnest(tids) as row_id)
$$;

-- Locks what it can. A row that is updated without a break is never free, so \`queues\` joins the line for the last few.
create or replace function bellows.lock_rows(batch jsonb, tids tid[], queues boolean, out held tid[], out missed tid[])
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

-- Locks the rows that are free. If none is, \`queue\` joins the line for one: a busy row may never be free.
create or replace function bellows.hold_rows(statement text, items jsonb[], queue text, out held jsonb[])
language plpgsql as $$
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

-- Runs a statement on \`items\`, and gathers what it returns. If \`careful\`, it halves them until those that raise stand alone.
-- \`kind\` is a null of the items' type, which PL/pgSQL cannot take from the array.
create or replace function bellows.write_halving(statement text, items anyarray, kind anyelement, careful boolean,
  out written anyarray, out failures jsonb[])
language plpgsql as $$
declare
  returned kind%type;
  detail text;
  half integer := cardinality(items) / 2;
begin
  written := '{}';
  failures := '{}';
  begin
    for returned in execute statement using items loop
      written := array_append(written, returned);
    end loop;
    return;
  exception when others or assert_failure then
    if not (careful and bellows.is_row_error(sqlstate)) then raise; end if;
    written := '{}';
    if half = 0 then
      get stacked diagnostics detail = pg_exception_detail;
      failures := array[jsonb_build_object('item', items[1], 'state', sqlstate, 'message', sqlerrm, 'detail', detail)];
      return;
    end if;
  end;
  select low.written || high.written, low.failures || high.failures into written, failures
  from bellows.write_halving(statement, items[:half], kind, true) as low,
    bellows.write_halving(statement, items[half + 1:], kind, true) as high;
end $$;

-- Returns the new tids and, by tid, what the writes raised.
create or replace function bellows.write_rows(statement text, tids tid[], careful boolean, out written tid[], out errors jsonb)
language plpgsql as $$
declare
  failures jsonb[];
begin
  select * into written, failures from bellows.write_halving(statement, tids, null::tid, careful);
  select coalesce(jsonb_object_agg(failure->>'item', failure->'message'), '{}') into errors from unnest(failures) failure;
end $$;

-- \`written\` holds each written row's new key, or null if it kept it. \`bad\` holds the items that raised, with their cause.
create or replace function bellows.migrate_rows(statement text, items jsonb[], out written jsonb[], out bad jsonb[])
language plpgsql as $$
declare
  failures jsonb[];
begin
  select * into written, failures from bellows.write_halving(statement, items, null::jsonb, true);
  -- The detail of other errors can quote the whole row.
  bad := array(
    select (failure->'item') || jsonb_build_object('cause', (failure->>'message')
      || case when failure->>'state' in ('23503', '23505') then ' (' || (failure->>'detail') || ')' else '' end)
    from unnest(failures) failure);
end $$;
`;
