import { expect, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { snapshot } from "../support/snapshot.js";
import { until } from "../support/until.js";

const ODD = `t "o/dd'`;
const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;
const tenant = (name: string, columns = "name text, age text") =>
  `create schema ${quoted(name)}; create table ${quoted(name)}.users (id int primary key, ${columns});
  insert into ${quoted(name)}.users values (1, 'a', '1'), (2, 'b', '2');`;
const ALL = { query: "select nspname from pg_namespace where nspname like 't%' order by 1" };
const RENAME = { op: "renameColumn", table: "users", from: "name", to: "title" };
const RETYPE = { op: "changeColumnType", table: "users", column: "age", type: "integer" };

async function setUp(names: string[], plan: object, more = "") {
  const db = await freshDatabase(names.map((name) => tenant(name)).join("") + more);
  const project = tempProject(db, { p: { schemas: ALL, ...plan } });
  const bellows = project.bellows();
  const status = async () => (await bellows.status("p")).plans[0];
  const states = async () => Object.fromEntries((await status()).schemas.map(({ name, state }) => [name, state]));
  return { db, project, bellows, status, states };
}

test("tenants share the gates, fail alone, come and go, and end as the plain DDL leaves them", async () => {
  const shared = { op: "createEnum", schema: "public", name: "tier", values: ["free"] };
  const changes = [shared, RENAME, RETYPE, { op: "addColumn", table: "users", column: "tier", type: "tier" }];
  const { db, bellows, status, states } = await setUp(
    ["t1", "t2", "t3", ODD],
    { changes },
    "update t2.users set age = 'x'",
  );
  await expect(bellows.up()).rejects.toMatchObject({
    exitCode: 1,
    message: expect.stringMatching(/1 schema\.\s+t2: /),
  });
  expect(await states()).toEqual({ t1: "waiting", t2: "failed", t3: "waiting", [ODD]: "waiting" });
  await expect(bellows.approve("p", "switch-reads")).rejects.toMatchObject({ code: "gate_closed" });

  await db.query("update t2.users set age = id");
  await bellows.retry("p");
  await bellows.up();
  expect(await bellows.verify("p")).toMatchObject({ ok: true, rowsChecked: 8 });
  await bellows.approve("p", "switch-reads");
  await db.query(`drop schema t3 cascade; ${tenant("t4")} ${tenant("t5", "title text, age int, tier tier")}`);
  expect(await states()).toMatchObject({ t4: "pending", t5: "pending" });
  await bellows.up();
  expect(await status()).toMatchObject({ gate: "contract" });
  expect(await states()).toEqual({ t1: "waiting", t2: "waiting", t4: "waiting", t5: "skipped", [ODD]: "waiting" });
  expect((await bellows.doctor()).findings.filter(({ level }) => level === "problem")).toEqual([]);
  await bellows.up({ autoApprove: true });

  await db.query(tenant("t6"));
  await bellows.up();
  expect(await status()).toMatchObject({ state: "done", next: "bellows up p --schema t6" });
  await bellows.up({ id: "p", schema: "t6" });
  const finished = ["t1", "t2", "t4", "t5", "t6", ODD].map((name) => tenant(name, "title text, age int, tier tier"));
  expect(await snapshot(db)).toEqual(
    await snapshot(await freshDatabase(`create type tier as enum ('free'); ${finished.join("")}`)),
  );
  expect(await db.query("select proname from pg_proc where proname like 'sync\\_%'")).toEqual([]);
  expect((await bellows.history()).events.every(({ plan }) => plan === "p")).toBe(true);
});

test("a rollback waits at one gate for all, and an undo and its calling off do too", async () => {
  const { db, bellows, status, states } = await setUp(["t1", "t2"], { changes: [RENAME] });
  const before = await snapshot(db);
  await bellows.up();
  await bellows.approve("p", "switch-reads");
  await bellows.up();
  await bellows.rollback({ id: "p" });
  expect(await status()).toMatchObject({ gate: "revert", schemas: [{ gate: "revert" }, { gate: "revert" }] });
  expect(await db.query("select name, title from t2.users where id = 1")).toEqual([{ name: "a", title: "a" }]);
  await bellows.approve("p", "revert");
  await bellows.rollback({ id: "p" });
  expect(await snapshot(db)).toEqual(before);

  await bellows.up({ id: "p", autoApprove: true });
  const after = await snapshot(db);
  await bellows.rollback({ id: "p" });
  expect(await status()).toMatchObject({ gate: "switch-reads", undoing: true });
  await bellows.rollback({ id: "p", cancel: true });
  expect(await states()).toEqual({ t1: "done", t2: "done" });
  expect(await snapshot(db)).toEqual(after);
  await bellows.rollback({ id: "p", autoApprove: true });
  expect(await snapshot(db)).toEqual(before);
});

test("one tenant is rolled back alone, and keeps the gate and the new release out until it is level again", async () => {
  const { db, bellows, status, states } = await setUp(["t1", "t2"], { changes: [RENAME], app: "new" });
  await bellows.up();
  await bellows.rollback({ id: "p", schema: "t2" });
  expect(await states()).toEqual({ t1: "waiting", t2: "rolled-back" });
  await expect(db.query("select title from t2.users")).rejects.toMatchObject({ code: "42703" });
  await expect(bellows.approve("p", "switch-reads")).rejects.toThrow("t2: It is rolled back");
  await expect(bellows.preDeploy()).rejects.toMatchObject({ code: "release_too_new" });
  expect((await status()).next).toBe("bellows up p --schema t2");
  await bellows.up({ id: "p", schema: "t2" });
  await bellows.preDeploy();
});

test("a failed canary stops the rest, and a plan without gates is taken back where it was done", async () => {
  const changes = [
    { op: "addColumn", table: "users", column: "years", type: "int" },
    { op: "createIndex", table: "users", name: "by_years", columns: ["years"] },
  ];
  const plan = { changes, fanOut: { canary: ["t2", "t3"] } };
  const { db, bellows, states } = await setUp(
    ["t1", "t2", "t3"],
    plan,
    "create table users (id int); drop table t3.users",
  );
  const before = await snapshot(db);
  await expect(bellows.up()).rejects.toThrow(/t3: There is no table "users"/);
  expect(await states()).toEqual({ t1: "pending", t2: "done", t3: "failed" });
  await bellows.rollback({ id: "p" });
  expect(await snapshot(db)).toEqual(before);
});

test("workers finish a detached data migration, where a large tenant holds up no small one and no row is written twice", async () => {
  const { db, bellows, states } = await setUp(
    ["t1", "t2", "t3", "t4"],
    {
      changes: [{ op: "backfill", table: "users", set: { age: "(age::int + (select step from steps))::text" } }],
      fanOut: { concurrency: 2 },
      backfill: { maxRowsPerSecond: 100 },
    },
    `insert into t1.users select g, 'n', g from generate_series(3, 5000) g; create table steps as select 10 as step;
      create table t3.steps as select 30 as step`,
  );
  await bellows.up({ detach: true });
  expect(await states()).toEqual({ t1: "pending", t2: "running", t3: "pending", t4: "running" });
  await bellows.startWorker();
  await until(async () => Object.values(await states()).join() === "running,done,done,done");
  await bellows.pause("p");
  await bellows.tune("p", { maxRowsPerSecond: "off" });
  await bellows.resume("p");
  await bellows.wait("p");
  expect(
    await db.query(
      "select distinct age::int - id as added from t1.users union all select age::int - id from t3.users where id = 1",
    ),
  ).toEqual([{ added: 10 }, { added: 30 }]);
});

test("the preview groups like tenants, and another tenant's function is none of a tenant's business", async () => {
  const { bellows } = await setUp(
    ["t1", "t2", "t3", "t4"],
    { changes: [RENAME] },
    `create index on t2.users (name); create function t3.first() returns text language plpgsql as 'begin return (select min(name) from users); end'`,
  );
  expect((await bellows.plan()).plans[0]?.schemas).toMatchObject([
    { names: ["t1", "t4"], error: null },
    { names: ["t2"], error: null },
    { names: ["t3"], error: { message: expect.stringContaining("first") } },
  ]);
});

test("a gate's checks and its evidence cover every tenant, and a plain plan on one of them waits", async () => {
  const gates = { "switch-reads": { checks: { few: "(select count(*) from users) < 3" } } };
  const { db, project, bellows } = await setUp(["t1", "t2"], { changes: [RENAME], gates });
  project.writePlan("q", { changes: [{ op: "setNotNull", schema: "t2", table: "users", column: "name" }] });
  await bellows.up();
  expect((await bellows.status("q")).plans[0]?.waitsFor).toEqual(["p"]);
  await db.query("insert into t2.users values (3)");
  await expect(bellows.approve("p", "switch-reads")).rejects.toThrow("few in t2");
  await db.query("delete from t2.users where id = 3");
  const writing = setInterval(() => db.query("update t2.users set name = 'old'"), 50);
  const approval = project.bellows({ watchMs: 400 }).approve("p", "switch-reads");
  await expect(approval.finally(() => clearInterval(writing))).rejects.toThrow("t2.users");
});

test("only the whole finished shape is skipped, and a schema that is made anew or renamed leaves the plan", async () => {
  const score = { op: "addColumn", table: "users", column: "score", type: "int", nullable: false, default: "0" };
  const { db, bellows, states } = await setUp(["t1", "t2", "t3"], { changes: [RENAME, score] });
  await bellows.up();
  await db.query(`drop schema t1 cascade; ${tenant("t1")} alter schema t2 rename to closed;
    ${tenant("t4", "title text, age text, score int")} ${tenant("t5", "title text, age text, score int not null default 0")}`);
  await expect(bellows.up()).rejects.toThrow("t4: ");
  expect(await states()).toEqual({ t1: "waiting", t3: "waiting", t4: "failed", t5: "skipped" });
  expect(await db.query("select title from t1.users where id = 1")).toEqual([{ title: "a" }]);
  await db.query("update closed.users set name = 'still works'");
});

test("a tenant that cannot get its lock is tried again by the next command", async () => {
  const { db, project, states } = await setUp(["t1", "t2"], { changes: [RENAME] });
  const reader = await db.connect();
  await reader.query("begin; select from t1.users");
  await expect(project.bellows({ lockDeadlineMs: 200 }).up()).rejects.toMatchObject({ code: "lock_timeout" });
  expect(await states()).toEqual({ t1: "running", t2: "waiting" });
  await reader.query("commit");
  expect((await project.bellows().up()).plans).toMatchObject([{ gate: "switch-reads" }]);
});

test("an undo drops what ran once when the tenants no longer use it", async () => {
  const changes = [
    { op: "createEnum", schema: "public", name: "tier", values: ["free"] },
    { op: "addColumn", table: "users", column: "tier", type: "tier" },
  ];
  const { db, bellows } = await setUp(["t1", "t2"], { changes });
  const before = await snapshot(db);
  await bellows.up();
  await bellows.rollback({ id: "p", autoApprove: true });
  expect(await snapshot(db)).toEqual(before);
});

test.each([
  [[], "at least one schema"],
  [["t1", "t9"], '"t9"'],
  [["t1", "bellows"], "belongs to Bellows"],
  [{ query: "select nspname from pg_namespace where false" }, "name no schema"],
  [{ query: "select name from nowhere" }, '"nowhere" does not exist'],
  [{ query: "select null" }, "no name"],
])("the schemas %j are refused with nothing changed", async (schemas, cause) => {
  const { db, bellows } = await setUp(["t1"], { changes: [RENAME], schemas });
  await expect(bellows.up()).rejects.toMatchObject({ exitCode: 2, message: expect.stringContaining(cause) });
  expect(await db.query("select from pg_namespace where nspname = 'bellows'")).toEqual([]);
});
