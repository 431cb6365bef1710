/** What a data migration needs beside a backfill's checkpoints. */
export const dataMigrations: string = `
-- The rows that a checkpoint by key does not account for: behind it and still to do, or done and moved to a new key.
create table bellows.walk_rows (
  walk_id bigint not null references bellows.walks on delete cascade,
  key text[] collate "C" not null,
  range_id bigint not null,
  state text not null check (state in ('pending', 'bad', 'moved')),
  primary key (walk_id, key)
);
create index on bellows.walk_rows (range_id, key) where state = 'pending';

-- The rows that data migrations wrote in runs that were rolled back.
create table bellows.migrated_rows (plan text primary key, row_count bigint not null);
`;
