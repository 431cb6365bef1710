import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { built, startNode } from "../support/process.js";
import { tempProject } from "../support/project.js";
import { until } from "../support/until.js";

const ID = "20260101000000_rename";
const changes = [{ op: "renameColumn", table: "users", from: "name", to: "full_name" }];

async function setUp(options = {}) {
  const db = await freshDatabase(`create table users (id int primary key, name text);
    insert into users select n, 'user ' || n from generate_series(1, 1000) n`);
  const project = tempProject(db, { [ID]: { changes, ...options } });
  async function json(...args) {
    const { code, stdout } = await project.run(...args, "--json");
    return { code, ...JSON.parse(stdout) };
  }
  return { db, project, json };
}

test("a plan goes from preview to done, and each command says what comes next", async () => {
  const { project, json } = await setUp();
  expect((await project.run("plan")).stdout).toMatch(/lock: access exclusive on public\.users.*Gate switch-reads/s);
  expect((await project.run("plan", "--full")).stdout).toContain("return new;");

  const up = await project.run("up");
  expect(up.code).toBe(0);
  expect(up.stdout).toMatch(/waiting at switch-reads.*Next: bellows approve \S*rename switch-reads/s);
  expect(up.stdout).not.toContain("\x1b");
  expect(await json("approve", "rename", "contract")).toMatchObject({ code: 3, error: { code: "gate_closed" } });
  expect(await json("verify", "rename")).toMatchObject({ code: 0, ok: true, rowsChecked: 1000 });

  await project.run("approve", "rename", "switch-reads", "--by", "release-job", "--ref", "v2");
  expect(await json("up")).toMatchObject({ code: 0, version: 1, plans: [{ id: ID, gate: "contract" }] });
  expect(await json("up", "--auto-approve")).toMatchObject({ code: 0, plans: [{ state: "done" }] });
  expect((await project.run("history")).stdout).toMatch(/switch-reads +release-job .*\[v2\]/);
});

test("verify exits 1 and names a row that is out of step; rollback takes the plan back", async () => {
  const { db, project, json } = await setUp();
  await project.run("up");
  await db.query("alter table users disable trigger user; update users set full_name = 'other' where id = 42");
  expect(await project.run("verify", ID)).toMatchObject({ code: 1, stdout: expect.stringContaining("(id)=(42)") });
  expect(await json("rollback", ID)).toMatchObject({ code: 0, plans: [{ state: "rolled-back" }] });
});

test("a worker carries a detached plan to its gate, logs JSON lines, and exits 0 on SIGTERM", async () => {
  const { project, json } = await setUp();
  expect(await json("up", "--detach")).toMatchObject({ code: 0, plans: [{ state: "running", phase: "backfill" }] });
  const wait = (timeout) => json("wait", ID, "--gate", "switch-reads", "--timeout", timeout);
  expect(await wait("50ms")).toMatchObject({ code: 3, error: { code: "wait_timeout" } });
  expect(await json("pause", ID)).toMatchObject({ code: 0, plans: [{ state: "paused" }] });
  expect(await json("resume", ID)).toMatchObject({ code: 0, plans: [{ state: "running" }] });

  const worker = project.start("worker");
  expect(await wait("1m")).toMatchObject({ code: 0, plans: [{ gate: "switch-reads" }] });
  worker.kill("SIGTERM");
  const { code, stderr } = await worker.ended;
  expect(code).toBe(0);
  for (const line of stderr.trim().split("\n")) expect(JSON.parse(line)).toMatchObject({ name: "bellows" });
});

test("Ctrl-C stops up with exit code 3", async () => {
  const { project } = await setUp({ backfill: { batchSize: 10, maxRowsPerSecond: 20 } });
  const up = project.start("up", "--json");
  await until(() => up.output.stderr.includes("backfill"));
  up.kill("SIGINT");
  const { code, stdout } = await up.ended;
  expect({ code, ...JSON.parse(stdout) }).toMatchObject({ code: 3, error: { code: "interrupted" } });
});

test("--database-url comes before DATABASE_URL, and a failed connection shows no password", async () => {
  const { db, project } = await setUp();
  const url = Object.assign(new URL(db.url), { username: "nobody_here", password: "hunter2" });
  const { code, stdout, stderr } = await project.run("status", "--database-url", url.href);
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toContain("nobody_here");
  expect(stderr).not.toMatch(/hunter2|^\s+at /m);
});

test("with no plan pending, status loads none of the slow libraries", async () => {
  const { db, project } = await setUp();
  await project.bellows().up();
  const hooks = join(project.dir, "hooks.mjs");
  writeFileSync(
    hooks,
    `import { register } from "node:module";
    import { isMainThread } from "node:worker_threads";
    if (isMainThread) register(import.meta.url);
    export function resolve(name, context, next) {
      if (/^(zod|jiti|yaml|pino|pg-boss|libpg-query)$/.test(name)) throw new Error("loaded " + name);
      return next(name, context);
    }`,
  );
  const run = (command) =>
    startNode(["--import", hooks, built("cli/main.js"), command], { cwd: project.dir, env: { DATABASE_URL: db.url } })
      .ended;
  expect(await run("status")).toMatchObject({ code: 0, stderr: "" });
  expect((await run("plan")).stderr).toContain("loaded ");
});
