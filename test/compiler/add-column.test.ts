import { expect, test } from "vitest";
import { expectRefusal, runScenario, start, USERS } from "./harness.js";

const add = (column, type, rest = {}) => ({ op: "addColumn", table: "users", column, type, ...rest });
const old = ["insert into users (id, name) values (-1, 'old')", "update users set name = 'old' where id = 200"];

test("a constant default, a key and a reference need no gate", () =>
  runScenario({
    setup: USERS,
    changes: [
      add("active", "boolean", { nullable: false, default: true }),
      add("code", 'text collate "C"', { unique: true }),
      add("boss", "int", { references: { table: "users", onDelete: "set null" } }),
    ],
    direct: `alter table users add active boolean not null default true, add code text collate "C" unique,
      add boss int references users on delete set null`,
    gates: [],
    old,
  }));

test("a volatile default is backfilled, with a value of its own in each row", async () => {
  const { db, bellows, status } = await start({
    setup: USERS,
    changes: [
      add("token", "uuid", { nullable: false, default: "gen_random_uuid()" }),
      add("place", "bigserial"),
      add("label", "text", { up: "token::text" }),
    ],
  });
  const file = "select relfilenode from pg_class where relname = 'users'";
  const before = await db.query(file);
  await bellows.up({ autoApprove: true });
  expect((await status())?.state).toBe("done");
  expect(await db.query(file)).toEqual(before);
  const counts =
    "select count(distinct token)::int a, count(distinct place)::int b, bool_and(label = token::text) c from users";
  expect(await db.query(counts)).toEqual([{ a: 300, b: 300, c: true }]);
});

test("a derived column follows its inputs until the new release writes it", () =>
  runScenario({
    setup: USERS,
    changes: [
      add("slug", "text", { nullable: false, up: "replace(name, ' ', '-')" }),
      add("host", "text", { default: "'none'", up: "split_part(email, '@', 2) -- after the @" }),
    ],
    direct: `alter table users add slug text, add host text default 'none';
      update users set slug = replace(name, ' ', '-'), host = split_part(email, '@', 2); alter table users alter slug set not null`,
    gates: ["switch-reads"],
    old,
    overlap: [
      ["insert into users (id, name, email) values (0, 'a b', 'x@y') returning slug, host", [["a-b", "y"]]],
      [
        "insert into users (id, name, email, slug, host) values (0, 'a b', 'x@y', 'mine', null) returning slug, host",
        [["mine", null]],
      ],
      ["update users set name = 'c d' where id = 1 returning slug", [["c-d"]]],
      [
        "update users set slug = 'mine' where id = 1; update users set name = 'c d' where id = 1 returning slug",
        [["mine"]],
      ],
    ],
  }));

test("the user's triggers edit the row first, but not during the backfill", () =>
  runScenario({
    setup: `${USERS}; alter table users add stamp int default 0;
      create function tidy() returns trigger language plpgsql as $$ begin new.stamp := 1; new.age := trim(new.age, 'y'); return new; end $$;
      create trigger "über" before insert or update on users for each row execute function tidy()`,
    changes: [add("years", "int", { up: "age::int" })],
    direct: `alter table users add years int, disable trigger user; update users set years = age::int; alter table users enable trigger user`,
    overlap: [["update users set age = '30y' where id = 1 returning years, stamp", [[30, 1]]]],
  }));

test("`up` reads other tables for a role that may not, whatever its search path", () =>
  runScenario({
    setup: `${USERS}; create table ages (age text, name text); insert into ages values ('1', 'baby'); grant all on users to reader`,
    changes: [add("stage", "text", { up: "(select name from ages where ages.age = users.age)" })],
    direct: "alter table users add stage text; update users set stage = 'baby' where age = '1'",
    overlap: [
      [
        "set local role reader; set local search_path = ''; update public.users set age = '1' where id = 2 returning stage",
        [["baby"]],
      ],
    ],
  }));

test.each([
  ["a misspelt column", add("x", "text", { up: "lower(nmae)" }), /nmae/],
  ["a value of the wrong type", add("x", "int", { up: "name" }), /type integer/],
  ["a default of the wrong type", add("x", "int", { default: "'many'" }), /default/],
  ["an unknown type", add("x", "texte"), /texte/],
  ["more than a type", add("x", "int primary key"), /more than a type/],
  ["more than an expression", add("x", "int", { up: "1); drop table users; --" }), /not one SQL expression/],
  ["an aggregate", add("x", "int", { up: "count(*)" }), /aggregate/],
  ["a required column with no value", add("x", "int", { nullable: false }), /required/],
  ["a reference of the wrong type", add("x", "uuid", { references: { table: "users" } }), /foreign key/],
])("refuses %s", (_, change, message) => expectRefusal({ setup: USERS, changes: [change] }, message));
