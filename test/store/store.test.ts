import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { Bellows } from "../../src/index.js";
import { add, RENAME, rename, setUp, statesOf, statusOf } from "../engine/fixtures.js";
import { built, startNode } from "../support/process.js";

test("looking, and a refused plan, create nothing", async () => {
  const { db, project, bellows } = await setUp({ [RENAME]: rename() }, 100);
  expect(await statesOf(bellows)).toEqual(["pending"]);
  expect((await bellows.history()).events).toEqual([]);
  const phases = (await bellows.plan()).plans[0]?.phases;
  expect(phases?.flatMap(({ gate }) => gate ?? [])).toEqual(["switch-reads", "contract"]);
  expect(phases?.find(({ phase }) => phase === "backfill")?.steps).toMatchObject([{ rows: 100 }]);
  project.writePlan(RENAME, rename("nmae"));
  await expect(bellows.up()).rejects.toMatchObject({ code: "plan_refused" });
  expect(await db.query("select from pg_namespace where nspname like 'bellows%'")).toEqual([]);
});

test("a started plan's changes are fixed, and its other fields are not", async () => {
  const { project, bellows } = await setUp({ [RENAME]: rename() });
  await bellows.up();
  const [reordered] = rename().changes.map((change) => Object.fromEntries(Object.entries(change).reverse()));
  project.writePlan(RENAME, { changes: [reordered], description: "Reworded", dualWrite: "trigger", app: "new" });
  await bellows.up();
  expect((await statusOf(bellows, RENAME)).description).toBe("Reworded");

  project.writePlan(RENAME, rename("name", "other"));
  await expect(bellows.up()).rejects.toMatchObject({ code: "plan_edited" });
  await bellows.rollback({ id: RENAME });
  await bellows.up({ id: RENAME, autoApprove: true });

  project.writePlan(RENAME, rename());
  await expect(bellows.up()).rejects.toMatchObject({ code: "plan_edited" });
});

test("a started plan needs no file", async () => {
  const { project, bellows } = await setUp({ [RENAME]: rename() });
  await bellows.up();
  rmSync(project.plansDir, { recursive: true });
  expect((await bellows.up({ id: RENAME, autoApprove: true })).plans).toMatchObject([{ id: RENAME, state: "done" }]);
});

test("a store of a newer version is refused", async () => {
  const { db, bellows } = await setUp({ "1_a": add("a") });
  await bellows.up();
  await db.query("insert into bellows.migrations (version) select max(version) + 1 from bellows.migrations");
  for (const command of [() => bellows.status(), () => bellows.up(), () => bellows.startWorker()]) {
    await expect(command()).rejects.toMatchObject({ code: "store_too_new" });
  }
});

test("another role cannot read the store, whatever the default privileges", async () => {
  const { db, project, bellows } = await setUp({ "1_a": add("a") });
  await db.query("alter default privileges grant all on schemas to public");
  await db.query("alter default privileges grant all on tables to public");
  await bellows.up();
  const reader = project.bellows({ databaseUrl: db.readerUrl });
  await expect(reader.status()).rejects.toMatchObject({ code: "permission_denied" });
});

test("a lock timeout of 0, which would be none, is refused", () => {
  expect(() => new Bellows({ lockTimeoutMs: 0 })).toThrow("lockTimeoutMs");
});

test("with no plan pending, status loads neither the parser, the loader nor the queue", async () => {
  const { db, project } = await setUp({ [RENAME]: rename() });
  await project.bellows().up();
  const hook = `export function resolve(name, context, next) {
    if (/^(zod|jiti|yaml|pg-boss|libpg-query)/.test(name)) throw new Error(name + " was loaded");
    return next(name, context);
  }`;
  const script = `(await import("node:module")).register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    const bellows = new (await import(${JSON.stringify(built("bellows.js"))})).Bellows();
    console.log((await bellows.status()).plans[0].state);
    await bellows.close();`;
  const child = startNode(["--input-type=module", "-e", script], { cwd: project.dir, env: { DATABASE_URL: db.url } });
  expect(await child.ended).toMatchObject({ stderr: "", stdout: "waiting\n" });
});
