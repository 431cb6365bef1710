/** The routines that find and name the rows that fail a check. */
export const compareRowsSql: string = `
-- A user's trigger may raise any SQLSTATE, so this lists the classes that are not about a row.
create or replace function bellows.is_row_error(state text) returns boolean language sql immutable as $$
  select left(state, 2) not in ('08', '0A', '25', '28', '3D', '3F', '40', '42', '53', '55', '57', '58')
    and state not in ('XX001', 'XX002')
$$;

-- Being stable, these functions read everything under their caller's snapshot: no row can move out of sight.
create or replace function bellows.failing_rows(judge text, tids tid[]) returns table (row_id tid, cause text)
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

create or replace function bellows.compare_rows(batch jsonb, out tids tid[], out seen bigint, out next_position text[])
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
create or replace function bellows.describe_rows(batch jsonb, tids tid[], errors jsonb) returns jsonb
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
