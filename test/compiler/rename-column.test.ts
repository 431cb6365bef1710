import { expect, test } from "vitest";
import { expectRefusal, ID, runScenario, start, USERS } from "./harness.js";

const rename = (table, from, to, rest = {}) => ({ op: "renameColumn", table, from, to, ...rest });

test("both releases read and write, and everything attached survives", () =>
  runScenario({
    setup: `${USERS}; alter table users add unique (name), add check (name <> 'x');
      create index by_name on users (lower(name), name text_pattern_ops desc) include (email) where name > 'a';
      comment on column users.name is 'shown'; grant select (name), update (name) on users to reader;
      create view names as select name from users`,
    changes: [rename("users", "name", "full_name")],
    direct: "alter table users rename name to full_name",
    gates: ["switch-reads", "contract"],
    old: ["update users set name = 'old' where id = 200", "insert into users (id, name) values (-1, 'old')"],
    new: ["update users set full_name = 'new' where id = 200", "insert into users (id, full_name) values (-1, 'new')"],
    overlap: [
      ["insert into users (id, name) values (0, 'a') returning full_name", [["a"]]],
      ["insert into users (id, full_name) values (0, 'b') returning name", [["b"]]],
      [
        "insert into users (id, full_name) values (0, 'user 1') on conflict (full_name) do update set age = '1' returning id",
        [[1]],
      ],
      ["set local role reader; update users set full_name = 'c' where name = 'user 1' returning name", [["c"]]],
      ["update users set name = 'd', full_name = null where id = 1 returning full_name", [["d"]]],
      ["update users set full_name = null where id = 1", "23502"],
      ["update users set full_name = 'x' where id = 1", "23514"],
    ],
    switched: [["select name from users", "42703"]],
  }));

test("a default does not hide which name a statement used", () =>
  runScenario({
    setup:
      "create table items (id serial primary key, n numeric default 1); insert into items (n) values (5), (null), (1.0)",
    changes: [rename("items", "n", "count"), rename("items", "id", "key")],
    direct: "alter table items rename n to count; alter table items rename id to key",
    overlap: [
      ["insert into items default values returning n, count, id = key", [["1", "1", true]]],
      ["insert into items (count) values (7), (null), (default) returning n", [["7"], [null], ["1"]]],
      ["insert into items (n) select null union all select 2 returning count", [[null], ["2"]]],
      ["insert into items (key) values (90) returning id", [[90]]],
      ["update items set count = default where id <= 2 returning n", [["1"], ["1"]]],
      ["update items set count = 1.000 where id = 3 returning n", [["1.000"]]],
    ],
  }));

test("a row keeps its value when it moves to another partition", () =>
  runScenario({
    setup: `create table "Logs" (id int, day int, "é ""x" json default '{}', unique (id, day)) partition by range (day);
      create table early partition of "Logs" for values from (0) to (5);
      create table late partition of "Logs" default partition by hash (id);
      create table late_0 partition of late for values with (modulus 1, remainder 0);
      create index on "Logs" (("é ""x" ->> 'n')); create index on early (("é ""x" ->> 'm'));
      insert into "Logs" select g, g % 10, json_build_object('n', g) from generate_series(1, 200) g`,
    changes: [rename("Logs", 'é "x', "order")],
    direct: `alter table "Logs" rename "é ""x" to "order"`,
    old: [`update "Logs" set day = 9 where id = 2 returning 1 / ("é ""x" is not null)::int`],
    overlap: [[`update "Logs" set day = 9 where id = 1 returning "order"::text`, [['{"n" : 1}']]]],
  }));

test("a column trigger fires for the new name, and not for the backfill", () =>
  runScenario({
    setup: `${USERS}; create table audit (id int);
      create function note() returns trigger language plpgsql as 'begin insert into audit values (new.id); return new; end';
      create trigger noted after update of email on users for each row execute function note()`,
    changes: [rename("users", "email", "login")],
    direct: "alter table users rename email to login",
    overlap: [["update users set login = 'x' where id = 4; select id from audit", [[4]]]],
  }));

test("the application can write both columns itself", async () => {
  const { db, bellows, status, pass } = await start({
    setup: USERS,
    changes: [rename("users", "email", "email_new")],
    options: { dualWrite: "app" },
  });
  await bellows.up();
  expect((await status())?.gate).toBe("dual-write");
  expect(await db.query("select from pg_trigger where tgrelid = 'users'::regclass")).toEqual([]);
  await db.query("update users set email = 'a', email_new = 'b' where id = 9");
  await expect(pass()).rejects.toMatchObject({ code: "bad_rows", message: expect.stringContaining("(id)=(9)") });
});

test("a trigger that was turned off stops the switch", async () => {
  const { db, bellows, pass } = await start({ setup: USERS, changes: [rename("users", "name", "full_name")] });
  await bellows.up();
  await db.query("alter table users disable trigger user; update users set full_name = 'lost' where id = 3");
  expect(await bellows.verify(ID)).toMatchObject({ ok: false, badRowCount: 1 });
  await expect(pass()).rejects.toMatchObject({ code: "schema_drift" });
});

test.each([
  ["a missing column", "", rename("users", "Name", "x"), /no column "Name"/],
  ["a taken name", "", rename("users", "name", "email"), /already has/],
  ["a missing table", "", rename("user", "name", "x"), /no table "user"/],
  [
    "a function that names the column",
    "create function greet() returns text language sql as 'select name from users'",
    rename("users", "name", "x"),
    /greet/,
  ],
  [
    "forced row security",
    "alter table users enable row level security, force row level security",
    rename("users", "name", "x"),
    /row-level/,
  ],
])("refuses %s", (_, more, change, message) =>
  expectRefusal({ setup: `${USERS}; ${more}`, changes: [change] }, message),
);
