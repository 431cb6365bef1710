import { describe, expect, test } from "vitest";
import { DRIFT_STATE, type Step } from "../../../src/plan/step.js";
import { until } from "../../support/until.js";
import { columnsOf, ddl, holdOpen, isWaiting, setUp, statusOf, storeSteps, USERS } from "../fixtures.js";

const ADD = "alter table users add age int";
const INDEXES = "select indisvalid as valid from pg_index where indrelid = 'users'::regclass and not indisprimary";

function index(name: string, column: string): Step {
  const sql = `create unique index concurrently ${name} on users (${column})`;
  const undo = [
    { kind: "statement", title: "Drop", table: USERS, sql: `drop index concurrently if exists ${name}` } as const,
  ];
  return { kind: "statement", phase: "verify", title: "Build", table: USERS, index: { ...USERS, name }, sql, undo };
}

describe("the lock guard", () => {
  test("names the blocker at the deadline, lets queries through meanwhile, and carries on later", async () => {
    const { db, project, bellows } = await setUp();
    await storeSteps(db, "p", [ddl(ADD)]);
    const blocker = await holdOpen(db);
    const outcome = project
      .bellows({ lockDeadlineMs: 700 })
      .up()
      .catch((error) => error);
    await until(() => isWaiting(db, "%access exclusive%"), { intervalMs: 5 });
    await db.query("insert into users values (1, 'gets through')");

    expect(await outcome).toMatchObject({
      code: "lock_timeout",
      message: expect.stringContaining(`session ${blocker.pid} (role owner, idle in transaction`),
    });
    expect(await statusOf(bellows, "p")).toMatchObject({ state: "running", step: ADD });
    await blocker.commit();
    await bellows.up();
    expect(await columnsOf(db)).toContain("age");
  });

  test("a pause from another process stops a step that is trying for its lock", async () => {
    const { db, project, bellows } = await setUp();
    await storeSteps(db, "p", [ddl(ADD)]);
    await holdOpen(db);
    const outcome = bellows.up({ id: "p" }).catch((error) => error);
    await until(() => isWaiting(db, "%access exclusive%"), { intervalMs: 5 });
    await project.bellows().pause("p");
    expect(await outcome).toMatchObject({ code: "plan_paused" });
  });

  test("a step and the cursor commit together", async () => {
    const { db, bellows } = await setUp();
    await storeSteps(db, "p", [ddl(`${ADD}; select from missing -- a comment must not swallow the commit`)]);
    await expect(bellows.up()).rejects.toMatchObject({ code: "step_failed" });
    expect(await columnsOf(db)).not.toContain("age");
    await db.query("create table missing ()");
    await bellows.retry("p");
    await bellows.up();
    expect(await columnsOf(db)).toContain("age");
  });

  test("steps run under the program's settings, which do not outlast them", async () => {
    const { db, bellows } = await setUp();
    await db.query("create table seen (zone text)");
    const sql = "insert into seen values (current_setting('timezone'))";
    const statement: Step = { kind: "statement", phase: "expand", title: "Look", sql };
    await storeSteps(db, "a", [ddl(sql), statement], { timezone: "Asia/Tokyo" });
    await storeSteps(db, "b", [statement]);
    await bellows.up();
    const zones = await db.query("select zone = 'Asia/Tokyo' as tokyo from seen");
    expect(zones.map(({ tokyo }) => tokyo)).toEqual([true, true, false]);
  });
});

