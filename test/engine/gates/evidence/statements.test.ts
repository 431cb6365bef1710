import { expect, test } from "vitest";
import { judgeStatements } from "../../../../src/engine/gates/evidence/statements.js";
import { loadParser } from "../../../../src/postgres/sql/parser.js";
import { freshDatabase } from "../../../support/database.js";

const SHAPES = [
  { table: { schema: "public", name: "users" }, others: [], columns: ["name"] },
  { table: { schema: "public", name: "Drafts" }, others: [], columns: null },
  { table: { schema: "north", name: "orders" }, others: [], columns: ["fax"] },
];

const CASES = {
  seen: [
    "select name from users",
    'SELECT "u"."name" AS n FROM "public"."users" "u" WHERE id = $1',
    "select public.users.name from users",
    "select id from users order by lower(name)",
    "select t.id from teams t join users u on u.name = t.name",
    "select 1 from teams join users using (name)",
    "select 1 from teams where exists (select from users where name = $1)",
    "select (select count(*) from posts where title = name) from users",
    "select name from (select * from users) u",
    "with u as (select users.* from users) select u.name from u",
    "with users as (select name from users) select 1 from users",
    "select id from teams union select length(name) from users",
    "select x from users u, lateral (select u.name as x) s",
    "select x from users, unnest(array[name]) x",
    "select j.name from (users join posts using (id)) j",
    "select rank() over w from users window w as (order by name)",
    "select name from users where now() > timestamp $1 + interval $2 and extract($3 from now()) > $4",
    "insert into users (id, name) values ($1, $2)",
    "insert into teams (id, name) select id, name from users",
    "insert into users (id) values ($1) on conflict (name) do nothing",
    "insert into users (id) values ($1) on conflict (id) do update set full_name = excluded.name",
    "update users set (name, id) = ($1, $2)",
    "update posts set title = name from users",
    "delete from users returning name",
    "delete from posts using users u where title = u.name",
    "with gone as (delete from users returning *) select name from gone",
    "merge into users u using teams t on u.id = t.id when matched then update set name = $1",
    "copy users (id, name) from stdin",
    "declare c cursor for select name from users",
    'select count(*) from "Drafts"',
    'truncate "Drafts"',
    "select fax from north.orders",
  ],
  nothing: [
    "select full_name as name from users order by name",
    "select count(*), 'name' from users -- name",
    "select t.name from teams t join users u using (id)",
    "select users.name from teams users",
    "select name from auth.users",
    "select id from users where id in (select id from teams where name = $1)",
    "select name from (select full_name as name from users) u",
    "select 1 from users, (select name from teams) t",
    "with users as (select * from teams) select name from users",
    "update teams set name = u.full_name from users u",
    "insert into teams (id, name) select id, full_name from users",
    "select ctid from users",
    'with "Drafts" as (select 1) select from "Drafts"',
    'lock table "Drafts" in access share mode',
    "analyze users (name)",
    'select "users"."name" from only "public"."users" as "users" where ctid = any ($1)',
    "select ((select count(name) from users) > $1) is true as holds",
  ],
  star: [
    "select * from users",
    "select u.* from teams join users u using (id)",
    "select to_jsonb(u) from users u",
    "update users set full_name = $1 returning *",
    "copy public.users (id, name, full_name) to stdout",
    'copy "Drafts" (id) to stdout',
  ],
  doubt: ["select fax from orders", "select nick from users", "select name from users where"],
};

test("names are resolved as PostgreSQL resolves them", async () => {
  const db = await freshDatabase(`create table users (id int, name text, full_name text);
    create table teams (id int, name text); create table posts (id int, title text); create table "Drafts" (id int);
    create schema auth create table users (name text);
    create schema north create table orders (fax text); create schema south create table orders (fax text)`);
  await loadParser();
  const queries = Object.values(CASES).flat();
  const statements = queries.map((query) => ({ query, isTopLevel: true }));
  const verdicts = (await judgeStatements(db as never, statements, SHAPES)).map(({ uses, stars, doubt, goneNames }) =>
    uses.length > 0 ? "seen" : doubt || goneNames?.length ? "doubt" : stars.length > 0 ? "star" : "nothing",
  );
  const found = Object.keys(CASES).map((verdict) => [verdict, queries.filter((_, at) => verdicts[at] === verdict)]);
  expect(Object.fromEntries(found)).toEqual(CASES);
});
