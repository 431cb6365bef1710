// Each format-N.sql is a dump that the release with that format left behind. This release must finish its plans.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { STORE_VERSION } from "../../src/store/migrate.js";
import { freshDatabase, type TestDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";

const DUMPS = readdirSync(import.meta.dirname).filter((name) => name.endsWith(".sql"));

async function restore(name: string) {
  const db = await freshDatabase();
  await (await db.connect()).query(readFileSync(join(import.meta.dirname, name), "utf8"));
  return { db, bellows: tempProject(db).bellows() };
}

const rows = (row: (id: number) => object) => Array.from({ length: 20 }, (_, at) => ({ id: at + 1, ...row(at + 1) }));
const AS_BEFORE = rows((id) => ({ name: `row ${id}`, n: id }));
const RENAMED = rows((id) => ({ title: `row ${id}`, n: id }));
const RAISED_ONCE = rows((id) => ({ name: `row ${id}`, n: id + 100 }));

/** Each plan, whose table has its name: where it stands in the dump, how it ends, and its rows then. */
const PLANS = {
  approved: [{ state: "waiting", gate: "switch-reads" }, "done", RENAMED],
  at_contract: [{ state: "waiting", gate: "contract" }, "done", rows((n) => ({ n }))],
  at_dual_write: [{ state: "waiting", gate: "dual-write" }, "done", RENAMED],
  at_switch: [
    { state: "waiting", gate: "switch-reads" },
    "done",
    AS_BEFORE.map((row) => ({ ...row, id: `${row.id}` })),
  ],
  by_key: [{ state: "running", phase: "backfill" }, "done", RAISED_ONCE],
  done: [{ state: "done" }, "done", RENAMED],
  expanding: [{ state: "running", phase: "expand" }, "done", AS_BEFORE.map((row) => ({ ...row, title: null }))],
  failed: [{ state: "failed", phase: "verify" }, "done", AS_BEFORE],
  filling: [{ state: "running", phase: "backfill" }, "done", RENAMED],
  keyless: [{ state: "running", phase: "backfill" }, "done", RAISED_ONCE],
  paused: [{ state: "paused", phase: "backfill" }, "done", RAISED_ONCE],
  reverting: [{ state: "waiting", gate: "revert" }, "rolled-back", AS_BEFORE],
  rolled_back: [{ state: "rolled-back" }, "rolled-back", AS_BEFORE],
  skipped: [{ state: "skipped" }, "skipped", AS_BEFORE],
  undoing: [{ state: "waiting" }, "rolled-back", AS_BEFORE],
} as const;

/** The tables and code of the store, without what plans in flight add to it. */
const shapeOf = (db: TestDatabase) =>
  db.query(`select concat_ws(' ', table_name, column_name, data_type, is_nullable, column_default) as part
      from information_schema.columns where table_schema = 'bellows'
    union all select indexdef from pg_indexes where schemaname = 'bellows'
    union all select proname || ' ' || md5(prosrc) from pg_proc
      where pronamespace = 'bellows'::regnamespace and prorettype <> 'trigger'::regtype order by 1`);

test("the present format has a dump", () => {
  expect(DUMPS).toContain(`format-${STORE_VERSION}.sql`);
});

test.each(DUMPS)("%s opens as the store that this release would create", async (name) => {
  const [{ db, bellows }, fresh] = await Promise.all([restore(name), freshDatabase()]);
  await bellows.status();
  await tempProject(fresh, { p: { changes: [{ op: "createEnum", name: "e", values: [] }] } })
    .bellows()
    .up();
  expect(await shapeOf(db), "A migration was edited: see docs/upgrading.md").toEqual(await shapeOf(fresh));
});

test.each(DUMPS)("every plan in %s is finished with the right rows", { timeout: 180_000 }, async (name) => {
  const { db, bellows } = await restore(name);
  const plans = Object.entries(PLANS);
  expect((await bellows.status()).plans).toMatchObject(plans.map(([id, [found]]) => ({ id, ...found })));
  for (const id of ["by_key", "keyless", "paused"]) {
    const counts = await db.query(`select distinct n > 100 from ${id}`);
    expect(counts, `${id} is part done`).toHaveLength(2);
  }

  await db.query("update reverting set title = 'new' where id = 1");
  expect(await db.query("select name from reverting where id = 1")).toEqual([{ name: "new" }]);
  await db.query("update reverting set name = 'row 1' where id = 1; update failed set name = 'row 7' where id = 7");
  for (const id of ["filling", "by_key", "keyless", "paused"]) await bellows.tune(id, { maxRowsPerSecond: 100_000 });
  await bellows.retry("failed");
  await bellows.resume("paused");
  await bellows.up({ autoApprove: true });

  expect((await bellows.status()).plans).toMatchObject(plans.map(([id, [, state]]) => ({ id, state })));
  for (const [id, [, , expected]] of plans) {
    expect(await db.query(`select * from ${id} order by id`), id).toEqual(expected);
  }
  expect(await db.query("select tgname from pg_trigger where tgname like '%bellows%'")).toEqual([]);

  await bellows.rollback({ id: "at_contract", autoApprove: true });
  expect(await db.query("select * from at_contract order by id")).toEqual(AS_BEFORE);
});

test("a data migration whose key sorts in another way after a restore stops, and writes nothing", async () => {
  const { db, bellows } = await restore(`format-${STORE_VERSION}.sql`);
  await db.query("alter table paused alter id type text");
  const before = await db.query("select * from paused order by id");
  await bellows.resume("paused");
  await expect(bellows.up({ id: "paused" })).rejects.toThrow("the key sorts in another way");
  expect(await db.query("select * from paused order by id")).toEqual(before);
});
