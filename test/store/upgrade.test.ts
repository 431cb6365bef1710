// Each format-N.sql is a dump that the release with that format left behind. This release must finish its plans,
// and roll them back.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { STORE_VERSION } from "../../src/store/migrate.js";
import { ROUTINES_VERSION } from "../../src/store/routines/install.js";
import { freshDatabase, type TestDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { snapshot } from "../support/snapshot.js";
import { until } from "../support/until.js";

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

/** The tables as they were before their plans, without rows. */
const FIRST_TABLES = Object.keys(PLANS)
  .map((id) =>
    id === "by_key"
      ? `create table by_key (id int primary key, name text, n int) partition by range (id);
        create table by_key_low partition of by_key for values from (0) to (11);
        create table by_key_high partition of by_key default;`
      : `create table ${id} (id int ${id === "keyless" ? "" : "primary key"}, name text, n int);`,
  )
  .join("\n");

test.each(DUMPS)("every plan in %s is rolled back to its first schema", { timeout: 180_000 }, async (name) => {
  const [{ db, bellows }, first] = await Promise.all([restore(name), freshDatabase(FIRST_TABLES)]);
  const rowsOf = (id: string) => db.query(`select * from ${id} order by id`);
  await db.query("update failed set name = 'row 7' where id = 7");
  // What either release writes while a plan waits must outlive the rollback.
  await db.query("update reverting set title = 'new' where id = 1");
  const written = ["at_dual_write", "at_switch", "filling"];
  for (const id of written) await db.query(`update ${id} set name = 'new' where id = 1`);
  const expected = new Map<string, object[]>();
  for (const id of [...written, "reverting"]) expected.set(id, AS_BEFORE.with(0, { id: 1, name: "new", n: 1 }));
  // A data migration's rows keep their new values.
  for (const id of ["by_key", "keyless", "paused"]) {
    expected.set(id, await db.query(`select id, name, n from ${id} order by id`));
  }

  for (const id of Object.keys(PLANS).filter((id) => id !== "skipped" && id !== "rolled_back")) {
    const { plans } = await bellows.rollback({ id, autoApprove: true });
    expect(plans).toMatchObject([{ id, state: "rolled-back" }]);
    expect(await rowsOf(id), id).toEqual(expected.get(id) ?? AS_BEFORE);
  }
  expect(await snapshot(db, { rows: false })).toEqual(await snapshot(first, { rows: false }));
  expect(
    await db.query(`select proname from pg_proc where pronamespace::regnamespace::text like 'bellows%' and prorettype = 'trigger'::regtype
      union all select relname from pg_class where relnamespace = 'bellows'::regnamespace and relkind = 'S'
        and not exists (select from pg_depend where objid = pg_class.oid and deptype = 'i')
      union all select plan from bellows.walks where state <> 'done'`),
  ).toEqual([]);
});

const INSTALLED = "select obj_description('bellows.run_batch'::regproc, 'pg_proc') as comment";
const installed = (version: number) => [{ comment: `Bellows routines, version ${version}` }];

test("older routines are replaced by their owner's rights alone, and newer ones never", async () => {
  const { db, bellows } = await restore("format-5.sql");
  await db.query(`grant usage on schema bellows to reader; grant select on all tables in schema bellows to reader;
    grant execute on all functions in schema bellows to reader`);
  const readOnly = `${db.url}?options=${encodeURIComponent("-c default_transaction_read_only=on")}`;
  for (const databaseUrl of [db.readerUrl, readOnly]) await tempProject(db).bellows({ databaseUrl }).status();
  expect(await db.query(INSTALLED)).toEqual([{ comment: null }]);

  const databaseUrl = Object.assign(new URL(inject("adminUrl")), { pathname: new URL(db.url).pathname }).href;
  await Promise.all([1, 2].map(() => tempProject(db).bellows({ databaseUrl }).status()));
  expect(await db.query(INSTALLED)).toEqual(installed(ROUTINES_VERSION));
  expect(
    await db.query(`select distinct proowner::regrole::text as owner, proacl::text as rights from pg_proc
      where pronamespace = 'bellows'::regnamespace and prorettype <> 'trigger'::regtype`),
  ).toEqual([{ owner: "owner", rights: "{owner=X/owner,reader=X/owner}" }]);

  await db.query(`comment on function bellows.run_batch is 'Bellows routines, version ${ROUTINES_VERSION + 1}'`);
  await bellows.status();
  expect(await db.query(INSTALLED)).toEqual(installed(ROUTINES_VERSION + 1));
});

test("a worker of format 5 ends the batch that it began, and then finds nothing to do", async () => {
  const { db, bellows } = await restore("format-5.sql");
  const [range] = await db.query(`update bellows.walk_ranges set owner = gen_random_uuid()
    where walk_id = (select id from bellows.walks where plan = 'filling') returning id, owner, pass, position`);
  const batch = {
    range: range?.id,
    owner: range?.owner,
    from: [range?.pass, range?.position],
    lease: "1 second",
    careful: false,
    passes: 9,
    share: 1,
    scan: "select array(select ctid from done), 20::bigint, null::text[] from pg_advisory_xact_lock(1)",
    writes: [{ bypass: "", sql: "update done set n = n + 100 where ctid = any ($1) returning ctid" }],
  };
  const holder = await db.connect();
  await holder.query("select pg_advisory_lock(1)");
  const running = (await db.connect()).query("select bellows.run_batch($1) as outcome", [batch]);
  await until(
    async () =>
      (await db.query("select from pg_stat_activity where datname = current_database() and wait_event = 'advisory'"))
        .length > 0,
  );
  const upgrade = bellows.status();
  await holder.query("select pg_advisory_unlock(1)");
  const { outcome } = (await running).rows[0];
  expect(outcome).toMatchObject({ written: 20, checkpoint: { done: false } });
  await upgrade;

  const next = { ...batch, from: [outcome.checkpoint.pass, outcome.checkpoint.position] };
  expect(await db.query("select bellows.run_batch($1) as outcome", [next])).toEqual([{ outcome: null }]);
  await bellows.tune("filling", { maxRowsPerSecond: 100_000 });
  await bellows.up({ id: "filling" });
  // That is how such a worker looks for a range to lease.
  expect(await db.query("select from bellows.walk_ranges where free_at <= now() + interval '1 day'")).toEqual([]);
});

test("a data migration whose key sorts in another way after a restore stops, and writes nothing", async () => {
  const { db, bellows } = await restore(`format-${STORE_VERSION}.sql`);
  await db.query("alter table paused alter id type text");
  const before = await db.query("select * from paused order by id");
  await bellows.resume("paused");
  await expect(bellows.up({ id: "paused" })).rejects.toThrow("the key sorts in another way");
  expect(await db.query("select * from paused order by id")).toEqual(before);
});

test("the plans that format 5 left in flight get today's triggers at their next `up`, and still roll back", async () => {
  const [{ db, bellows }, first] = await Promise.all([restore("format-5.sql"), freshDatabase(FIRST_TABLES)]);
  const ids = ["at_switch", "at_contract", "at_dual_write", "filling"];
  const before = await bellows.status("filling");
  for (const id of ids) await bellows.up({ id, detach: true });
  expect((await bellows.status("filling")).plans[0]?.progress).toEqual(before.plans[0]?.progress);

  const [{ shadow }] = await db.query(
    "select attname as shadow from pg_attribute where attrelid = 'at_switch'::regclass and attname like '\\_bellows%'",
  );
  await db.query(`update at_switch set ${shadow} = 99 where id = 1`);
  expect(await db.query(`select from at_switch where ${shadow} <> id`)).toEqual([]);
  await db.query("update filling set title = null where title is null");
  expect(await db.query("select from filling where name is null")).not.toEqual([]);

  for (const id of ids) await bellows.rollback({ id, autoApprove: true });
  const ours = async (of: TestDatabase) =>
    (await snapshot(of, { rows: false })).filter((line) => ids.some((id) => line.includes(id)));
  expect(await ours(db)).toEqual(await ours(first));
});
