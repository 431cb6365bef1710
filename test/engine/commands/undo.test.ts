import { expect, test } from "vitest";
import { add, columnsOf, RENAME, rename, setUp, statesOf, statusOf } from "../fixtures.js";

test("an undo waits at its gates, can be called off, and leaves the plan ready to run again", async () => {
  const { db, bellows } = await setUp({ [RENAME]: rename() });
  await bellows.up({ autoApprove: true });
  await bellows.rollback({ id: RENAME });
  expect(await statusOf(bellows, RENAME)).toMatchObject({ gate: "switch-reads", undoing: true });
  expect(await columnsOf(db)).toEqual(["email", "full_name", "id", "name"]);
  await bellows.rollback({ id: RENAME, cancel: true });
  expect(await statesOf(bellows)).toEqual(["done"]);
  expect(await columnsOf(db)).toEqual(["email", "full_name", "id"]);

  await bellows.rollback({ id: RENAME });
  for (const gate of ["switch-reads", "contract"] as const) {
    expect((await bellows.approve(RENAME, gate)).plans[0]?.next).toBe(`bellows rollback ${RENAME}`);
    await bellows.rollback({ id: RENAME });
  }
  expect(await columnsOf(db)).toEqual(["email", "id", "name"]);
  await bellows.up();
  expect(await statesOf(bellows)).toEqual(["rolled-back"]);
  expect((await bellows.up({ id: RENAME, autoApprove: true })).plans).toMatchObject([{ state: "done" }]);
});

test("several plans are checked before the first is undone", async () => {
  const { db, bellows, project } = await setUp({
    "20260101000001_a": add("a"),
    "20260101000002_drop": { changes: [{ op: "dropColumn", table: "users", column: "email" }] },
    "20260101000003_b": rename("a", "b"),
    "20260101000004_c": add("c"),
  });
  await bellows.up({ autoApprove: true });
  await expect(bellows.rollback({ id: "a" })).rejects.toThrow(/build on it: \d+_b\./);
  await expect(bellows.rollback({ step: 0 })).rejects.toMatchObject({ code: "bad_usage" });
  await expect(bellows.rollback({ to: "a" })).rejects.toMatchObject({ code: "data_loss" });
  expect(await statesOf(bellows)).toEqual(["done", "done", "done", "done"]);
  await bellows.rollback({ step: 2, autoApprove: true });
  expect(await statesOf(bellows)).toEqual(["done", "done", "rolled-back", "rolled-back"]);
  await project.run("rollback", "--to", "a", "--auto-approve", "--accept-data-loss");
  expect(await columnsOf(db)).toEqual(["a", "email", "id", "name"]);
});
