import { expect, test } from "vitest";
import { startBackfill } from "../../src/backfill/start.js";
import { silentLogger } from "../../src/logger.js";
import { readBackfill } from "../../src/store/backfills.js";
import { RENAME, rename, setUp, statusOf } from "../engine/fixtures.js";
import { until } from "../support/until.js";
import { fill, fixture, items, PLAN } from "./fixture.js";

test("tune reaches a running worker, is in the history, and lasts until the file's value changes", async () => {
  const { project, bellows } = await setUp({}, 3000);
  const up = (backfill: object) => {
    project.writePlan(RENAME, { ...rename(), backfill });
    return bellows.up({ detach: true });
  };
  await up({ maxRowsPerSecond: 1, batchSize: 50 });
  await bellows.startWorker();
  for (const bad of [{}, { concurrency: 0 }, { maxReplicaLag: "soon" }, { probe: "nothing" }, { speed: 1 }]) {
    await expect(bellows.tune(RENAME, bad), JSON.stringify(bad)).rejects.toMatchObject({ exitCode: 2 });
  }
  const { stdout } = await project.run("tune", "rename", "--rate", "2", "--batch-size", "auto", "--concurrency", "1");
  expect(stdout).toContain("Tuned: batchSize auto, concurrency 1, maxRowsPerSecond 2");
  await up({ maxRowsPerSecond: 1, batchSize: 70 });
  expect(await statusOf(bellows, RENAME)).toMatchObject({
    limits: { maxRowsPerSecond: 2, batchSize: 70, concurrency: 1 },
    tuned: ["concurrency", "maxRowsPerSecond"],
  });

  await bellows.tune(RENAME, { maxRowsPerSecond: "off" });
  await bellows.tune(RENAME, { maxRowsPerSecond: "off" });
  await bellows.wait(RENAME, { timeoutMs: 30_000 });
  const events = (await bellows.history(RENAME)).events.filter(({ event }) => event === "tuned");
  expect(events).toMatchObject([{}, { by: "tester", reason: "Set maxRowsPerSecond to off" }]);
  await bellows.up({ autoApprove: true });
  await expect(bellows.tune(RENAME, { concurrency: 2 })).rejects.toMatchObject({ code: "wrong_state" });
});

test.each([1, 3])(
  "a small plan of many short jobs is not starved by a big one (%i jobs at once)",
  async (jobsAtOnce) => {
    const parts = (table: string) =>
      `create table ${table} (id int, old text, new int, writes int) partition by hash (id);
     ${[0, 1, 2, 3, 4, 5, 6, 7].map((n) => `create table ${table}${n} partition of ${table} for values with (modulus 8, remainder ${n});`).join("")}
     insert into ${table} select g, g from generate_series(1, 800) g;`;
    const f = await fixture(parts("items") + parts("small"));
    const slow = { set: "new = (select id from pg_sleep(0.05 + 0 * id))", candidates: "new is null", needed: "true" };
    await f.start({ ...fill, writes: [slow] }, { concurrency: 64, batchSize: 1 });
    const jobs: string[] = [];
    const debug = (fields) => void (fields.range && jobs.push(fields.plan));
    await f.worker({ jobsAtOnce, logger: { ...silentLogger, debug } });
    await until(() => jobs.length === jobsAtOnce);
    const backfill = { ...fill, table: { schema: "public", name: "small" } };
    await f.db.session((session) =>
      startBackfill(session, { plan: "small", key: "k", backfill, settings: {}, limits: { concurrency: 1 } }),
    );
    await until(async () => (await readBackfill(f.db, "small", "k"))?.state === "done");
    const meanwhile = jobs.slice(jobs.indexOf("small"), jobs.lastIndexOf("small"));
    expect(meanwhile.filter((plan) => plan === PLAN).length).toBeLessThanOrEqual(2 * jobsAtOnce);
    expect(await f.state()).toMatchObject({ state: "running" });
  },
);

test("a batch that times out is tried again with fewer rows", async () => {
  const f = await fixture(`${items(60)} create sequence tries`);
  const set = "new = (select id from pg_sleep(0.005 + 0 * id)), writes = nextval('tries')";
  await f.run({ ...fill, writes: [{ set, candidates: "new is null", needed: "true" }] }, { batchSize: 60 });
  expect(await f.count("new = id")).toBe(60);
  const [found] = await f.query("select min(writes) as first, count(distinct xmin::text)::int as batches from items");
  expect(found?.first).toBeGreaterThan(1);
  expect(found?.batches).toBeGreaterThan(1);
});

test("new columns and their expression indexes have statistics at the gate, in every partition", async () => {
  const changes = ["users", "logs"].flatMap((table) => rename().changes.map((change) => ({ ...change, table })));
  const { db, bellows } = await setUp({ [RENAME]: { changes } }, 50);
  await db.query(`create table logs (id int, name text) partition by list (id); create table rest partition of logs default;
    insert into logs select id, name from users; create index on logs (lower(name))`);
  expect((await bellows.up()).plans).toMatchObject([{ gate: "switch-reads" }]);
  const analyzed = await db.query(
    "select tablename from pg_stats where attname = 'full_name' and null_frac = 0 order by 1",
  );
  expect(analyzed.map(({ tablename }) => tablename)).toEqual(["logs", "rest", "users"]);
  expect(
    await db.admin(`select from pg_index join pg_statistic on starelid = indexrelid
      where pg_get_indexdef(indexrelid) like '%lower(full_name)%'`),
  ).toHaveLength(1);
});
