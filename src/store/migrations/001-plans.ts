export const plans: string = `
create table bellows.plans (
  id text collate "C" primary key,
  definition json not null,
  checksum text not null,
  program json not null,
  rollback_steps json,
  run integer not null,
  cursor integer not null check (cursor >= 0),
  state text not null
    check (state in ('running', 'waiting', 'paused', 'failed', 'done', 'rolled-back', 'skipped')),
  approved boolean not null,
  error json,
  updated_at timestamptz not null default clock_timestamp()
);

create table bellows.events (
  id bigint generated always as identity primary key,
  plan text collate "C" not null references bellows.plans,
  at timestamptz not null default clock_timestamp(),
  event text not null,
  from_state text not null,
  to_state text not null,
  phase text,
  gate text,
  actor text not null,
  ref text,
  reason text not null
);
create index on bellows.events (plan, id);
`;
