import { expect, test } from "vitest";
import { columnsOf, holdOpen, rename, setUp, statusOf } from "../engine/fixtures.js";
import { snapshot } from "../support/snapshot.js";
import { until } from "../support/until.js";

const column = (name, type, more = {}) => ({ op: "addColumn", table: "users", column: name, type, ...more });

async function parked(changes, setup = "") {
  const made = await setUp({ "1_p": { changes: [...changes, ...rename("email", "mail").changes] } }, 4);
  await made.db.query(setup);
  const before = await snapshot(made.db, { rows: false });
  await made.bellows.up();
  async function rollBack(options = {}) {
    await made.bellows.rollback({ id: "p", ...options });
    expect(await snapshot(made.db, { rows: false })).toEqual(before);
    const found = {};
    for (const { from, table } of (await statusOf(made.bellows, "p")).kept)
      found[from] = await made.db.query(`select * from ${table} order by 1`);
    expect(await made.db.query("select from pg_class where relname ~ '^kept_'")).toEqual([]);
    return found;
  }
  return { ...made, rollBack };
}

test("a rollback keeps the rows of new tables, even with a type that it drops", async () => {
  const table = (name) => ({
    op: "createTable",
    table: name,
    columns: [
      { column: "id", type: "int" },
      { column: "Mood", type: "mood" },
    ],
  });
  const { db, project, rollBack } = await parked([
    { op: "createEnum", name: "mood", values: ["ok"] },
    table("no'tes"),
    table("unused"),
  ]);
  await db.query(`insert into "no'tes" values (1, 'ok')`);
  expect(await rollBack()).toEqual({ "no'tes": [{ id: 1, Mood: "ok" }] });
  expect((await project.run("status")).stdout).toMatch(/no'tes is kept in bellows_archive\./);
});

test("it keeps only the values that could not be derived again", async () => {
  const { db, rollBack } = await parked([
    column("b%io", "json"),
    column("level", "int", { default: "1" }),
    column("seen", "timestamptz", { default: "now()" }),
    column("slug", "text", { up: "upper(name)" }),
    column("same", "text", { up: "lower(name)" }),
  ]);
  await db.query(`update users set "b%io" = '[1]' where id = 1; update users set level = null where id = 2;
    update users set slug = 'own' where id = 3`);
  expect(await rollBack()).toEqual({
    "users.b%io": [{ id: 1, "b%io": [1] }],
    "users.level": [{ id: 2, level: null }],
    "users.slug": [{ id: 3, slug: "own" }],
  });
});

test("it keeps the writes that come during the copy", async () => {
  const { db, bellows } = await setUp(
    { "1_p": { changes: [column("bio", "text"), { op: "sql", up: "select 1 / 0", down: "select" }] } },
    4,
  );
  await expect(bellows.up()).rejects.toMatchObject({ code: "step_failed" });
  await db.query("update users set bio = 'early' where id < 3");
  // A reader keeps the drop from getting its lock, and lets the copy pass.
  const reader = await holdOpen(db);
  const rolledBack = bellows.rollback({ id: "p" });
  await until(async () => (await statusOf(bellows, "p")).step === "Undo: Add the column users.bio");
  await db.query(
    "update users set bio = 'late' where id = 2; insert into users (id, name, bio) values (9, 'n', 'new')",
  );
  await reader.commit();
  const [{ table }] = (await rolledBack).plans[0].kept;
  expect(await db.query(`select * from ${table} order by 1`)).toEqual([
    { id: 1, bio: "early" },
    { id: 2, bio: "late" },
    { id: 9, bio: "new" },
  ]);
});

test("an `up` that fails on a row, and a table without a key, do not stop it", async () => {
  const { db, rollBack } = await parked(
    [column("n", "int", { up: "substr(name, 6)::int" })],
    "alter table users drop constraint users_pkey; delete from users where id > 1",
  );
  await db.query("update users set name = 'user x', n = 7");
  expect(await rollBack()).toEqual({ "users.n": [{ id: 1, name: "user x", email: "1@example.com", n: 7 }] });
  expect(await columnsOf(db)).toEqual(["email", "id", "name"]);
});

test("rows that forced row security hides stop the rollback, until it is lifted", async () => {
  const { db, bellows, rollBack } = await parked([column("bio", "text")]);
  await db.query(
    "update users set bio = 'b' where id = 1; alter table users enable row level security, force row level security",
  );
  await expect(bellows.rollback({ id: "p" })).rejects.toMatchObject({ code: "data_loss" });
  await db.query("alter table users disable row level security, no force row level security");
  expect(await rollBack()).toEqual({ "users.bio": [{ id: 1, bio: "b" }] });
});
