import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { runBatch } from "../../src/backfill/batch.js";
import { startBackfill } from "../../src/backfill/start.js";
import { discardBackfills, readBackfill, setPaused } from "../../src/store/backfills.js";
import { takeRange } from "../../src/store/checkpoints.js";
import { setLimits } from "../../src/store/limits.js";
import { until } from "../support/until.js";
import { everyRow, fill, fixture, items, PLAN, wide } from "./fixture.js";

test("processes share the work and one rate, and a killed one's range is taken up", async () => {
  const f = await fixture(wide(6000));
  const [doomed, survivor] = await Promise.all([f.workerProcess(), f.workerProcess()]);
  const began = performance.now();
  await f.start(everyRow, { maxRowsPerSecond: 1000 });
  await until(() => [doomed, survivor].every((child) => child.output.stdout.includes("Advancing")));
  await f.progressed(1500);
  const rows = (await f.state()).rowsDone;
  expect(rows).toBeLessThan(performance.now() - began + 300);
  doomed.kill("SIGKILL");
  await setLimits(f.db, PLAN, {});
  expect(await f.ended()).toMatchObject({ state: "done", rowsDone: 6000 });
  expect(await f.count("writes = 1")).toBe(6000);
});

test("a pause holds at once, a stop leaves its jobs waiting, and the end is announced once", async () => {
  const f = await fixture(wide(3000));
  await f.start(everyRow, { maxRowsPerSecond: 2000, batchSize: 10 });
  const first = await f.worker();
  await f.progressed();
  await setPaused(f.db, PLAN, true);
  const written = await f.count("writes > 0");
  await sleep(500);
  expect(await f.count("writes > 0")).toBe(written);
  expect(await f.state()).toMatchObject({ state: "running", rowsDone: written });

  await setPaused(f.db, PLAN, false);
  await f.progressed(written + 1);
  await first.stop();
  expect(await f.count("state = 'created' and start_after <= now()", "bellows_queue.job")).toBeGreaterThan(0);
  expect(await f.count("state = 'active'", "bellows_queue.job")).toBe(0);

  await setLimits(f.db, PLAN, {});
  const announced: string[] = [];
  const workers = await Promise.all([0, 1].map(() => f.worker({ onBackfillEnded: (plan) => announced.push(plan) })));
  await f.ended();
  await Promise.all(workers.map((worker) => worker.stop()));
  expect(announced).toEqual([PLAN]);
  expect(await f.count("writes = 1")).toBe(3000);
});

test("a batch that is sent twice runs once, and a job whose range a later job took commits nothing", async () => {
  const f = await fixture(items(100));
  await f.start(everyRow);
  const [earlier, later] = [await takeRange(f.db, "1"), await takeRange(f.db, "1")];
  if (!earlier || later?.bounds.kind !== "key") throw new Error("No key range was taken");
  const { bounds, checkpoint } = later;
  const request = { bounds, checkpoint, rows: 10, maxWrites: 10, careful: false, timeoutMs: 5000 };
  const send = (range: typeof later) => f.db.session((session) => runBatch(session, { ...request, range }));
  expect(await send(earlier)).toBeUndefined();
  expect(await send(later)).toMatchObject({ written: 10, checkpoint: { position: ["10"] } });
  expect(await send(later)).toBeUndefined();
  expect(await f.count("writes = 1")).toBe(10);
});

test("nothing is written after a discard, and the backfill can start afresh", async () => {
  const f = await fixture(wide(3000));
  const slow = { set: "new = (select id from pg_sleep(0.002 + 0 * id))", candidates: "new is null", needed: "true" };
  await f.start({ ...fill, writes: [slow] }, { batchSize: 20 });
  await f.worker({ jobsAtOnce: 3 });
  await f.progressed();
  await discardBackfills(f.db, PLAN);
  const written = await f.count("new is not null");
  await sleep(400);
  expect(await f.count("new is not null")).toBe(written);
  expect(await readBackfill(f.db, PLAN, "k")).toBeUndefined();
  expect(await f.run(fill)).toMatchObject({ state: "done" });
  expect(await f.count("new = id")).toBe(3000);
});

test("a worker outlives its connections, and keeps to its own plans", async () => {
  const f = await fixture(wide(2000));
  await f.db.session((session) =>
    startBackfill(session, { plan: "other", key: "k", backfill: everyRow, settings: {}, limits: {} }),
  );
  await f.start(everyRow, { maxRowsPerSecond: 2000 });
  await f.worker({ plans: [PLAN] });
  await f.progressed();
  await f.query(`select pg_terminate_backend(pid, 1000) from pg_stat_activity
    where datname = current_database() and application_name = 'bellows'`);
  await until(async () => (await f.count("writes > 0")) === 2000);
  expect(await f.ended()).toMatchObject({ state: "done", rowsDone: 2000 });
  expect(await f.count("writes = 1")).toBe(2000);
  expect(await readBackfill(f.db, "other", "k")).toMatchObject({ state: "running", rowsDone: 0 });
});
