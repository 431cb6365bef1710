import { expect, test } from "vitest";
import type { Bellows } from "../../../src/index.js";
import { snapshot } from "../../support/snapshot.js";
import { columnsOf, ddl, eventsOf, RENAME, rename, setUp, statusOf, storeSteps } from "../fixtures.js";

const routes: Record<string, (bellows: Bellows) => Promise<unknown>> = {
  running: (bellows) => bellows.up({ detach: true }),
  waiting: (bellows) => bellows.up(),
  paused: (bellows) => bellows.up({ detach: true }).then(() => bellows.pause(RENAME)),
};

test.each(Object.keys(routes))("a %s plan is rolled back, and only its id starts it again", async (state) => {
  const { db, bellows } = await setUp({ [RENAME]: rename() }, 3000);
  const before = await snapshot(db);
  await routes[state]?.(bellows);
  expect((await statusOf(bellows, RENAME)).state).toBe(state);
  expect((await bellows.rollback({ id: RENAME })).plans).toMatchObject([{ state: "rolled-back", rollingBack: false }]);
  await bellows.rollback({ id: RENAME });
  await bellows.up();
  expect(await snapshot(db)).toEqual(before);

  expect((await bellows.up({ id: RENAME })).plans).toMatchObject([
    { gate: "switch-reads", progress: { rowsDone: 3000 } },
  ]);
  expect((await eventsOf(bellows, RENAME)).filter((event) => event.includes("roll") || event === "started")).toEqual([
    "started",
    "rollback-started",
    "rolled-back",
    "started",
  ]);
});

test("a failed plan is rolled back, with a warning of what remains", async () => {
  const { db, bellows, warnings } = await setUp();
  await storeSteps(db, "p", [
    ddl("alter table users add age int", { undo: [ddl("alter table users drop age")], remains: "A trace stays." }),
    ddl("select 1 / 0", { undo: [ddl("drop table users")] }),
  ]);
  await expect(bellows.up()).rejects.toMatchObject({ code: "step_failed" });
  expect((await bellows.rollback({ id: "p" })).plans).toMatchObject([{ state: "rolled-back", error: null }]);
  expect(await columnsOf(db)).toEqual(["email", "id", "name"]);
  expect(warnings).toEqual(["A trace stays."]);
});

test("a rollback that failed goes on when it is run again", async () => {
  const { db, bellows } = await setUp();
  await storeSteps(db, "p", [ddl("select", { undo: [ddl("select 1 / count(*) from users")] }), ddl("select 1 / 0")]);
  await expect(bellows.up()).rejects.toMatchObject({ code: "step_failed" });
  await expect(bellows.rollback({ id: "p" })).rejects.toMatchObject({ message: expect.stringContaining("by zero") });
  await db.query("insert into users (id, name) values (1, 'a')");
  expect((await bellows.rollback({ id: "p" })).plans[0]?.state).toBe("rolled-back");
});

test.each([false, true])("once switch-reads is approved (passed: %s), it waits at revert", async (passed) => {
  const { db, bellows } = await setUp({ [RENAME]: rename() });
  await bellows.up();
  await bellows.approve(RENAME, "switch-reads");
  if (passed) await bellows.up();
  await db.query("insert into users (id, full_name) values (1, 'new')");

  const parked = [{ state: "waiting", gate: "revert", rollingBack: true, approved: false }];
  expect((await bellows.rollback({ id: RENAME })).plans).toMatchObject(parked);
  expect((await bellows.up()).plans).toMatchObject(parked);
  await db.query(
    "insert into users (id, name) values (2, 'old'); insert into users (id, full_name) values (3, 'late')",
  );

  await bellows.approve(RENAME, "revert");
  await (passed ? bellows.up({ id: RENAME }) : bellows.rollback({ id: RENAME }));
  expect((await statusOf(bellows, RENAME)).state).toBe("rolled-back");
  expect(await columnsOf(db)).toEqual(["email", "id", "name"]);
  expect((await db.query("select name from users order by id")).map(({ name }) => name)).toEqual([
    "new",
    "old",
    "late",
  ]);
});

test("an application that writes both shapes gets a revert gate too", async () => {
  const { bellows } = await setUp({ [RENAME]: { ...rename(), dualWrite: "app" } });
  await bellows.up();
  await bellows.approve(RENAME, "dual-write");
  await bellows.up();
  expect((await bellows.rollback({ id: RENAME })).plans[0]?.gate).toBe("revert");
});

test("there is no way back once a contract step has run", async () => {
  const { db, bellows } = await setUp({ [RENAME]: rename() });
  await expect(bellows.rollback({ id: RENAME })).rejects.toMatchObject({ code: "wrong_state" });
  await storeSteps(db, "p", [ddl("select", { phase: "contract" }), ddl("select 1 / 0", { phase: "contract" })]);
  await expect(bellows.up({ id: "p" })).rejects.toMatchObject({ code: "step_failed" });
  await expect(bellows.rollback({ id: "p" })).rejects.toMatchObject({ code: "wrong_state" });
});
