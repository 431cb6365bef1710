import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { RateLog } from "../../../src/operations/dashboard/rates.js";
import { summarizeSchemas } from "../../../src/operations/dashboard/schemas.js";
import { add, RENAME, rename, setUp } from "../../engine/fixtures.js";
import { until } from "../../support/until.js";
import { send, startUi, TOKEN } from "./fixture.js";

const authorized = { authorization: `Bearer ${TOKEN}` };
const read = async (url) => (await send(url, "/api/board")).json;
/** On a busy machine, a read may be late. */
const board = (url) => until(async () => [await read(url)].find(({ problem }) => !problem));
const cardWhen = (url, holds) => until(async () => (await board(url)).plans.find(holds));

test("by default it is on loopback and read-only, creates nothing, and stops cleanly", async () => {
  const { db, project } = await setUp({ [RENAME]: rename(), "20260102000000_broken": rename("nothing") });
  const { child, url, readOnly } = await startUi(project);
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  expect(readOnly).toBe(true);
  expect((await send(url, "/")).headers["content-security-policy"]).toContain("default-src 'none'");
  expect(await board(url)).toMatchObject({ canAct: false, problem: null, plans: [{ situation: "pending" }, {}] });
  expect((await send(url, "/api/detail?plan=rename")).text).toContain("full_name");
  expect((await send(url, "/api/detail?plan=broken")).json.notes.join()).toMatch(/nothing|waits for/);
  for (const authorization of ["", "Bearer ", "Bearer undefined"]) {
    expect((await send(url, "/api/pause", { body: { plan: RENAME }, headers: { authorization } })).status).toBe(403);
  }
  expect(await db.query("select to_regnamespace('bellows') as store")).toEqual([{ store: null }]);

  const second = await project.run("ui", "--port", new URL(url).port);
  expect(second).toMatchObject({ code: 2, stderr: expect.stringContaining("Cannot listen on 127.0.0.1") });
  child.kill("SIGTERM");
  expect(await child.ended).toMatchObject({ code: 0, stderr: "" });
});

test("an action needs the token in a header, our own site and a valid body", async () => {
  const { project, bellows } = await setUp({ [RENAME]: rename() }, 10);
  await bellows.up({ detach: true });
  writeFileSync(join(project.dir, ".env"), `BELLOWS_UI_TOKEN=${TOKEN}`);
  const { child, url } = await startUi(project, "--allow-host", "ui.example");
  const body = { plan: "rename" };
  for (const [status, path, options] of [
    [401, "/api/pause", { body }],
    [401, "/api/pause", { body, headers: { authorization: `Bearer ${TOKEN}x` } }],
    [401, `/api/pause?token=${TOKEN}`, { body, headers: { cookie: `token=${TOKEN}` } }],
    [405, "/api/pause", { headers: authorized }],
    [403, "/api/pause", { body, headers: { ...authorized, origin: "http://other.example" } }],
    [403, "/api/pause", { body, headers: { ...authorized, origin: "http://127.0.0.1:1" } }],
    [403, "/api/pause", { body, headers: { ...authorized, origin: "null" } }],
    [403, "/api/board", { headers: { host: "other.example" } }],
    [403, "/", { headers: { host: "localhost.other.example" } }],
    [200, "/", { headers: { host: "localhost:9000" } }],
    [200, "/api/board", { headers: { host: "UI.example", origin: "https://ui.example" } }],
    [400, "/api/pause", { body: "{", headers: authorized }],
    [400, "/api/pause", { body: { plan: "a\0" }, headers: authorized }],
    [413, "/api/pause", { body: " ".repeat(20_000), headers: authorized }],
    [404, "/api/pause", { body: { plan: "other" }, headers: authorized }],
    [400, "/api/approve", { body: { ...body, gate: "contract", force: true }, headers: authorized }],
    [409, "/api/approve", { body: { ...body, gate: "contract" }, headers: authorized }],
    [404, "/../server.js", {}],
  ]) {
    expect((await send(url, path, options)).status, JSON.stringify([path, options.headers])).toBe(status);
  }
  expect((await bellows.status()).plans[0].state).toBe("running");

  const paused = await send(url, "/api/pause", { body: { ...body, by: "Ada" }, headers: authorized });
  expect(paused.json.plans[0].state).toBe("paused");
  expect((await board(url)).plans[0].actions).toEqual(["resume"]);
  expect((await bellows.history()).events.at(-1)).toMatchObject({ event: "paused", by: "Ada (dashboard)" });
  expect(JSON.stringify(child.output)).not.toContain(TOKEN);
});

