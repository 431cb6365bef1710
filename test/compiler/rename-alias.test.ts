import { expect, test } from "vitest";
import { serverMajor } from "../support/database.js";
import { expectRefusal, probe, runScenario, start, USERS } from "./harness.js";

// Before 15 a view bypasses row security, so a table that has it is refused.
const viewsObey = (await serverMajor()) >= 15;

const alias = (table, from, to) => ({ op: "renameColumn", table, from, to, strategy: "alias" });

test("a view offers both names, with the table's grants, defaults and triggers", () =>
  runScenario({
    setup: `${USERS}; create domain mood as text default 'domain';
      alter table users add unique (email), add n int generated always as identity, add mood mood default 'own',
        add twice int generated always as (id * 2) stored, alter email set default 'none';
      create function stamp() returns trigger language plpgsql as 'begin new.age := ''1''; return new; end';
      create trigger stamp before update of email on users for each row execute function stamp();
      create view mails as select email from users;
      grant select (id, email), update (email) on users to reader; alter default privileges grant all on tables to reader`,
    changes: [
      { op: "addColumn", table: "users", column: "extra", type: "int", default: "4" },
      alias("users", "email", "login"),
      alias("users", "twice", "double"),
      alias("users", "n", "place"),
    ],
    direct: `alter table users add extra int default 4; alter table users rename email to login;
      alter table users rename twice to double; alter table users rename n to place`,
    gates: ["switch-reads", "contract"],
    old: ["update users set email = 'old' where id = 200", "insert into users (id, name) values (-1, 'old')"],
    new: ["update users set login = 'new' where id = 200", "select extra from users where id = 200 for update"],
    overlap: [
      [
        "insert into users (id, name) values (900, 'a') returning email, login, mood, double, n = place, extra",
        [["none", "none", "own", 1800, true, 4]],
      ],
      [
        "insert into users (id, name, login) values (0, 'a', default), (-2, 'b', 'c') returning email",
        [["none"], ["c"]],
      ],
      ...["email", "login"].map((name) => [
        `insert into users (id, name, ${name}) values (0, 'a', '1@example.com')
          on conflict (${name}) do update set ${name} = excluded.${name} || '!' returning id, email, age`,
        [[1, "1@example.com!", "1"]],
      ]),
      ["set local role reader; update users set login = 'c' where id = 1 returning email", [["c"]]],
      ["set local role reader; select name from users", "42501"],
      ["set local role reader; delete from users", "42501"],
      // The documented limits of a view.
      ["update users set email = 'a', login = 'a' where id = 1", "42601"],
      ["truncate users", "42809"],
      ["copy users to stdout", "42809"],
      ["select ctid from users", "42703"],
      ["select name from users group by id", "42803"],
      ["insert into users (id, name) values (1, 'a') on conflict on constraint users_pkey do nothing", "42704"],
      ["select pg_get_serial_sequence('users', 'n')", [[null]]],
    ],
    switched: [["select email from users", "42703"]],
  }));

test.runIf(viewsObey)("row security holds on a partitioned table whose key is renamed", () => {
  const name = `É "${"x".repeat(59)}`;
  const table = `app."${name.replace('"', '""')}"`;
  return runScenario({
    setup: `create schema app; create table ${table} (day int, who text) partition by list (day);
      create table app.one partition of ${table} for values in (1); create table app.rest partition of ${table} default;
      insert into ${table} values (1, 'reader'), (2, 'other'); alter table ${table} enable row level security;
      create policy own on ${table} using (who = current_user); grant usage on schema app to reader; grant all on ${table} to reader`,
    changes: [{ ...alias(name, "day", "日"), schema: "app" }],
    direct: `alter table ${table} rename day to "日"`,
    overlap: [
      [`set local role reader; update ${table} set "日" = 5 returning day`, [[5]]],
      [`set local role reader; select "日" from ${table}`, [[1]]],
      [`set local role reader; insert into ${table} ("日", who) values (1, 'other')`, "42501"],
    ],
  });
});

test("prepared statements survive each step", async () => {
  const { db, bellows, pass } = await start({ setup: USERS, changes: [alias("users", "email", "login")] });
  const client = await db.connect();
  const read = async (name) =>
    (await client.query({ name, text: `select ${name} as value from users where id = $1`, values: [1] })).rows;
  const rows = await read("email");
  await bellows.up();
  expect([await read("email"), await read("login")]).toEqual([rows, rows]);
  await pass();
  expect(await read("login")).toEqual(rows);
  await probe(db, [["select relkind from pg_class where relname = 'users'", [["r"]]]]);
});

test.each([
  ["", [{ op: "renameColumn", table: "users", from: "name", to: "title" }], /keeps its columns in step/],
  ["", [{ op: "dropColumn", table: "users", column: "login" }], /also replaces or drops it/],
  ["create domain d as text default ''; alter table users alter email type d", [], /default of its domain/],
  [
    "alter table users enable row level security; grant select (id) on users to reader",
    [],
    viewsObey ? /reader may read only/ : /before PostgreSQL 15/,
  ],
])("refuses what a view would break: %s %j", (setup, more, message) =>
  expectRefusal({ setup: `${USERS}; ${setup}`, changes: [alias("users", "email", "login"), ...more] }, message),
);
