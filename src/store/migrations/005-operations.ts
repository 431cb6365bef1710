/** The outbox of notifications, and the workers' signs of life. */
export const operations: string = `
-- The kinds of receiver that some process is set up for. Addresses and secrets stay in that process.
create table bellows.channels (name text primary key);

-- A row is written with its event, and deleted once the receiver has taken it.
create table bellows.notifications (
  event_id bigint not null references bellows.events on delete cascade,
  channel text not null references bellows.channels on delete cascade,
  id uuid not null,
  attempts integer not null default 0,
  due_at timestamptz not null default clock_timestamp(),
  leased_until timestamptz not null default '2000-01-01',
  last_error text,
  primary key (channel, event_id)
);

create table bellows.workers (
  id uuid primary key,
  name text not null,
  seen_at timestamptz not null default clock_timestamp()
);
`;
