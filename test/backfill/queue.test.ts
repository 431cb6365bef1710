import { expect, test } from "vitest";
import { queueBackfills } from "../../src/backfill/queue.js";
import { silentLogger } from "../../src/logger.js";
import { retryBackfills } from "../../src/store/backfills.js";
import { readQueueCounts } from "../../src/store/jobs.js";
import { setLimits } from "../../src/store/limits.js";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { until } from "../support/until.js";
import { everyRow, fixture, items, PLAN, verification, wide } from "./fixture.js";

test("a detached plan leaves jobs waiting, which status counts until a worker has done them", async () => {
  const db = await freshDatabase(items(50));
  const changes = [{ op: "backfill", table: "items", set: { writes: "writes + 1" } }];
  const bellows = tempProject(db, { p: { changes } }).bellows();
  const { plans } = await bellows.up({ detach: true });
  expect(plans[0]?.queue).toEqual({ waiting: 1, active: 0, retrying: 0 });
  expect((await bellows.up()).plans[0]).toMatchObject({ state: "done", queue: null });
});

test.each([
  ["deleted", "delete from bellows_queue.job"],
  [
    "duplicated, also long after they were done",
    `insert into bellows_queue.job (name, data, singleton_key, policy)
     select name, data, gen_random_uuid(), policy from bellows_queue.job order by random() limit 2`,
  ],
  ["given up on while they run", "update bellows_queue.job set heartbeat_on = '2000-01-01' where state = 'active'"],
])("each row is written once when jobs are %s", async (_, fault) => {
  const f = await fixture(wide(4000));
  await f.start(everyRow, { maxRowsPerSecond: 2000, batchSize: 50 });
  await Promise.all([f.worker(), f.worker()]);
  for (let rows = 1; rows < 3500; rows += 300) {
    await f.progressed(rows);
    await f.query(fault);
  }
  expect(await f.ended()).toMatchObject({ state: "done", rowsDone: 4000 });
  expect(await f.count("writes = 1")).toBe(4000);
});

test("a plan's concurrency holds across workers, and follows `tune`", async () => {
  const f = await fixture(wide(8000));
  await f.start(everyRow, { concurrency: 3, maxRowsPerSecond: 1500 });
  await Promise.all([f.worker({ jobsAtOnce: 4 }), f.worker({ jobsAtOnce: 4 })]);
  const active = async () => (await readQueueCounts(f.db)).get(PLAN)?.active ?? 0;
  async function mostUntil(rows: number) {
    let most = 0;
    await until(async () => {
      most = Math.max(most, await active());
      return (await f.state()).rowsDone >= rows;
    });
    return most;
  }
  await until(async () => (await active()) === 3);
  // A job that is ending still counts, for a moment, beside the one that it has sent.
  expect(await mostUntil((await f.state()).rowsDone + 1500)).toBe(3);
  await setLimits(f.db, PLAN, { concurrency: 1, maxRowsPerSecond: 1500 });
  await until(async () => (await active()) === 1);
  expect(await mostUntil((await f.state()).rowsDone + 1500)).toBe(1);
});

test("a passing fault is retried, a job that is out of retries fails the backfill, and a retry starts anew", async () => {
  const f = await fixture(`${items(10)}
    create table disk (is_full boolean); insert into disk values (true);
    create function spill(n int) returns int language plpgsql as $$ begin
      if (select is_full from disk) then perform pg_terminate_backend(pg_backend_pid()); perform pg_sleep(1); end if;
      return n;
    end $$`);
  await f.start({ ...everyRow, writes: [{ set: "writes = spill(writes) + 1", candidates: "true", needed: "true" }] });
  await queueBackfills(f.db, silentLogger, PLAN);
  await f.query("update bellows_queue.job set retry_limit = 1");
  await f.worker();
  await until(async () => (await readQueueCounts(f.db)).get(PLAN)?.retrying === 1);
  expect((await f.ended()).error).toMatchObject({
    code: "step_failed",
    message: expect.stringMatching(/failed 2 times in a row.*terminating connection/),
  });

  await f.query("update disk set is_full = false");
  await retryBackfills(f.db, PLAN);
  expect(await f.ended()).toMatchObject({ state: "done" });
  expect(await f.count("writes = 1")).toBe(10);
});

test("a verification in page order finds a bad row that moves behind it, though it never stays on a page", async () => {
  const f = await fixture(
    `${wide(3000)} update items set new = id where id <> 2999; alter table items set (fillfactor = 100)`,
  );
  await f.start({ ...verification, order: "pages", writes: [] }, { concurrency: 1 });
  expect(await f.count("span->>'kind' = 'confirmation'", "bellows.walk_ranges")).toBe(1);
  // Before each batch by pages, the row goes to a page that no range has.
  await f.query(`create function dodge() returns trigger language plpgsql as $$ begin
      insert into items select g, g, g from generate_series((select max(id) + 1 from items), (select max(id) + 30 from items)) g;
      with gone as (delete from items where id = 2999 returning *) insert into items select * from gone;
      return new;
    end $$;
    create trigger dodge before update of owner on bellows.walk_ranges
      for each row when (new.span->>'kind' = 'pages') execute function dodge()`);
  await f.worker();
  expect(await f.ended()).toMatchObject({ state: "failed", badRows: [{ key: "(id)=(2999)" }] });
});
