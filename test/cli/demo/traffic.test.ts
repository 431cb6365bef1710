import { expect, onTestFinished, test } from "vitest";
import { seedUsers, Traffic } from "../../../src/cli/demo/traffic.js";
import { freshDatabase } from "../../support/database.js";
import { until } from "../../support/until.js";

async function application() {
  const db = await freshDatabase();
  await seedUsers(db.url, 101);
  const traffic = new Traffic(db.url, 101);
  onTestFinished(() => traffic.stop());
  return { db, traffic };
}

test("an undisturbed table shows no errors and no lost writes", async () => {
  const { db, traffic } = await application();
  await traffic.deploy("old");
  await until(() => traffic.figures.queries > 400);
  await traffic.stop();
  await traffic.audit("old");
  expect(traffic.figures).toMatchObject({ errors: 0, lostWrites: 0 });
  expect(await db.query("select from users where id > 101 and name like '%write%'")).not.toEqual([]);
});

test("the audit counts changed, missing and extra rows", async () => {
  const { db, traffic } = await application();
  await db.query(`update users set name = 'x' where id = 1; delete from users where id = 2;
    insert into users values (500, 'x')`);
  await traffic.audit("old");
  expect(traffic.figures.lostWrites).toBe(3);
});

test("writes that one release makes and the other cannot see are counted as lost", async () => {
  const { db, traffic } = await application();
  await db.query("alter table users add full_name text; update users set full_name = name");
  await traffic.deploy("old", "new");
  expect(await until(() => traffic.figures.lostWrites)).toBeGreaterThan(0);
});

test("a blocking rename shows as a wait and as errors", async () => {
  const { db, traffic } = await application();
  await traffic.deploy("old");
  await db.query("begin; alter table users rename name to full_name");
  await until(
    async () => (await db.query("select from pg_locks where relation = 'users'::regclass and not granted"))[0],
  );
  await db.query("select pg_sleep(0.2); commit");
  await until(() => traffic.figures.errors);
  expect(traffic.figures.longestWaitMs).toBeGreaterThanOrEqual(200);
  expect(traffic.firstError).toContain('"name"');
});