describe("a failing step", () => {
  test("reports drift with the server's message and hint", async () => {
    const { db, bellows } = await setUp();
    const raise = `do $$ begin raise 'The trigger is gone.' using errcode = '${DRIFT_STATE}', hint = 'Put it back.'; end $$`;
    await storeSteps(db, "p", [ddl(raise)]);
    const error = {
      code: "schema_drift",
      message: "The trigger is gone.",
      hint: expect.stringContaining("Put it back."),
    };
    await expect(bellows.up()).rejects.toMatchObject(error);
    expect(await statusOf(bellows, "p")).toMatchObject({ state: "failed", error, next: "bellows retry p" });
  });

  test("retreats through its neighbours, so that no half-added rule refuses writes", async () => {
    const { db, bellows } = await setUp({}, 3);
    const rule = (name: string, check: string) =>
      ddl(`alter table users add constraint ${name} check (${check}) not valid`, {
        undo: [ddl(`alter table users drop constraint if exists ${name}`)],
      });
    await storeSteps(db, "p", [
      ddl(ADD, { undo: [ddl("alter table users drop age")] }),
      rule("low", "id < 3"),
      { ...rule("high", "id > 0"), retreats: true },
      ddl("alter table users validate constraint low", { retreats: true }),
    ]);
    await expect(bellows.up()).rejects.toMatchObject({ code: "step_failed", message: expect.stringContaining("low") });
    await db.query("insert into users (id, name, age) values (-1, 'x', 1), (9, 'y', 1)");

    await db.query("delete from users where id > 2");
    await bellows.retry("p");
    await bellows.up();
    await expect(db.query("insert into users values (9, 'y')")).rejects.toThrow("low");
    await expect(db.query("insert into users values (-2, 'y')")).rejects.toThrow("high");
  });

  test("a lost connection does not fail the plan", async () => {
    const { db, bellows } = await setUp();
    await storeSteps(db, "p", [ddl("select pg_terminate_backend(pg_backend_pid())")]);
    await expect(bellows.up()).rejects.toMatchObject({ code: "connection_failed" });
    expect((await statusOf(bellows, "p")).state).toBe("running");
  });
});

describe("an index build", () => {
  test("that fails names the duplicate and leaves no invalid index", async () => {
    const { db, bellows } = await setUp({}, 3);
    await db.query("update users set name = 'twin' where id < 3");
    await storeSteps(db, "p", [index("by_name", "name")]);
    await expect(bellows.up()).rejects.toMatchObject({
      code: "step_failed",
      message: expect.stringContaining("(twin)"),
    });
    expect(await db.query(INDEXES)).toEqual([]);
  });

  test("that was killed is built again", async () => {
    const { db, project, bellows } = await setUp({}, 3);
    await storeSteps(db, "p", [index("by_name", "name")]);
    const writer = await holdOpen(db, "delete from users where id = 1");
    const doomed = project.start("up");
    await until(() => isWaiting(db, "create unique index%"));
    doomed.kill("SIGKILL");
    await until(async () => !(await isWaiting(db, "create unique index%")));
    await writer.commit();
    expect(await db.query(INDEXES)).toEqual([{ valid: false }]);
    await bellows.up();
    expect(await db.query(INDEXES)).toEqual([{ valid: true }]);
  });

  test("is cancelled by a rollback", async () => {
    const { db, project, bellows } = await setUp({}, 3);
    await storeSteps(db, "p", [index("by_name", "name")]);
    const writer = await holdOpen(db, "delete from users where id = 1");
    const forward = bellows.up();
    await until(() => isWaiting(db, "create unique index%"));
    const back = project.bellows().rollback({ id: "p" });
    await until(() => isWaiting(db, "drop index%"));
    await writer.commit();
    await forward;
    expect((await back).plans[0]?.state).toBe("rolled-back");
    expect(await db.query(INDEXES)).toEqual([]);
  });

  test("waits for another plan's build on the same table", async () => {
    const { db, project } = await setUp({}, 2000);
    await storeSteps(db, "a", [index("by_name", "name")]);
    await storeSteps(db, "b", [index("by_email", "email")]);
    await Promise.all(["a", "b"].map((id) => project.bellows({ lockDeadlineMs: 0 }).up({ id })));
    expect(await db.query(INDEXES)).toEqual([{ valid: true }, { valid: true }]);
  });
});
