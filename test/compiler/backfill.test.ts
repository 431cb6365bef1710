import { expect, test } from "vitest";
import { silentLogger } from "../../src/logger.js";
import { until } from "../support/until.js";
import { expectRefusal, ID, runScenario, start, USERS } from "./harness.js";

const counters = (rows: number, key = "primary key") =>
  `create table counters (id int ${key}, n int not null default 0, raw text, visits int not null default 0);
  insert into counters (id, raw) select g, g from generate_series(1, ${rows}) g;`;
const backfill = (set: object, more = {}) => ({ op: "backfill", table: "counters", set, ...more });
const BUMP = backfill({ n: "n + 1" });
const KEYS = ["primary key", ""];

test("backfills run in order, after the fills that they read and before those that read them", () =>
  runScenario({
    setup: `${USERS}; alter table users add edits int not null default 0;
      create function count_edit() returns trigger language plpgsql as $$ begin new.edits := new.edits + 1; return new; end $$;
      create trigger count_edit before update of email on users for each row execute function count_edit()`,
    changes: [
      { op: "backfill", table: "users", set: { email: "id || '@none'" }, where: "email is null -- unknown" },
      { op: "backfill", table: "users", set: { email: "upper(email)" }, where: "id % 2 = 1 and email <> upper(email)" },
      { op: "addColumn", table: "users", column: "years", type: "int", up: "age::int" },
      { op: "backfill", table: "users", set: { years: "years + (select 1)" } },
    ],
    old: ["update users set age = '7' where id = 1"],
    direct: `update users set email = id || '@none' where email is null; update users set email = upper(email) where id % 2 = 1;
      alter table users add years int; update users set years = age::int + 1`,
    overwrites: true,
  }));

test("a renamed column's two names both show the write", async () => {
  const rename = { op: "renameColumn", table: "counters", from: "n", to: "total" };
  const { db, bellows } = await start({ setup: counters(200), changes: [rename, backfill({ total: "total + id" })] });
  await bellows.up();
  expect(await db.query("select from counters where n = id and total = id")).toHaveLength(200);
});

test.each(KEYS)("a write that moves rows to other keys and partitions is made once (%s)", (key) =>
  runScenario({
    setup: `create schema "Odd"; create table "Odd"."a b" ("Id" int not null, part int not null, n int default 0 ${key && `, ${key} (part, "Id")`})
        partition by list (part);
      create table p0 partition of "Odd"."a b" for values in (0); create table p1 partition of "Odd"."a b" default;
      insert into "Odd"."a b" select 2 * g, g % 2 from generate_series(1, 200) g`,
    changes: [{ op: "backfill", schema: "Odd", table: "a b", set: { Id: '"Id" + 51', part: "1 - part", n: "n + 1" } }],
    options: { backfill: { batchSize: 20 } },
    direct: `update "Odd"."a b" set "Id" = "Id" + 51, part = 1 - part, n = n + 1`,
    gates: [],
  }),
);

test.each(KEYS)("each row is written once, across killed workers, locks and traffic (%s)", async (key) => {
  const { db, project, bellows, status } = await start({
    setup: `${counters(3000, key)} create index on counters (id)`,
    changes: [BUMP],
    options: { backfill: { batchSize: 40, maxRowsPerSecond: 4000 } },
  });
  await bellows.up({ detach: true });
  await db.query("insert into counters (id, n) values (5000, 1)");
  const holder = await db.connect();
  await holder.query("begin; update counters set visits = visits + 1 where id = 10");
  let visits = 1;
  let running = true;
  const traffic = (async () => {
    for (; running; visits++)
      await db.query("update counters set visits = visits + 1 where id = $1", [11 + ((visits * 997) % 2900)]);
  })();
  const worker = project.start("worker");
  await until(async () => ((await status())?.progress?.rowsDone ?? 0) > 100, { timeoutMs: 30_000 });
  worker.kill("SIGKILL");
  await worker.ended;
  // As ten seconds without a heartbeat would.
  await db.query("update bellows_queue.job set heartbeat_on = now() - interval '1 minute' where state = 'active'");

  const finished = bellows.up();
  await until(async () => (await db.query("select from counters where n = 0")).length === 1, { timeoutMs: 30_000 });
  expect((await status())?.state).toBe("running");
  await holder.query("commit");
  await finished;
  running = false;
  await traffic;
  expect(await db.query("select n, count(*)::int, sum(visits)::int from counters group by n")).toEqual([
    { n: 1, count: 3001, sum: visits },
  ]);
});

