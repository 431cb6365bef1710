import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { freshDatabase } from "../../support/database.js";
import { tempProject } from "../../support/project.js";
import { snapshot } from "../../support/snapshot.js";
import { until } from "../../support/until.js";
import { plan, setUp } from "./fixture.js";

const USERS = `create table users (id int primary key, name text, age text); create index on users (name);
  insert into users select n, 'User ' || n, n % 90 from generate_series(1, 2000) n`;
const rename = plan({ op: "renameColumn", table: "users", from: "name", to: "full_name" });
const retype = plan({
  op: "changeColumnType",
  table: "users",
  column: "age",
  type: "integer",
  up: "age::integer",
  down: "age::text",
});
const add = (column: string) => plan({ op: "addColumn", table: "users", column, type: "text" });

test("a rehearsal reports locks, the rollback and an estimate, and leaves no trace", async () => {
  const { db, admin, project, copies } = await setUp(USERS, {
    "1_rename": { ...rename, backfill: { maxRowsPerSecond: 1 } },
  });
  const before = await snapshot(db);
  const { code, stdout, stderr } = await project.run("rehearse", "--sample", "200", "--json");
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  const { copy, plans } = JSON.parse(stdout);
  expect(copy).toMatchObject({ server: "source", tables: [{ table: "users", copiedRows: 200, sourceRows: 2000 }] });
  const [{ outcome, rollback, locks, estimate }] = plans;
  expect({ outcome, rollback }).toMatchObject({
    outcome: "passed",
    rollback: { from: "contract", schemaRestored: true },
  });
  const blocking = locks.filter(({ mode }) => mode === "access exclusive");
  expect(new Set(blocking.map(({ leg }) => leg))).toEqual(new Set(["forward", "back", "forward-again"]));
  for (const lock of blocking) expect(lock).toMatchObject({ table: "users", observed: true, growsWithTable: false });
  expect(estimate.steps).toContainEqual(expect.objectContaining({ table: "users", estimatedMs: 2_000_000 }));
  expect(await snapshot(db)).toEqual(before);
  expect(await db.query("select from pg_namespace where nspname like 'bellows%'")).toEqual([]);
  expect(await copies()).toEqual([]);
  expect((await admin.query("select from pg_database where datname = $1", [copy.database])).rows).toEqual([]);
});

test("rows that will not convert are named, on the embedded server for a role that may only read", async () => {
  const db = await freshDatabase(
    `${USERS}; update users set age = 'old' where id in (7, 1900); grant select on users to reader`,
  );
  const project = tempProject({ url: db.readerUrl }, { "1_age": retype, "2_bio": add("bio") });
  const { code, stdout } = await project.run("rehearse");
  expect(stdout).toMatch(
    /embedded server.*could not alter users.*will not convert: 2\n.*\(id\)=\(7\): invalid input.*\(id\)=\(1900\).*2_bio: not run/s,
  );
  expect(code).toBe(1);
});

test("a rewrite under a lock is seen, and so is a `down` that does not restore the schema", async () => {
  const up = "alter table users alter id type bigint";
  const { bellows, copies } = await setUp(USERS, {
    "1_bio": add("bio"),
    "2_wide": plan({ op: "sql", up, down: "alter table users alter id type smallint", allow: ["table-rewrite"] }),
    "3_later": "export default 'not even loaded'",
  });
  const { ok, appliedFirst, plans } = await bellows.rehearse({ id: "wide" });
  expect({ ok, appliedFirst }).toEqual({ ok: false, appliedFirst: ["1_bio"] });
  expect(plans[0]?.locks[0]).toMatchObject({ mode: "access exclusive", growsWithTable: true });
  expect(plans[0]?.rollback).toMatchObject({
    schemaRestored: false,
    missing: ["column public.users.id integer not null"],
    extra: ["column public.users.id smallint not null"],
  });
  expect(await copies()).toEqual([]);
});

