// Lock order: the plan's row in walk_plans, then walks, then walk_ranges. A batch locks its one range and nothing else.
/** The checkpoints of backfills and verifications. */
export const backfills: string = `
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
  -- The job that may advance it. Only workers of format 5 read free_at.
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