test.each(KEYS)("a row that is never free is written too (%s)", async (key) => {
  const { db, bellows } = await start({ setup: counters(300, key), changes: [BUMP] });
  await bellows.up({ detach: true });
  let running = true;
  const writers = [1, 2].map(async () => {
    const client = await db.connect();
    while (running) await client.query("update counters set visits = visits + 1 where id = 5");
  });
  await bellows.up({ signal: AbortSignal.timeout(25_000) }).finally(() => (running = false));
  await Promise.all(writers);
  expect(await db.query("select from counters where n = 1")).toHaveLength(300);
});

test.each(KEYS)("bad rows fail the plan at verify, and a retry does only them (%s)", async (key) => {
  const { db, bellows, status } = await start({
    setup: `${counters(300, key)} alter table counters add constraint small check (n < 1000);
      update counters set raw = 'n/a' where id = 7; update counters set raw = '5000' where id = 8;
      update counters set visits = -1 where id = 9`,
    changes: [backfill({ n: "n + raw::int" }, { where: "1 / (visits + 1) = 1" })],
  });
  await expect(bellows.up()).rejects.toMatchObject({ code: "bad_rows" });
  const failed = await status();
  expect(failed).toMatchObject({ state: "failed", phase: "verify" });
  for (const part of ["3 rows of counters", '"n/a"', '"small"', "division by zero", key ? "(id)=(7)" : "(ctid)="]) {
    expect(failed?.error?.message).toContain(part);
  }
  expect(await db.query("select from counters where n = id")).toHaveLength(297);

  await db.query("update counters set raw = id, visits = 0 where id in (7, 9)");
  await bellows.retry(ID);
  await expect(bellows.up()).rejects.toMatchObject({ message: expect.stringMatching(/^1 row of/) });
  await db.query("update counters set raw = id where id = 8");
  await bellows.retry(ID);
  expect((await bellows.up()).plans[0]).toMatchObject({ state: "done", progress: { rowsDone: 300 } });
  expect(await db.query("select from counters where n = id")).toHaveLength(300);
});

test("a rollback says what remains, and so does the plan that would write those rows again", async () => {
  const { project } = await start({ setup: counters(100), changes: [backfill({ n: "n + 1 + 0 / (id / 51)" })] });
  const warnings: string[] = [];
  const bellows = project.bellows({ logger: { ...silentLogger, warn: (_, message) => void warnings.push(message) } });
  await expect(bellows.up()).rejects.toMatchObject({ message: expect.stringMatching(/^50 rows .* and 45 more/) });
  await bellows.rollback({ id: ID });
  expect(warnings.join()).toContain("keep their new values");
  expect((await bellows.plan(ID)).plans[0]?.warnings.join()).toContain("backfilled 50 rows before it was rolled back");
});

test("mistakes are refused before anything changes", async () => {
  const setup = `${counters(5)} alter table counters add twice int generated always as (2 * id) stored`;
  const refused = (change: object, message: RegExp) => expectRefusal({ setup, changes: [BUMP, change] }, message);
  await refused({ op: "backfill", table: "counters" }, /exactly one of/);
  await refused(backfill({ n: "raw" }), /`set` for counters.n does not work/);
  await refused(backfill({ n: 1 }, { where: "id" }), /`where` .* must be type boolean/);
  await refused(backfill({ twice: 1 }), /generates its values/);
});
