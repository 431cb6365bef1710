// The schema under test, its plan, and the plain DDL that the plan must equal.
export const ROWS = 600;
/** What the backfill adds to `points`. The application's own increments stay far below it. */
export const BONUS = 1_000_000;
export const PLAN_ID = "20260101000000_chaos";

export type Release = "old" | "new";
export const NAMES = { old: { email: "email", tag: "name" }, new: { email: "login", tag: "label" } };

export const SCHEMA = `
  create table accounts (
    id serial primary key, ref integer not null unique, email text not null unique,
    balance integer not null check (balance >= 0), points integer not null default 0);
  create table orders (id serial primary key, account_id integer not null references accounts on delete cascade);
  create index on orders (account_id);
  create table tags (name text primary key, hits integer not null);
  create table counters (code integer primary key, hits integer not null);
  create table events (id integer, day integer, amount integer not null, primary key (id, day)) partition by list (day);
  create index on events (amount);
  ${[1, 2].map((day) => `create table events${day} partition of events for values in (${day})`).join("; ")};
  insert into events select n, 1 + n / 21, n from generate_series(1, 40) n;
  create table migrations (serial integer primary key, sql text not null);
  insert into accounts (ref, email, balance) select n, 'first' || n, n from generate_series(1, ${ROWS}) n;
  insert into orders (account_id) select id from accounts where ref % 4 = 0;
  analyze accounts, orders`;

export const PLAN = {
  changes: [
    { op: "backfill", table: "accounts", set: { points: `points + ${BONUS}` }, where: `ref <= ${ROWS}` },
    { op: "renameColumn", table: "accounts", from: "email", to: "login" },
    { op: "changeColumnType", table: "accounts", column: "balance", type: "numeric(12,2)" },
    { op: "changeColumnType", table: "accounts", column: "id", type: "bigint" },
    { op: "changeColumnType", table: "orders", column: "account_id", type: "bigint" },
    { op: "renameColumn", table: "tags", from: "name", to: "label" },
    { op: "changeColumnType", table: "counters", column: "code", type: "bigint" },
    { op: "changeColumnType", table: "events", column: "amount", type: "bigint" },
  ],
  backfill: { batchSize: 60, maxRowsPerSecond: 2400 },
};

export const PLAIN_DDL = `
  alter table accounts rename email to login;
  alter table accounts alter balance type numeric(12,2), alter id type bigint;
  alter sequence accounts_id_seq as bigint;
  alter table orders alter account_id type bigint;
  alter table tags rename name to label;
  alter table counters alter code type bigint;
  alter table events alter amount type bigint`;
