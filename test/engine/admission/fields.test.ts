import { expect, test } from "vitest";
import { add, columnsOf, eventsOf, rename, setUp, statesOf } from "../fixtures.js";

test("`after` holds a plan back, even for a later one, and refuses unknown plans and circles", async () => {
  const { bellows, project } = await setUp({
    "20260101000001_a": { ...add("a"), after: ["nope"] },
    "20260101000002_b": rename(),
  });
  await expect(bellows.up()).rejects.toThrow(/no plan nope/);
  project.writePlan("20260101000001_a", { ...add("a"), after: ["b"] });
  project.writePlan("20260101000002_b", { ...rename(), after: ["20260101000001_a"] });
  await expect(bellows.up()).rejects.toThrow(/circle: \d+_a → \d+_b → \d+_a/);
  project.writePlan("20260101000002_b", rename());
  await bellows.up();
  expect(await statesOf(bellows)).toEqual(["pending", "waiting"]);
  await bellows.up({ autoApprove: true });
  expect(await statesOf(bellows)).toEqual(["done", "done"]);
});

test("a false `when` skips a plan without compiling it, and `when` cannot write", async () => {
  const { db, bellows } = await setUp({
    "20260101000001_a": { ...rename("missing", "x"), when: "to_regclass('legacy') is not null" },
    "20260101000002_b": { ...add("b"), after: ["a"], when: "select count(*) = 0 from users;" },
    "20260101000003_c": { ...add("c"), when: "nextval('counter') > 0" },
  });
  await db.query("create sequence counter");
  await expect(bellows.up()).rejects.toThrow(/read-only/);
  expect(await statesOf(bellows)).toEqual(["skipped", "done", "pending"]);
  expect(await eventsOf(bellows, "a")).toEqual(["skipped"]);
  expect(await columnsOf(db)).toEqual(["b", "email", "id", "name"]);
});

test("a false assertion fails the plan by name, until the data and the assertion are right", async () => {
  const filled = "not exists (select from users where email is null)";
  const verify = { filled, typo: "select nope from users", writes: "nextval('counter') > 0" };
  const { db, bellows, project } = await setUp({ "20260101000001_a": { ...add("a"), verify } }, 3);
  await db.query("create sequence counter; update users set email = null where id = 1");
  await expect(bellows.up()).rejects.toMatchObject({
    code: "assertion_failed",
    message: expect.stringMatching(/"filled" does not hold.*"typo" does not work.*"writes".*read-only/),
  });
  project.writePlan("20260101000001_a", { ...add("a"), verify: [{ name: "filled", sql: filled }] });
  expect(await bellows.verify("a")).toMatchObject({ ok: false, problems: { length: 3 } });
  await db.query("delete from users where id = 1");
  await bellows.retry("a");
  await bellows.up();
  expect(await statesOf(bellows)).toEqual(["done"]);
  expect(await bellows.verify("a")).toMatchObject({ ok: true });
});
