import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { add, columnsOf, RENAME, rename, setUp, statesOf, statusOf } from "../fixtures.js";

const shout = { changes: [{ op: "backfill", table: "users", set: { name: "name || '!'" } }] };
const move = ({ plansDir }, from, to, ending = "json") =>
  renameSync(join(plansDir, `${from}.${ending}`), join(plansDir, `${to}.${ending}`));
const names = async (db) => (await db.query("select name from users")).map(({ name }) => name);

test("a finished plan does not run again under a new name, unless its file says so", async () => {
  const { db, project, bellows, warnings } = await setUp({ "1_shout": shout }, 1);
  await bellows.up();
  move(project, "1_shout", "5_yell");
  project.writePlan("6_next", { ...add("bio"), after: ["yell"] });
  await bellows.up();
  await bellows.preDeploy();
  expect(await names(db)).toEqual(["user 1!"]);
  expect(await statesOf(bellows)).toEqual(["done", "done"]);
  expect(warnings.join()).toContain("5_yell.json holds plan 1_shout under a new name");

  project.writePlan("5_yell", { ...shout, repeat: "louder" });
  await bellows.up();
  expect(await names(db)).toEqual(["user 1!!"]);
});

test("a plan in flight goes on under its new name, with its transform", async () => {
  const plan = `export default { app: "new", changes: [{ op: "renameColumn", table: "users", from: "email", to: "mail" },
    { op: "backfill", table: "users", transform: (rows) => rows.map(({ name }) => ({ name: name + "?" })) }] };`;
  const { db, project, bellows } = await setUp({ "1_ask": plan }, 1);
  await bellows.up({ detach: true });
  move(project, "1_ask", "2_query", "ts");
  await bellows.up({ id: "2_query" });
  expect((await bellows.postDeploy()).approved).toEqual([{ id: "1_ask", gate: "switch-reads" }]);
  expect(await names(db)).toEqual(["user 1?"]);
});

test("a copy that writes rows is refused, and DDL may come back", async () => {
  const view = (up) => ({ changes: [{ op: "sql", up, down: "select" }] });
  const [create, drop] = [view("comment on table users is 'a'"), view("comment on table users is 'b'")];
  const { db, project, bellows } = await setUp(
    { "1_a": create, "2_b": drop, "3_c": create, "4_d": shout, "5_e": shout },
    1,
  );
  const error = await bellows.up().catch((each) => each);
  expect(error).toMatchObject({ code: "plan_refused", message: expect.stringContaining("same changes as plan 4_d") });
  expect(error.hint).toContain("had moved the plans 1_a, 2_b, 3_c, 4_d");
  expect(error.hint).not.toContain("Nothing was changed");
  await expect(bellows.up()).rejects.toMatchObject({ hint: expect.stringContaining("Nothing was changed") });
  project.writePlan("5_e", { ...shout, repeat: "louder" });
  await bellows.up();
  expect(await names(db)).toEqual(["user 1!!"]);
});

test("another search path is pointed out, and a longer one is not", async () => {
  const { db, project, bellows } = await setUp({ "1_bio": add("bio") });
  await bellows.up();
  await db.query("create schema other");
  async function warningsWith(path) {
    const said = [];
    const logger = { debug() {}, info() {}, error() {}, warn: (_fields, message) => said.push(message) };
    await project.bellows({ databaseUrl: `${db.url}?options=-csearch_path%3D${path}`, logger }).up();
    return said;
  }
  expect(await warningsWith("public,other")).toEqual([]);
  for (const path of ["other", "other,public"])
    expect(await warningsWith(path)).toEqual([expect.stringContaining('1_bio belongs to the schema "public"')]);
});

test("a missing plans folder passes no release", async () => {
  const { db, project, bellows } = await setUp({ [RENAME]: rename() });
  await bellows.up();
  rmSync(project.plansDir, { recursive: true });
  for (const command of [
    () => bellows.up(),
    () => bellows.up({ id: "other" }),
    () => bellows.preDeploy(),
    () => bellows.postDeploy(),
  ])
    await expect(command()).rejects.toMatchObject({ code: "invalid_config", exitCode: 2 });
  await bellows.up({ id: RENAME, autoApprove: true });
  expect(await columnsOf(db)).toEqual(["email", "full_name", "id"]);
});

test("a worker that may exit does its work first", async () => {
  const { bellows } = await setUp({ [RENAME]: rename() }, 3000);
  await bellows.up({ detach: true });
  await (await bellows.startWorker({ exitWhenIdleMs: 0 })).stopped;
  expect(await statusOf(bellows, RENAME)).toMatchObject({ state: "waiting", gate: "switch-reads" });
});

test("a new name does not restart a plan that was rolled back", async () => {
  const { project, bellows } = await setUp({ "1_rename": rename() });
  await bellows.up();
  move(project, "1_rename", "2_later");
  await bellows.rollback({ id: "later" });
  await bellows.up();
  expect(await statesOf(bellows)).toEqual(["rolled-back"]);
  await bellows.up({ id: "later" });
  expect(await statesOf(bellows)).toEqual(["waiting"]);
});
