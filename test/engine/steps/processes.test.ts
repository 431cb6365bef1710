import { expect, test } from "vitest";
import { snapshot } from "../../support/snapshot.js";
import { until } from "../../support/until.js";
import { add, columnsOf, eventsOf, RENAME, rename, setUp, statesOf, statusOf } from "../fixtures.js";

const SLOW = { ...rename(), backfill: { batchSize: 50, maxRowsPerSecond: 100 } };
const WRONG_ROWS = "select from users where full_name is distinct from 'user ' || id";

test("commands that race on an empty store run each step once", async () => {
  const { db, project, bellows } = await setUp({ [RENAME]: rename(), "20260102000000_bio": add("bio") }, 500);
  await Promise.all([1, 2, 3].map(() => project.bellows().up({ autoApprove: true })));
  expect(await columnsOf(db)).toEqual(["bio", "email", "full_name", "id"]);
  expect(await db.query(WRONG_ROWS)).toEqual([]);
  const { events } = await bellows.history();
  expect(new Set(events.map(({ plan, event, phase }) => `${plan} ${event} ${phase}`)).size).toBe(events.length);
});

test("two checkouts cannot start conflicting plans together", async () => {
  const { db, project } = await setUp({ "1_ours": rename() });
  const theirs = await setUp({ "2_theirs": rename("name", "label") });
  await Promise.all([project.bellows().up(), theirs.project.bellows({ databaseUrl: db.url }).up()]);
  expect(await db.query("select state from bellows.plans")).toEqual([{ state: "waiting" }]);
});

test("a rollback overtakes an up that is backfilling", async () => {
  const { db, project, bellows } = await setUp({ [RENAME]: SLOW }, 3000);
  const before = await snapshot(db);
  const forward = project.bellows().up({ id: RENAME });
  await until(async () => (await statusOf(bellows, RENAME)).progress?.rowsDone);
  await bellows.rollback({ id: RENAME });
  expect((await forward).plans[0]?.state).toBe("rolled-back");
  expect(await snapshot(db)).toEqual(before);
});

test("an up that is killed whenever it has moved the plan still finishes the plan", async () => {
  const { db, project, bellows } = await setUp({ [RENAME]: rename() });
  const count = async () => (await eventsOf(bellows, RENAME)).length;
  for (let kills = 0; kills < 3; kills++) {
    const before = await count();
    const child = project.start("up", "--auto-approve");
    await until(async () => child.exitCode !== null || (await count()) > before, { intervalMs: 1 });
    child.kill("SIGKILL");
    await child.ended;
  }
  await bellows.up({ autoApprove: true });
  expect(await columnsOf(db)).toEqual(["email", "full_name", "id"]);
  expect((await eventsOf(bellows, RENAME)).filter((event) => event === "gate-passed")).toHaveLength(2);
});

test("an interrupted backfill goes on under limits that were edited meanwhile", async () => {
  const { db, project, bellows } = await setUp({ [RENAME]: SLOW }, 20_000);
  const stop = new AbortController();
  const interrupted = bellows.up({
    signal: stop.signal,
    onProgress: ({ progress }) => progress?.rowsDone && stop.abort(),
  });
  await expect(interrupted).rejects.toMatchObject({ code: "interrupted" });
  expect(await statusOf(bellows, RENAME)).toMatchObject({ state: "running", phase: "backfill" });
  project.writePlan(RENAME, rename());
  await bellows.up();
  expect(await db.query(WRONG_ROWS)).toEqual([]);
});

test("a worker outlives its connections, carries a plan to its gate, and never passes it", async () => {
  const { db, project, bellows } = await setUp({ [RENAME]: rename() }, 3000);
  const worker = await project.bellows().startWorker();
  await db.query(`select pg_terminate_backend(pid) from pg_stat_activity
    where datname = current_database() and usename = current_user and pid <> pg_backend_pid()`);
  await bellows.up({ detach: true });
  await bellows.wait(RENAME, { gate: "switch-reads" });
  await bellows.approve(RENAME, "switch-reads");

  // The worker has looked at every plan again by the time it has finished a later one.
  project.writePlan("20260102000000_email", rename("email", "login"));
  await bellows.up({ id: "email", detach: true });
  await bellows.wait("email");
  await worker.stop();
  expect(await statesOf(bellows)).toEqual(["waiting", "waiting"]);
  expect(await statusOf(bellows, RENAME)).toMatchObject({ gate: "switch-reads", approved: true });
});
