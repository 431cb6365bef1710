import { expect, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { snapshot } from "../support/snapshot.js";

const view = { op: "sql", up: "create view moods as select 'ok'::mood as mood", down: "drop view moods" };

test("a plan that made an enum and a view of it is undone, unless another view has come to use the enum", async () => {
  const db = await freshDatabase();
  const before = await snapshot(db);
  const bellows = tempProject(db, {
    "1_mood": { changes: [{ op: "createEnum", name: "mood", values: ["ok"] }, view] },
  }).bellows();
  await bellows.up();
  await db.query("create view other as select 'ok'::mood");
  await expect(bellows.rollback({ id: "mood" })).rejects.toThrow(/Cannot drop the enum mood: .*other uses it/);
  await db.query("drop view other");
  await bellows.rollback({ id: "mood", autoApprove: true });
  expect(await snapshot(db)).toEqual(before);
});

test.each(["expand", "contract"])("a table and its enum go after the view that the plan drops in %s", async (phase) => {
  const db = await freshDatabase(
    "create type mood as enum ('ok'); create table days (mood mood); create view good as select from days where mood = 'ok'",
  );
  const changes = [
    { op: "sql", up: "drop view good", phase, allow: ["breaking-drop"] },
    { op: "dropTable", table: "days" },
    { op: "dropEnum", name: "mood" },
  ];
  await tempProject(db, { "1_drop": { changes } }).bellows().up({ autoApprove: true });
  expect(await snapshot(db)).toEqual(await snapshot(await freshDatabase()));
});
