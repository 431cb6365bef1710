import { test } from "vitest";
import { expectRefusal, runScenario, USERS } from "./harness.js";

const table = "users";

test("new enums, tables, indexes and constraints build on each other without a gate", () =>
  runScenario({
    setup: `${USERS}; create type mood as enum ('ok')`,
    changes: [
      { op: "createEnum", name: "tier", values: ["free"] },
      { op: "addEnumValue", name: "mood", value: "glad" },
      {
        op: "createTable",
        table: "teams",
        primaryKey: ["id"],
        timestamps: true,
        columns: [
          { column: "id", type: "serial" },
          { column: "tier", type: "tier", default: "'free'" },
          { column: "mood", type: "mood", default: "'glad'" },
          { column: "parent", type: "int", references: { table: "teams" } },
        ],
      },
      {
        op: "createIndex",
        table,
        name: "by_email",
        columns: [{ expression: "lower(email)" }],
        where: "id > 0",
        include: ["age"],
      },
      { op: "addConstraint", table, name: "named", check: "name <> ''" },
      { op: "setDefault", table, column: "age", default: "'0'" },
      { op: "setNotNull", table, column: "age" },
    ],
    direct: `create type tier as enum ('free'); drop type mood; create type mood as enum ('ok', 'glad');
      create table teams (id serial primary key, tier tier default 'free', mood mood default 'glad', parent int references teams,
        created_at timestamptz not null default now(), updated_at timestamptz not null default now());
      create index by_email on users (lower(email)) include (age) where id > 0;
      alter table users add constraint named check (name <> ''), alter age set default '0', alter age set not null`,
    old: ["insert into users values (0, 'a', null, '1')"],
    gates: [],
  }));

test("a fill serves the old release, and a dropped NOT NULL comes back in a rollback", () =>
  runScenario({
    setup: USERS,
    changes: [
      { op: "setNotNull", table, column: "email", fill: "'none'" },
      { op: "dropNotNull", table, column: "name", down: "'x'" },
    ],
    direct:
      "update users set email = 'none' where email is null; alter table users alter email set not null, alter name drop not null",
    old: ["insert into users values (0, 'a')"],
    gates: ["switch-reads"],
    overwrites: true,
  }));

test("indexes and constraints of a partitioned table are replaced under their names", () =>
  runScenario({
    setup: `${USERS}; create type unused as enum (); create index by_age on users (age);
      create table t (id int primary key, n int constraint small check (n < 5) constraint fk references users) partition by range (id);
      create table t1 partition of t default; create index by_n on t (n); insert into t values (1, 1)`,
    changes: [
      { op: "dropIndex", name: "by_n" },
      { op: "createIndex", table: "t", name: "by_n", columns: ["n"], where: "n > 0" },
      ...["small", "fk", "t_pkey"].map((name) => ({ op: "dropConstraint", table: "t", name })),
      { op: "addConstraint", table: "t", name: "small", check: "n < 9" },
      {
        op: "addConstraint",
        table: "t",
        name: "fk",
        foreignKey: { columns: ["n"], references: { table }, onDelete: "cascade" },
      },
      { op: "addConstraint", table: "t", name: "t_pkey", primaryKey: ["id", "n"] },
      { op: "dropIndex", name: "by_age" },
      { op: "dropEnum", name: "unused" },
    ],
    direct: `drop index by_n, by_age; drop type unused; create index by_n on t (n) where n > 0;
      alter table t drop constraint small, drop constraint fk, drop constraint t_pkey;
      alter table t add constraint small check (n < 9), add constraint fk foreign key (n) references users on delete cascade, add primary key (id, n)`,
    old: ["insert into t values (2, 2)"],
    gates: ["switch-reads", "contract"],
  }));

test("later changes see what an sql change drops and adds", () => {
  const view = "create view ages as select age from users";
  const up = "drop view ages; alter table users add score numeric(4, 1) default 1";
  return runScenario({
    setup: `${USERS}; ${view}`,
    changes: [
      { op: "sql", up, down: `${view}; alter table users drop score`, allow: ["breaking-drop"] },
      { op: "sql", up: "create index concurrently by_name on users (name)", down: "drop index concurrently by_name" },
      { op: "createIndex", table, name: "by_score", columns: ["score"] },
      { op: "dropColumn", table, column: "age" },
    ],
    direct: `${up}; create index by_name on users (name); create index by_score on users (score); alter table users drop age`,
  });
});

test.each([
  [{ op: "sql", up: "commit" }, /begins and ends/],
  [{ op: "dropEnum", name: "mood" }, /t\.m uses it/],
  [{ op: "dropConstraint", table, name: "users_pkey" }, /t_id_fkey of t relies on it/],
])("refuses %j", (change, message) =>
  expectRefusal(
    {
      setup: `${USERS}; create type mood as enum (); create table t (id int references users, m mood)`,
      changes: [change],
    },
    message,
  ),
);

test("index keys take options, a foreign key can be deferred, and `sql` runs in its schema", () =>
  runScenario({
    setup: `${USERS}; create schema "Other"; create table "Other".users (n int)`,
    changes: [
      {
        op: "createIndex",
        table,
        name: "sorted",
        columns: [
          { column: "name", collation: "C", opclass: "text_pattern_ops" },
          { expression: "lower(email)", order: "desc", nulls: "last" },
        ],
      },
      {
        op: "addConstraint",
        table,
        name: "self",
        foreignKey: { columns: ["id"], references: { table }, deferrable: "initially deferred" },
      },
      {
        op: "sql",
        schema: "Other",
        up: "create view seen as select n from users; create index concurrently by_n on users (n)",
        down: "drop view seen; drop index concurrently if exists by_n",
      },
    ],
    direct: `create index sorted on users (name collate "C" text_pattern_ops, lower(email) desc nulls last);
      alter table users add constraint self foreign key (id) references users deferrable initially deferred;
      create view "Other".seen as select n from "Other".users; create index by_n on "Other".users (n)`,
    gates: [],
  }));
