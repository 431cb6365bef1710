import { expect, test } from "vitest";
import { snapshot } from "../support/snapshot.js";
import { expectRefusal, ID, start, USERS } from "./harness.js";

const auto = { id: ID, autoApprove: true };
const ATTACHED = `${USERS}; alter table users add unique (email), add constraint adult check (age <> 'x'),
    alter age set default '0', alter email type text collate "C";
  create index by_name on users (lower(name), id); comment on index by_name is 'Search';
  comment on column users.email is 'Lower case'; grant select (email) on users to public`;
const drop = (column: string, down?: string) => ({ op: "dropColumn", table: "users", column, down });

async function expectUndone(setup: string, changes: object[], options = {}) {
  const { db, bellows } = await start({ setup, changes, options });
  const before = await snapshot(db);
  await bellows.up(auto);
  const after = await snapshot(db);
  expect((await bellows.rollback(auto)).plans).toMatchObject([{ state: "rolled-back" }]);
  expect(await snapshot(db)).toEqual(before);
  await bellows.up(auto);
  expect(await snapshot(db)).toEqual(after);
}

test("archived columns come back with their values and what was attached", () =>
  expectUndone(ATTACHED, [drop("email"), drop("name"), drop("age", "'1'")], { archive: true }));

test("columns come back from `down`, and added ones go", () =>
  expectUndone(ATTACHED, [
    {
      op: "replaceColumns",
      table: "users",
      add: [{ column: "years", type: "int", up: "age::int" }],
      remove: [{ column: "age", down: "years::text" }],
    },
    drop("name", "'user ' || id"),
    { op: "renameColumn", table: "users", from: "email", to: "mail" },
    { op: "addColumn", table: "users", column: "note", type: "text" },
  ]));

test("an archived table comes back whole", () =>
  expectUndone(
    `${USERS}; create table notes (id serial primary key, n int generated always as identity,
        author int references users on delete cascade, body text not null default '' check (body <> 'x'));
      insert into notes (author, body) select g, 'n' || g from generate_series(1, 50) g; create index on notes (author);
      grant select on notes to public; comment on table notes is 'Old';
      alter table notes enable row level security; create policy own on notes using (author = 1)`,
    [{ op: "dropTable", table: "notes" }],
    { archive: true },
  ));

test("the archive has the writes that were made while it was taken", async () => {
  const { db, bellows } = await start({ setup: USERS, changes: [drop("email")], options: { archive: true } });
  const client = await db.connect();
  await client.query("select pg_advisory_lock(7)");
  await db.admin(`create function hold() returns event_trigger language plpgsql as $$ begin
      if current_query() like '%drop column%' then
        if not pg_try_advisory_xact_lock(7) then raise 'held'; end if; end if; end $$;
    create event trigger hold on ddl_command_start when tag in ('DROP FUNCTION') execute function hold()`);
  await bellows.up({ id: ID });
  await expect(bellows.up(auto)).rejects.toThrow(/held/);
  await client.query(`update users set id = 1000 where id = 1; delete from users where id = 2;
    insert into users (id, name) values (2, 'again'); select pg_advisory_unlock(7)`);
  await expect(bellows.rollback(auto)).rejects.toThrow(/begun to contract/);
  await bellows.retry(ID);
  await bellows.up(auto);
  await bellows.rollback(auto);
  expect(await db.query("select id, email from users where id in (1, 2, 3, 1000) order by id")).toEqual([
    { id: 2, email: null },
    { id: 3, email: "3@example.com" },
    { id: 1000, email: "1@example.com" },
  ]);
});

test("a table without a key cannot be archived", () =>
  expectRefusal(
    { setup: "create table users (id int, email text)", changes: [drop("email")], options: { archive: true } },
    /no primary key/,
  ));

test("data that cannot come back is named, also when the archive is gone", async () => {
  const { db, bellows } = await start({ setup: ATTACHED, changes: [drop("email")], options: { archive: true } });
  const before = await snapshot(db, { rows: false });
  await bellows.up(auto);
  await db.admin("drop schema bellows_archive cascade");
  await expect(bellows.rollback(auto)).rejects.toMatchObject({
    exitCode: 2,
    message: expect.stringMatching(/users.email/),
  });
  await bellows.rollback({ ...auto, acceptDataLoss: true });
  expect(await snapshot(db, { rows: false })).toEqual(before);
});

const on = (op: string, fields: object) => ({ op, table: "users", ...fields });

test("types and names go back", () =>
  expectUndone(ATTACHED, [
    on("changeColumnType", { column: "id", type: "bigint" }),
    on("changeColumnType", { column: "name", type: "varchar(50)" }),
    on("renameTable", { to: "people" }),
  ]));

test("keys, defaults and enums go back", () =>
  expectUndone(`${ATTACHED}; create type mood as enum ('sad', 'glad'); comment on type mood is 'Old'`, [
    on("dropIndex", { name: "by_name" }),
    on("dropConstraint", { name: "adult" }),
    on("createIndex", { name: "by_age", columns: ["age"] }),
    on("setDefault", { column: "age", default: null }),
    on("setNotNull", { column: "age" }),
    on("dropNotNull", { column: "name" }),
    { op: "dropEnum", name: "mood" },
  ]));

test("what a plan created goes", () =>
  expectUndone(USERS, [
    { op: "createEnum", name: "kind", values: ["a"] },
    { op: "createTable", table: "pets", columns: [{ column: "kind", type: "kind" }] },
    { op: "createIndex", table: "pets", name: "by_kind", columns: ["kind"] },
    on("addConstraint", { name: "named", check: "name <> ''" }),
    { op: "sql", up: "create view one as select 1", down: "drop view one" },
  ]));
