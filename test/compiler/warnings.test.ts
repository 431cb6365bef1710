import { expect, test } from "vitest";
import { keepsMeaning } from "../../src/compiler/retype/meaning.js";
import { loadParser } from "../../src/postgres/sql/parser.js";
import { until } from "../support/until.js";
import { ID, probe, start } from "./harness.js";

const SCHEMA = `create table teams (id int primary key, name text, created_at date, motto text);
  create table users (id int primary key, team_id int references teams, email text unique, login text, motto text, age text);
  create unique index on users (lower(login)); create table posts (user_id int references users, title text);
  create table logs (who int, level text); create table audits (who int, reason text); create table notes (body text);
  insert into users (id, email) values (1, 'a@b')`;
const rename = (from: string, to: string, rest = {}) => ({ op: "renameColumn", table: "users", from, to, ...rest });
const add = (column: string, rest = {}) => ({ op: "addColumn", table: "users", column, type: "text", ...rest });
const drop = (column: string, rest = {}) => ({ op: "dropColumn", table: "users", column, ...rest });

/** Previews each plan on one database, to which each case may add. Null expects no warning on the topic. */
async function expectWarnings(topic: RegExp, cases: [changes: object[], expected: RegExp | null, setup?: string][]) {
  const { db, project } = await start({ setup: SCHEMA, changes: [add("x")] });
  const bellows = project.bellows();
  for (const [changes, expected, setup] of cases) {
    if (setup) await db.query(setup);
    project.writePlan(ID, { changes });
    const said = (await bellows.plan(ID)).plans[0]?.warnings.filter((each) => topic.test(each));
    expect(said, JSON.stringify(changes)).toEqual(expected ? [expect.stringMatching(expected)] : []);
  }
}

test("the first BEFORE UPDATE row trigger on a referenced table is warned of", () =>
  expectWarnings(/deadlock/, [
    [[rename("login", "handle")], /sets any of id, email, even.*posts_user_id_fkey\. Leave those/],
    [[rename("email", "mail")], /any of id, email, mail, even/],
    [[add("slug", { up: "login" })], /FOR UPDATE/],
    [[add("slug"), add("token", { default: "random()::text" }), drop("age", { down: "'0'" })], null],
    [[rename("login", "handle", { strategy: "alias" })], null],
    [[rename("title", "subject", { table: "posts" })], null],
    [
      [drop("fax", { table: "parts" })],
      /on parts.*uses_part_fkey/,
      `create table parts (id int primary key, fax text) partition by hash (id);
      create table uses (part int references parts)`,
    ],
    [
      [rename("login", "handle")],
      /every UPDATE \(its unique column twice is generated\).*\. Lock the row/,
      "alter table users add twice int generated always as (id * 2) stored unique",
    ],
    [
      [rename("login", "handle")],
      null,
      "create trigger own before update on users for each row execute function suppress_redundant_updates_trigger()",
    ],
  ]));

test("the save that is warned of waits for a foreign key check, and both ways around it work", async () => {
  const { db, bellows } = await start({ setup: SCHEMA, changes: [rename("motto", "about")] });
  const [one, other] = [await db.connect(), await db.connect()];
  const [child, save] = ["insert into posts values (1)", "update users set email = email, age = '1'"];
  const impatient = (sql: string) => `set local lock_timeout = 20; ${sql}`;
  await one.query(`begin; ${child}`);
  await probe(db, [[impatient(save), []]]);
  await one.query("commit");
  await bellows.up();
  await one.query(`begin; ${child}`);
  await probe(db, [
    [impatient(save), "55P03"],
    [impatient("update users set age = '1'"), []],
  ]);
  await one.query("commit");

  const begin = `begin; select from users for update; ${child}`;
  await one.query(begin);
  const second = other.query(`${begin}; ${save}; commit`);
  const waiting = "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
  await until(async () => (await db.admin(waiting)).length > 0);
  await Promise.all([one.query(`${save}; commit`), second]);
  expect(await db.query("select from posts")).toHaveLength(4);

  await db.query("alter table users add twice int generated always as (id * 2) stored unique");
  await one.query(`begin; ${child}`);
  await probe(db, [[impatient("update users set age = '1'"), "55P03"]]);
});