test("it says why a backfill stands still, then follows its ranges and its rate", async () => {
  const backfill = { probe: "exists (select from go)", batchSize: 100, maxRowsPerSecond: 200 };
  const { db, project, bellows } = await setUp({ [RENAME]: { ...rename(), backfill } }, 40_000);
  await db.query("create table go ()");
  await bellows.up({ detach: true });
  const { url } = await project.bellows().startDashboard({ port: 0 });
  expect((await board(url)).plans[0]).toMatchObject({
    notices: [{ title: "No worker is on it" }],
    concerns: [{ standing: "no-worker" }],
  });

  await bellows.startWorker();
  const held = await cardWhen(url, ({ situation }) => situation === "holding back in backfill");
  expect(held).toMatchObject({ standing: "holding", concerns: [] });
  expect(held.notices[0].text).toContain("probe");
  expect(held.health).toContainEqual(expect.objectContaining({ label: "Probe", verdict: "holding" }));

  await db.query("insert into go default values");
  const { work } = await cardWhen(url, ({ work }) => work.rates.at(-1)?.rowsPerSecond > 0);
  expect(work.ranges.length).toBeGreaterThan(1);
  expect(work.ranges.some(({ rowsDone }) => rowsDone > 0)).toBe(true);
});

test("a straggler that keeps the gate shut is shown with its statement", async () => {
  const { db, project, bellows } = await setUp({ [RENAME]: rename() }, 10);
  await db.admin("create extension if not exists pg_stat_statements");
  await bellows.up();
  const { url } = await project.bellows({ watchMs: 500 }).startDashboard({ port: 0, token: TOKEN });
  let answer = null;
  void send(url, "/api/approve", { body: { plan: RENAME, gate: "switch-reads" }, headers: authorized }).then((sent) => {
    answer = sent;
  });
  await until(async () => (await db.query("select name from users")) && answer, { intervalMs: 0 });
  expect(answer).toMatchObject({ status: 409, json: { error: { code: "gate_closed" } } });
  const [{ notices, evidence }] = (await board(url)).plans;
  expect(notices[0].title).toBe("The switch-reads gate is shut");
  expect(evidence.findings[0]).toMatchObject({ verdict: "seen", statements: [{ sql: "select name from users" }] });
});

test("a rollback has a track of its own, and a finished plan keeps its gates", async () => {
  const { project, bellows } = await setUp({ [RENAME]: rename() });
  await bellows.up();
  await bellows.approve(RENAME, "switch-reads");
  await bellows.up();
  await bellows.rollback({ id: RENAME });
  const { url } = await project.bellows().startDashboard({ port: 0 });
  const { track } = await cardWhen(url, ({ situation }) => situation === "waiting at revert, rolling back");
  expect(track[0]).toMatchObject({ phase: "restore", place: "done" });
  expect(track[1]).toMatchObject({ gate: { name: "revert", place: "current" }, place: "ahead" });
  expect(track.at(-1).phase).toBe("undo expand");

  await bellows.rollback({ id: RENAME, autoApprove: true });
  await bellows.up({ id: RENAME, autoApprove: true });
  const done = await cardWhen(url, ({ situation }) => situation === "done");
  expect(done.track.flatMap(({ gate }) => gate ?? [])).toEqual([
    { name: "switch-reads", place: "done" },
    { name: "contract", place: "done" },
  ]);
});

