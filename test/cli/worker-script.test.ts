import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { startNode } from "../support/process.js";
import { tempProject } from "../support/project.js";

test("the entry point carries a queued plan to its gate with no plan file, and stops cleanly on SIGTERM", async () => {
  const db = await freshDatabase(`create table users (id int primary key, name text);
    insert into users select n, 'User ' || n from generate_series(1, 500) n`);
  const id = "20260101000000_rename_name";
  const plan = { changes: [{ op: "renameColumn", table: "users", from: "name", to: "full_name" }] };
  const bellows = tempProject(db, { [id]: plan }).bellows();
  await bellows.up({ detach: true });

  const cwd = inject("packageDir");
  cpSync(join(import.meta.dirname, "../../workers"), join(cwd, "workers"), { recursive: true });
  const worker = startNode(["workers/worker.js"], { cwd, env: { DATABASE_URL: db.url } });
  await bellows.wait(id, { gate: "switch-reads", timeoutMs: 60_000 });
  expect(await db.query("select count(*)::int from users where full_name = name")).toEqual([{ count: 500 }]);

  worker.kill("SIGTERM");
  expect(await worker.ended).toMatchObject({ code: 0 });
});
