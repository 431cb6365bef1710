import { expect, test } from "vitest";
import { freshDatabase } from "../../support/database.js";
import { tempProject } from "../../support/project.js";

const each = (count: number, clause: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => clause(at)).join();

test("a plan is refused if a partition lacks its column slots, and runs once that has been made anew", async () => {
  const db = await freshDatabase(`create table t (id int primary key, a int) partition by list (id);
    create table worn (like t, ${each(1597, (at) => `c${at} int`)}); alter table worn ${each(1597, (at) => `drop c${at}`)};
    alter table t attach partition worn default; insert into t values (1, 1)`);
  const changes = [
    { op: "addColumn", table: "t", column: "b", type: "int" },
    { op: "changeColumnType", table: "t", column: "a", type: "bigint" },
  ];
  const bellows = tempProject(db, { p: { changes } }).bellows();
  await expect(bellows.up()).rejects.toMatchObject({
    code: "plan_refused",
    message: expect.stringContaining("worn has 1 of its 1600 column slots left, and the plan needs 2"),
    hint: expect.stringContaining("like … including all"),
  });
  expect(await db.query("select * from t")).toEqual([{ id: 1, a: 1 }]);

  await db.query(`create table fresh (like worn including all); insert into fresh select * from worn;
    drop table worn; alter table t attach partition fresh default`);
  await bellows.up({ autoApprove: true });
  expect(await db.query("select * from t")).toEqual([{ id: 1, a: "1", b: null }]);
});