test("a plan in flight on the source is finished first, or rehearsed from its start", async () => {
  const later = { ...plan({ op: "setNotNull", table: "users", column: "full_name" }), after: ["bio"] };
  const { db, url, project } = await setUp(USERS, { "1_bio": add("bio"), "2_rename": rename, "3_later": later });
  const bellows = project.bellows({ databaseUrl: db.url });
  await bellows.up();
  const before = [await snapshot(db), await bellows.history()];
  const options = { sample: 50, scratchUrl: url };
  expect(await bellows.rehearse(options)).toMatchObject({
    copy: { server: "scratch", warnings: [] },
    appliedFirst: ["2_rename"],
    plans: [{ id: "3_later", error: null, outcome: "passed" }],
  });
  expect((await bellows.rehearse({ ...options, id: "rename" })).plans).toMatchObject([
    { error: null, outcome: "passed" },
  ]);
  await expect(bellows.rehearse({ id: "bio" })).rejects.toMatchObject({ code: "wrong_state" });
  expect([await snapshot(db), await bellows.history()]).toEqual(before);
});

test("a refused plan exits 2, and nothing that happens on the copy is notified", async () => {
  const { project, copies } = await setUp(USERS, { "1_bio": add("bio"), "2_name": add("name") });
  const notify = { command: "touch notified" };
  writeFileSync(join(project.dir, "bellows.config.ts"), `export default ${JSON.stringify({ notify })}`);
  const { code, stdout } = await project.run("rehearse", "name", "--sample", "0");
  expect({ code, stdout }).toEqual({ code: 2, stdout: expect.stringMatching(/Applied first: 1_bio.*2_name: failed/s) });
  expect(await copies()).toEqual([]);
  expect(existsSync(join(project.dir, "notified"))).toBe(false);
  await project.run("up", "bio");
  expect(existsSync(join(project.dir, "notified"))).toBe(true);
});

test("a template is cloned whole, unless it is in use", async () => {
  const { db, bellows, copies } = await setUp(USERS, { "1_bio": add("bio") });
  await expect(bellows.rehearse({ template: db.name })).rejects.toThrow(/while others are connected/);
  await expect(bellows.rehearse({ template: "no such" })).rejects.toMatchObject({ code: "copy_failed" });
  await db.query("select pg_terminate_backend(pg_backend_pid())").catch(() => {});
  expect(await bellows.rehearse({ template: db.name })).toMatchObject({
    ok: true,
    copy: { template: db.name, tables: [{ copiedRows: 2000 }] },
    plans: [{ outcome: "passed", rollback: { from: "done" } }],
  });
  expect(await copies()).toEqual([]);
});

test("a statement that acts on the whole server never runs on a shared one", async () => {
  const shared = plan({ op: "sql", up: "alter role current_user password 'changed'", down: "select" });
  const { url, bellows } = await setUp(USERS, { "1_role": shared });
  await expect(bellows.rehearse({ scratchUrl: url })).rejects.toThrow(/"alter role current_user …".*whole server/);
});

test("Ctrl-C removes the copy", async () => {
  const slow = plan({ op: "sql", up: "select pg_sleep(600)", down: "select" });
  const { admin, project, copies } = await setUp(USERS, { "1_slow": slow });
  const child = project.start("rehearse");
  const sleeping = "select from pg_stat_activity where wait_event = 'PgSleep' and datname = $1";
  await until(async () => (await admin.query(sleeping, [(await copies())[0]?.datname])).rows.length > 0);
  child.kill("SIGINT");
  expect(await child.ended).toMatchObject({ code: 3, stderr: expect.stringContaining("Interrupted") });
  expect(await copies()).toEqual([]);
});

test.each([
  [["--sample", "-1"], /whole number/],
  [["--sample", "5", "--template", "t"], /exclude each other/],
  [["--scratch-url", "user:swordfish@host"], /does not start with postgres/],
  [["nope"], /There is no plan nope/],
])("rehearse %j is refused", async (args, message) => {
  const { code, stderr } = await tempProject(await freshDatabase()).run("rehearse", ...args);
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringMatching(message) });
  expect(stderr).not.toContain("swordfish");
});