test("a name that a joined table has too is warned of, in one line for a table", () => {
  const replace = { add: [{ column: "title", type: "text", up: "age" }], remove: [{ column: "age" }] };
  const owned = [{ column: "owner", type: "int", references: { table: "users" } }];
  return expectWarnings(/ambiguous/, [
    [[rename("login", "name")], /users.*: teams\.name for the old release\. Qualify.*NATURAL or USING/],
    [[rename("login", "name", { strategy: "alias" })], /teams\.name for the old/],
    [[{ op: "replaceColumns", table: "users", ...replace }], /posts\.title for the old/],
    [
      [add("created_at"), add("title"), drop("motto")],
      /title, teams\.created_at for the old.*teams\.motto for the new/,
    ],
    [[rename("motto", "about")], /: teams\.motto for the new release/],
    [[rename("motto", "about"), rename("motto", "slogan", { table: "teams" })], null],
    [[rename("motto", "name", { strategy: "alias" }), { op: "renameTable", table: "users", to: "people" }], null],
    [[add("level"), add("reason"), add("body"), add("tenant"), add("tenant", { table: "teams" })], null],
    [[{ op: "changeColumnType", table: "users", column: "motto", type: "json" }], null],
    [[{ op: "createTable", table: "pets", columns: owned }, add("owner")], null],
    [
      [add("level"), add("reason"), add("body")],
      /: audits\.reason, logs\.level for the old/,
      `create view seen as select level from users join logs on who = id;
      create function f() returns text language sql as 'delete from notes; select reason from users, audits'`,
    ],
  ]);
});

test("the joins that are warned of break, and a qualified one does not", async () => {
  const setup = `${SCHEMA}; insert into teams (id, name) values (1, 'red'); update users set team_id = 1, login = 'ann'`;
  const { db, bellows } = await start({ setup, changes: [rename("login", "name")] });
  const joined = "from users join teams on teams.id = team_id";
  await bellows.up();
  await probe(db, [
    [`select name ${joined}`, "42702"],
    [`select 1 ${joined} join teams twin using (name)`, "42702"],
    ["select 1 from users natural join (select id, name from teams) teams", []],
    [`select teams.name ${joined}`, [["red"]]],
  ]);
});

test("an `up` that changes the meaning under one name is warned of", () => {
  const retype = (up?: string) => ({ op: "changeColumnType", table: "users", column: "age", type: "int", up });
  const months = { ...retype("users.age::int * 12"), down: "age / 12" };
  return expectWarnings(/meaning/, [
    [[months], /users\.age.*no release is right on both sides.*replaceColumns/],
    [[retype("(select max(who) from logs where level = age)")], /users\.age/],
    [[months, rename("age", "months")], null],
    [[rename("age", "months"), { ...months, column: "months", up: "months::int * 12", down: "months / 12" }], null],
    [[retype()], null],
    [[retype("nullif(trim(users.age), '')::int")], null],
    [
      [{ op: "renameEnumValue", name: "mood", from: "ok", to: "fine" }],
      null,
      "create type mood as enum ('ok'); alter table notes add mood mood",
    ],
  ]);
});

test("casting and cleaning are told from a change of meaning", async () => {
  const keeping = [
    "cast(coalesce(nullif(trim(both from x), ''), '0') as int)",
    "regexp_replace(lower(x), '[^0-9]', '', 'g')::int",
    "replace(x, ',', '.')::numeric",
    "case when x ~ '^[0-9]+$' then x::int else -1 end",
    "case when x = '' or x is null then 0 when x = 'n/a' then null else x::int end",
    "least(round(x), 100)",
    "substring(x from 1 for 10)",
    "date_trunc('second', x at time zone 'UTC')",
  ];
  const changing = [
    "round(x * 100)::int",
    "-x",
    "x at time zone 'Europe/Paris'",
    "x + interval '1 hour'",
    "to_timestamp(x)",
    "extract(epoch from x)",
    "case when x then 1 else 0 end",
    "case x when 'sent' then 'shipped' else x end",
    "case when x in ('a', 'b') then 'c' else x end",
    "case when x < 10 then x * 100 else x end",
    "replace(x, 'sent', 'shipped')",
    "substr(x, 3)",
    "x = 'Y'",
    "y::int",
    "mine(x)",
  ];
  await loadParser();
  const keeps = (sql: string) => keepsMeaning(sql, { column: "x", timeZone: "Etc/UTC" });
  expect([...keeping, ...changing].filter(keeps)).toEqual(keeping);
});
