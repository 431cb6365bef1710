import { join } from "node:path";
import { expect, test } from "vitest";
import { add, columnsOf, RENAME, rename, setUp } from "../../engine/fixtures.js";
import { startNode } from "../../support/process.js";
import { tempProject } from "../../support/project.js";
import { until } from "../../support/until.js";

const BIO = "20260201000000_bio";
const ROWS = 3000;

test("a pipeline rolls out three releases under traffic, and stops what would break", async () => {
  const { db } = await setUp({}, ROWS);
  await db.admin("create extension if not exists pg_stat_statements");
  const renamed = { [RENAME]: { ...rename(), app: "new" } };
  const release = (ref, column, plans) => ({ ref, column, ...tempProject(db, plans) });
  const v0 = release("v0", "name", {});
  const v1 = release("v1", "name", { [RENAME]: rename() });
  const v2 = release("v2", "full_name", renamed);
  const v3 = release("v3", "full_name", { ...renamed, [BIO]: { ...add("bio"), app: "new" } });

  const reports = [];
  let instances = 0;
  async function launch(column, ...more) {
    const args = [join(import.meta.dirname, "application.mjs"), column, `${++instances * 1_000_000}`, ...more];
    const child = startNode(args, { env: { DATABASE_URL: db.url } });
    await until(() => child.output.stdout.includes("ready") || child.exitCode !== null);
    return async () => {
      child.kill("SIGTERM");
      const { code, stdout, stderr } = await child.ended;
      expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
      reports.push(JSON.parse(stdout.replace("ready", "")));
    };
  }
  const fleet = [await launch("name"), await launch("name")];
  async function rollOut({ column }) {
    for (const [at, stop] of fleet.entries()) {
      fleet[at] = await launch(column);
      await stop();
    }
  }
  async function hook({ run, ref }, name, ...flags) {
    const { code, stdout } = await run("hook", name, "--ref", ref, "--json", ...flags);
    return { code, ...JSON.parse(stdout) };
  }
  const refused = (code, text) => ({ code: 3, error: { code, message: expect.stringMatching(text) } });

  // The first release brings the plan. No worker runs yet, so the second is too early.
  expect(await hook(v1, "pre-deploy")).toMatchObject({ code: 0, plans: [{ progress: { rowsDone: 0 } }] });
  await rollOut(v1);
  expect(await hook(v1, "post-deploy")).toMatchObject({ code: 0, approved: [] });
  expect(await hook(v2, "pre-deploy")).toMatchObject(refused("release_too_new", /backfill.*switch-reads/));

  // The second release goes out, but a reporting job still reads the old column.
  v0.start("worker");
  expect(await hook(v2, "pre-deploy", "--wait", "3m")).toMatchObject({ code: 0, plans: [{ gate: "switch-reads" }] });
  const stopStraggler = await launch("name", "read-only");
  await rollOut(v2);
  expect(await hook(v2, "post-deploy")).toMatchObject(refused("gate_closed", /select name as value from users/));
  expect(await hook(v1, "pre-deploy")).toMatchObject({ code: 0, plans: [{ gate: "switch-reads", approved: false }] });
  await stopStraggler();
  expect(await hook(v2, "post-deploy", "--wait", "60s")).toMatchObject({
    code: 0,
    approved: [{ id: RENAME, gate: "switch-reads" }],
    plans: [{ gate: "contract", approved: false }],
  });

  // It is now too late for the application to go back.
  expect(await hook(v1, "pre-deploy")).toMatchObject(refused("release_too_old", /app: "old"/));
  expect(await hook(v0, "pre-deploy")).toMatchObject(refused("release_too_old", /no file for plan/));

  // A person gives up the way back, and the third release's hooks act on that.
  expect(await v2.run("approve", "rename", "contract")).toMatchObject({ code: 0 });
  expect(await v3.run("hook", "pre-deploy", "--wait", "60s")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("This release can run"),
  });
  await rollOut(v3);
  expect(await hook(v3, "post-deploy")).toMatchObject({ code: 0, plans: [{ state: "done" }, { state: "done" }] });
  for (const stop of fleet) await stop();

  expect(await columnsOf(db)).toEqual(["bio", "email", "full_name", "id"]);
  expect(reports).toHaveLength(9);
  expect(reports.flatMap(({ errors }) => errors)).toEqual([]);
  expect(reports.filter(({ written }) => Object.keys(written).length > 0)).toHaveLength(8);
  const seeded = Array.from({ length: ROWS }, (_, at) => [at + 1, `user ${at + 1}`]);
  const rows = await db.query("select id, full_name from users");
  expect(Object.fromEntries(rows.map(({ id, full_name }) => [id, full_name]))).toEqual(
    Object.assign(Object.fromEntries(seeded), ...reports.map(({ written }) => written)),
  );
  const { events } = JSON.parse((await v3.run("history", "rename", "--json")).stdout);
  expect(events.filter(({ event }) => event === "deployed").map(({ ref }) => ref)).toEqual(["v1", "v2"]);
}, 480_000);
