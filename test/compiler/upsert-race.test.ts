import { expect, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";

// The first index holds each insert up between its search for a conflict and its entry in the unique index.
const SETUP = `create table tags (name varchar(20), uses int not null default 1);
  create function slow(int) returns int immutable language plpgsql as 'begin perform pg_sleep(0.001); return $1; end'`;
const SLOW = "create index on tags (slow(uses))";

const RENAME = { op: "renameColumn", table: "tags", from: "name", to: "label" };
const RETYPE = { op: "changeColumnType", table: "tags", column: "name", type: "varchar(10)" };

async function atGate(change: object, indexes: string) {
  const db = await freshDatabase(`${SETUP}; ${indexes}`);
  const bellows = tempProject(db, { "1_tags": { changes: [change] } }).bellows();
  await bellows.up();
  return { db, bellows };
}

test.each([
  ["a renamed key", RENAME, "label", (column) => `(${column})`],
  ["a renamed key in a partial expression index", RENAME, "label", (column) => `(lower(${column})) where uses > 0`],
  ["a retyped key", RETYPE, "name", (column) => `(${column})`],
])("upserts that race to insert %s all succeed", async (_, change, renamed, target) => {
  const { db, bellows } = await atGate(change, `${SLOW}; create unique index on tags ${target("name")}`);
  const clients = await Promise.all([db.connect(), db.connect(), db.connect()]);
  let key = 0;
  async function race(columns: string[]) {
    for (const last = key + 10; key < last; key++) {
      const upsert = (column: string) =>
        `insert into tags (${column}) values ($1) on conflict ${target(column)} do update set uses = tags.uses + 1`;
      await Promise.all(clients.map((client, at) => client.query(upsert(columns[at]), [key])));
    }
  }

  await race(["name", "name", renamed]);
  await bellows.approve("1_tags", "switch-reads");
  await bellows.up();
  await race([renamed, renamed, renamed]);

  expect(await db.query("select uses, count(*)::int from tags group by 1")).toEqual([{ uses: 3, count: 20 }]);
});

test("a bulk insert does not fill the lock table", async () => {
  const { db } = await atGate(RENAME, "create unique index on tags (name)");
  await db.query("begin; insert into tags (name) select generate_series(1, 1000)");
  const held = await db.query("select from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()");
  expect(held).toHaveLength(32);
});

test("an upsert that writes nothing does not block another for the rest of its transaction", async () => {
  const { db } = await atGate(RENAME, "create unique index on tags (name); insert into tags values ('a')");
  const upsert = "insert into tags (name) values ('a') on conflict (name) do nothing";
  await db.query(`begin; ${upsert}`);
  const other = await db.connect();
  await other.query("set statement_timeout = '20s'");
  expect(await other.query(upsert)).toMatchObject({ rowCount: 0 });
});
