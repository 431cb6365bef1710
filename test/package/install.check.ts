import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { freshDatabase } from "../support/database.js";

const ROOT = join(import.meta.dirname, "../..");
const execute = promisify(execFile);

const ID = "20260101000000_rename_name";
const PLAN = `import { definePlan } from "pg-bellows";
const table: string = "users";
export default definePlan({ changes: [{ op: "renameColumn", table, from: "name", to: "full_name" }] });
`;

const READ_PAGE = `import { Bellows } from "pg-bellows";
const bellows = new Bellows();
const { url } = await bellows.startDashboard({ port: 0 });
const answers = await Promise.all(["", "main.js", "base.css", "api/board"].map((path) => fetch(url + path)));
process.stdout.write(answers.map(({ status }) => status).join(" "));
await bellows.close();`;

const SOURCES = {
  "npm pack": async (dir) => {
    await execute("npm", ["pack", "--pack-destination", dir], { cwd: ROOT });
    return join(dir, readdirSync(dir)[0]);
  },
  "a git URL (the last commit)": async () => `git+${pathToFileURL(ROOT)}`,
};

test.each(Object.keys(SOURCES))("installed from %s, the demo, a plan, the types and the page work", async (source) => {
  const dir = mkdtempSync(join(tmpdir(), "bellows-install-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  const db = await freshDatabase(`create table users (id int primary key, name text not null);
    insert into users select n, 'User ' || n from generate_series(1, 1000) n`);
  const run = (program, ...args) => execute(program, args, { cwd: dir, env: { ...process.env, DATABASE_URL: db.url } });
  const bellows = (...args) => run(join(dir, "node_modules/.bin/bellows"), ...args);

  const spec = await SOURCES[source](dir);
  writeFileSync(join(dir, "package.json"), '{"private": true}');
  await run("npm", "install", "--no-audit", "--no-fund", "--prefer-offline", spec);

  mkdirSync(join(dir, "plans"));
  writeFileSync(join(dir, `plans/${ID}.ts`), PLAN);
  await run(join(ROOT, "node_modules/.bin/tsc"), "--noEmit", "--strict", "--module", "nodenext", `plans/${ID}.ts`);
  await bellows("up", "--auto-approve");
  expect(await db.query("select * from users where id = 7")).toEqual([{ id: 7, full_name: "User 7" }]);

  const { stdout } = await run("node", "--input-type=module", "--eval", READ_PAGE);
  expect(stdout).toBe("200 200 200 200");

  expect(JSON.parse((await bellows("demo", "--json")).stdout)).toMatchObject({ errors: 0, lostWrites: 0 });
});
