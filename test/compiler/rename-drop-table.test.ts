import { expect, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { expectRefusal, runScenario, USERS } from "./harness.js";

const rename = { op: "renameTable", table: "users", to: "people" };
const drop = (table) => ({ op: "dropTable", table });
const POSTS =
  "create table posts (id serial primary key, author int references users); insert into posts values (0, 1)";

test("a renamed table serves both releases, with the plan's other changes", () =>
  runScenario({
    setup: `${USERS}; ${POSTS}; grant select on users to reader; create view names as select name from users`,
    changes: [
      { op: "renameColumn", table: "users", from: "email", to: "login", strategy: "alias" },
      { op: "addColumn", table: "users", column: "slug", type: "text", up: "upper(name)" },
      rename,
      { op: "renameColumn", table: "people", from: "name", to: "title" },
      { op: "dropColumn", table: "people", column: "age" },
    ],
    direct: `alter table users rename email to login; alter table users add slug text, drop age; update users set slug = upper(name);
      alter table users rename name to title; alter table users rename to people`,
    gates: ["switch-reads", "contract"],
    old: ["update users set email = 'a', name = 'b', age = '1' where id = 200"],
    new: ["update people set login = 'a', title = 'b' where id = 200", "insert into people values (-1, 'c')"],
    overlap: [
      ["insert into people values (0, 'a', 'b'); select name, email, slug from users where id = 0", [["a", "b", "A"]]],
      ["set local role reader; select * from people where id = 1", [[1, "user 1", "1@example.com", "USER 1"]]],
      ["set local role reader; delete from people", "42501"],
    ],
    switched: [["select from users", "42P01"]],
  }));

test("a table is renamed while its key is widened", () =>
  runScenario({
    setup: `${USERS}; ${POSTS}`,
    changes: [
      rename,
      { op: "changeColumnType", table: "people", column: "id", type: "bigint" },
      { op: "createIndex", table: "people", name: "by_age", columns: ["age"] },
    ],
    direct:
      "alter table users alter id type bigint; alter table users rename to people; create index by_age on people (age)",
    old: ["insert into users (id, name) values (-1, 'a')"],
    new: ["insert into people (id, name) values (-1, 'a')"],
    after: [["insert into people (id, name) values (5000000000, 'a') returning name", [["a"]]]],
  }));

test("dropped tables are hidden first, and go after the keys that reference them", () =>
  runScenario({
    setup: `${USERS}; ${POSTS}; create table likes (post int references posts, twice int generated always as (post * 2) stored)
        partition by list (post); create table all_likes partition of likes default;
      create policy own on posts using (author > 0); alter table users add pinned int references posts, add liked int references posts;
      create type tone as enum (); alter table posts add tone tone`,
    changes: [
      drop("likes"),
      { op: "dropColumn", table: "users", column: "pinned" },
      { op: "dropConstraint", table: "users", name: "users_liked_fkey" },
      drop("posts"),
      { op: "dropEnum", name: "tone" },
    ],
    direct:
      "drop table likes; alter table users drop pinned, drop constraint users_liked_fkey; drop table posts; drop type tone",
    gates: ["switch-reads", "contract"],
    old: ["insert into posts (author) values (2)"],
    new: ["delete from users where id = 200"],
    switched: [["select from posts", "42P01"]],
  }));

test("later plans wait while a table is behind a view", async () => {
  const add = (table, column) => ({ changes: [{ op: "addColumn", table, column, type: "int" }] });
  const bellows = tempProject(await freshDatabase(USERS), {
    "20260101000001_alias": {
      changes: [{ op: "renameColumn", table: "users", from: "age", to: "years", strategy: "alias" }],
    },
    "20260101000002_add": add("users", "a"),
    "20260101000003_rename": { changes: [rename] },
    "20260101000004_add": add("people", "b"),
  }).bellows();
  const states = async (options) => (await bellows.up(options)).plans.map(({ state }) => state);
  await bellows.up();
  expect((await bellows.status()).plans.map(({ state }) => state)).toEqual([
    "waiting",
    "pending",
    "pending",
    "pending",
  ]);
  expect((await bellows.status("20260101000004_add")).plans[0]?.waitsFor).toEqual(["20260101000003_rename"]);
  expect((await bellows.status("20260101000002_add")).plans[0]?.waitsFor).toEqual(["20260101000001_alias"]);
  expect(await states({ autoApprove: true })).toEqual(["done", "done", "done", "done"]);
});

const COUNT = "create function total() returns bigint language sql as 'select count(*) from users'";

test.each([
  [COUNT, [rename], /function public.total\(\) names it/],
  ["create type people as enum ()", [rename], /the type people has that name/],
  ["", [rename, drop("users")], /earlier change in the plan renames/],
  [
    POSTS,
    [{ op: "addColumn", table: "users", column: "n", type: "int", up: "(select max(id) from posts)" }, drop("posts")],
    /reads posts in a subquery/,
  ],
  [POSTS, [drop("users")], /foreign key posts_author_fkey of posts/],
  ["create view v as select 1 from users", [drop("users")], /the view v reads it/],
  ["create table log (old users[])", [drop("users")], /column old of table log depends on it/],
  [`${POSTS}; create table t (n int default nextval('posts_id_seq'))`, [drop("posts")], /column n of table t depends/],
])("refuses by name: %s %j", (setup, changes, message) =>
  expectRefusal({ setup: `${USERS}; ${setup}`, changes }, message),
);