test("a plan with schemas shows counts, its failures and one schema's SQL, and a latecomer needs a person", async () => {
  const tenant = (name, age) => `create schema ${name}; create table ${name}.users (id int primary key, age text);
    insert into ${name}.users values (1, '${age}');`;
  const schemas = { query: "select nspname from pg_namespace where nspname like 't_'" };
  const changes = [{ op: "changeColumnType", table: "users", column: "age", type: "int" }];
  const { db, project, bellows } = await setUp({ p: { schemas, changes } });
  await db.query(tenant("t1", 1) + tenant("t2", "two") + tenant("t3", 3));
  const { url } = await project.bellows().startDashboard({ port: 0 });
  const detail = async () => (await send(url, "/api/detail?plan=p")).json;
  expect((await detail()).notes[0]).toContain("the steps in the schema t1");
  await expect(bellows.up()).rejects.toMatchObject({ exitCode: 1 });
  expect((await cardWhen(url, ({ standing }) => standing === "failed")).schemas).toMatchObject({
    total: 3,
    counts: [
      { state: "failed", count: 1 },
      { state: "waiting", count: 2 },
    ],
    lists: [{ title: "Failed", count: 1, named: [{ name: "t2" }] }],
  });
  const { notes, steps } = await detail();
  expect(notes[0]).toContain("the steps in the schema t2");
  expect(steps[0].sql.join()).toContain("t2");
  expect(steps.flatMap(({ sql }) => sql)).not.toContain("");

  await db.query("update t2.users set age = '2'");
  await bellows.retry("p");
  await bellows.up({ autoApprove: true });
  await db.query(tenant("t4", "four"));
  const done = await cardWhen(url, ({ standing, schemas }) => standing === "done" && schemas.total === 4);
  expect(done).toMatchObject({ concerns: [{ standing: "schemas-behind" }], next: "bellows up p --schema t4" });
  await expect(bellows.up({ id: "p", schema: "t4" })).rejects.toMatchObject({ exitCode: 1 });
  await cardWhen(url, ({ concerns }) => concerns[0]?.text === "1 schema failed");
});

test("a thousand schemas take a few lines, the slowest first", () => {
  const schemas = Array.from({ length: 1000 }, (_, at) =>
    at % 2 === 0
      ? { name: `t${at}`, state: "running", phase: "backfill", since: new Date(1e9 - at).toISOString(), error: null }
      : { name: `t${at}`, state: "failed", phase: "verify", since: null, error: { message: "x".repeat(5000) } },
  );
  const summary = summarizeSchemas({ state: "running", error: null, schemas });
  expect(summary.lists.map(({ title, count, named }) => [title, count, named.length, named[0].name])).toEqual([
    ["Failed", 500, 5, "t1"],
    ["Slowest", 500, 5, "t998"],
  ]);
  expect(JSON.stringify(summary).length).toBeLessThan(3000);
});

test("a database that hangs is reported, with the plans as they last were", async () => {
  const { db, project, bellows } = await setUp({ "20260101000000_add": add("age") });
  await bellows.up();
  const { url } = await project.bellows().startDashboard({ port: 0 });
  await cardWhen(url, ({ situation }) => situation === "done");
  await db.query("begin; lock bellows.plans");
  const stale = await until(async () => [await read(url)].find(({ problem }) => problem));
  expect(stale).toMatchObject({ problem: { code: "connection_failed" }, plans: [{ situation: "done" }] });
  await db.query("rollback");
  await board(url);
});

test.each([
  { token: "" },
  { token: "two words" },
  { host: "" },
  { port: -1 },
  { allowedHosts: ["https://ui.example"] },
])("%o is refused", async (options) => {
  const { bellows } = await setUp();
  await expect(bellows.startDashboard({ port: 0, ...options })).rejects.toMatchObject({ code: "bad_usage" });
});

test("rates are smoothed, bounded in number, and never negative", () => {
  const log = new RateLog();
  for (let second = 0; second < 3600; second += 1) log.add(second * 1000, 200 * Math.floor(second / 2));
  const rates = log.rates();
  expect(rates.length).toBeLessThanOrEqual(120);
  expect(rates[0].at).toBeGreaterThanOrEqual(1_799_000);
  for (const { rowsPerSecond } of rates) expect(Math.abs(rowsPerSecond - 100)).toBeLessThan(10);
  log.add(3_600_000, 0);
  log.add(3_601_000, 50);
  expect(log.rates()).toEqual([{ at: 3_601_000, rowsPerSecond: 50 }]);
});
