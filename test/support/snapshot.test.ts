import { expect, test } from "vitest";
import { freshDatabase } from "./database.js";
import { snapshot } from "./snapshot.js";

test("tests run as a role that is no superuser", async () => {
  const db = await freshDatabase();
  expect(await db.query("select rolname, rolsuper from pg_roles where rolname = current_user")).toEqual([
    { rolname: "owner", rolsuper: false },
  ]);
});

test("a snapshot ignores column order, row order and Bellows' schemas", async () => {
  const one = await freshDatabase("create table t (a int, b text); insert into t values (1, 'x'), (2, 'y')");
  const other = await freshDatabase(`create table t (b text, a int); insert into t values ('y', 2), ('x', 1);
    create schema bellows_queue; create table bellows_queue.job (id int)`);
  expect(await snapshot(other)).toEqual(await snapshot(one));
});

test("a snapshot notices every kind of change", async () => {
  const db = await freshDatabase("create table t (a int, b text)");
  let before = await snapshot(db);
  for (const change of [
    "insert into t values (1, 'x')",
    "update t set b = 'y'",
    "alter table t alter a type bigint",
    "alter table t alter a set not null",
    "alter table t alter b set default 'z'",
    "alter table t alter b set statistics 5",
    "create index on t (b)",
    "alter table t add constraint positive check (a > 0) not valid",
    "alter table t validate constraint positive",
    "create view v as select a from t",
    "create or replace view v as select a from t where a > 1",
    "create function f() returns trigger language plpgsql as 'begin return new; end'",
    "create trigger g before insert on t for each row execute function f()",
    "alter table t disable trigger g",
    "alter table t enable row level security",
    "create policy p on t using (a > 0)",
    "create type mood as enum ('calm')",
    "alter type mood add value 'keen'",
    "create sequence s",
    "alter sequence s owned by t.a",
    "grant select (b) on t to reader",
    "grant insert on t to reader",
    "comment on column t.b is 'note'",
    "comment on index t_b_idx is 'note'",
  ]) {
    await db.query(change);
    const after = await snapshot(db);
    expect(after, change).not.toEqual(before);
    before = after;
  }
});
