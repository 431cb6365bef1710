import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PLAN_FORMATS } from "../../../src/authoring/scaffold/formats.js";
import { initProject, newPlan } from "../../../src/authoring/scaffold/scaffold.js";
import { loadPlan } from "../../../src/compiler/load-plan.js";
import { loadConfig } from "../../../src/plan/read/config-file.js";
import { listPlanFiles } from "../../../src/plan/read/plans-folder.js";
import { nearest } from "../../../src/spelling.js";
import { tempFolder } from "../../support/folder.js";

const ids = async (dir) => (await listPlanFiles(dir)).map(({ id }) => id);

test("plans are listed by id, and other files are not", async () => {
  const names = ["2_b.YML", "1_a-b.json", "1_a.ts", "schema.sql", "_shared.ts", ".#1_a.ts", "x.d.ts", "old.ts/3_c.ts"];
  const dir = tempFolder(Object.fromEntries(names.map((name) => [name, ""])));
  expect(await ids(dir)).toEqual(["1_a", "1_a-b", "2_b"]);
  expect(await ids(join(dir, "missing"))).toEqual([]);
  await expect(ids(join(dir, "schema.sql"))).rejects.toMatchObject({ code: "invalid_config" });
});

test("two files with one id are both named", async () => {
  await expect(ids(tempFolder({ "1_a.ts": "", "1_a.json": "" }))).rejects.toThrow(/1_a\.json and .*1_a\.ts/);
});

test("new plans sort after all others, and stay inside the folder", async () => {
  const plansDir = tempFolder({ "29991231235959_future.json": "" });
  await newPlan("Zip Codes", { plansDir });
  await newPlan("../add-age", { plansDir });
  expect(await ids(plansDir)).toEqual(["29991231235959_future", "30000101000000_zip_codes", "30000101000001_add_age"]);
  await expect(newPlan("..", { plansDir })).rejects.toMatchObject({ code: "bad_usage" });
});

test.each(PLAN_FORMATS)("a new %s plan is refused until its changes are filled in", async (format) => {
  const plan = await newPlan("x", { plansDir: join(tempFolder(), "plans"), format });
  await expect(loadPlan(plan)).rejects.toThrow(/: changes: cannot be empty/);
});

test("init writes a config only for another folder, and overwrites nothing", async () => {
  const cwd = tempFolder();
  await initProject({ cwd });
  expect(readdirSync(cwd)).toEqual(["plans"]);
  await initProject({ cwd, plansDir: "db/plans" });
  expect((await loadConfig(cwd)).plansDir).toBe(join(cwd, "db/plans"));
  expect(await initProject({ cwd, plansDir: "other" })).toEqual([join(cwd, "other")]);
  expect(readFileSync(join(cwd, "bellows.config.ts"), "utf8")).toContain("db/plans");
});

test.each([
  ["nmae", "name"],
  ["FullName", "full_name"],
  ["emial", "email"],
  ["emails2", "emails"],
  ["phone", undefined],
  ["", undefined],
])("the nearest spelling of %j is %j", (word, expected) => {
  expect(nearest(word, ["id", "name", "full_name", "email", "emails"])).toBe(expected);
});
