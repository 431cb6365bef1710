import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { linksIn } from "../docs/pages.js";
import { freshDatabase } from "../support/database.js";
import { tempFolder } from "../support/folder.js";
import { until } from "../support/until.js";
import { carryOut } from "./dockerfile.js";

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

test.each(Object.keys(SOURCES))(
  "installed from %s, the links, the demo, a plan, its types and the page work",
  async (source) => {
    const dir = mkdtempSync(join(tmpdir(), "bellows-install-"));
    onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
    const db = await freshDatabase(`create table users (id int primary key, name text not null);
    insert into users select n, 'User ' || n from generate_series(1, 1000) n`);
    const run = (program, ...args) =>
      execute(program, args, { cwd: dir, env: { ...process.env, DATABASE_URL: db.url } });
    const bellows = (...args) => run(join(dir, "node_modules/.bin/bellows"), ...args);

    const spec = await SOURCES[source](dir);
    writeFileSync(join(dir, "package.json"), '{"private": true}');
    await run("npm", "install", "--no-audit", "--no-fund", "--prefer-offline", spec);

    const links = linksIn(join(dir, "node_modules/pg-bellows"));
    expect(links.length).toBeGreaterThan(100);
    expect(links.filter(({ isBroken }) => isBroken)).toEqual([]);

    mkdirSync(join(dir, "plans"));
    writeFileSync(join(dir, `plans/${ID}.ts`), PLAN);
    await run(join(ROOT, "node_modules/.bin/tsc"), "--noEmit", "--strict", "--module", "nodenext", `plans/${ID}.ts`);
    await bellows("up", "--auto-approve");
    expect(await db.query("select * from users where id = 7")).toEqual([{ id: 7, full_name: "User 7" }]);

    const { stdout } = await run("node", "--input-type=module", "--eval", READ_PAGE);
    expect(stdout).toBe("200 200 200 200");

    expect(JSON.parse((await bellows("demo", "--json")).stdout)).toMatchObject({ errors: 0, lostWrites: 0 });
  },
);

const PROJECTS = [
  ["commonjs", { module: "commonjs" }],
  ["commonjs", { module: "node16" }],
  ["commonjs", { module: "nodenext" }],
  ["module", { module: "node16" }],
  ["module", { module: "nodenext" }],
  ["module", { module: "esnext", moduleResolution: "bundler" }],
];

// Types that fail to resolve turn into `any` in silence, so a wrong plan has to be refused.
const WRONG = `import { definePlan } from "pg-bellows";
// @ts-expect-error
definePlan({ changes: [{ op: "noSuchOp" }] });`;

test("installed without optional packages, it fits each kind of project, and its Dockerfile gives a worker", async () => {
  const packed = await SOURCES["npm pack"](tempFolder());
  const cwd = tempFolder({ "package.json": "{}", "wrong.ts": WRONG });
  const db = await freshDatabase("create table users (id int primary key)");
  const env = { ...process.env, DATABASE_URL: db.url, NODE_PATH: "" };
  const run = (program, ...args) => execute(program, args, { cwd, env });
  const bellows = (...args) => run(join(cwd, "node_modules/.bin/bellows"), ...args);
  await run("npm", "install", "--omit=optional", "--no-audit", "--no-fund", "--prefer-offline", packed);

  await bellows("new", "add_email_to_users");
  for (const [type, options] of PROJECTS) {
    const compilerOptions = { ...options, target: "es2021", strict: true, skipLibCheck: true, noEmit: true };
    writeFileSync(join(cwd, "package.json"), JSON.stringify({ type }));
    writeFileSync(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions }));
    const { stdout } = await run(join(ROOT, "node_modules/.bin/tsc")).catch((error) => error);
    expect.soft(stdout, `${type}, ${options.module}`).toBe("");
  }
  expect((await run("node", "-p", 'typeof require("pg-bellows").definePlan')).stdout).toBe("function\n");

  for (const args of [["demo"], ["rehearse", "--embedded"]]) {
    await expect(bellows(...args)).rejects.toMatchObject({ stderr: expect.stringContaining("--include=optional") });
  }

  const installed = join(cwd, "node_modules/pg-bellows");
  const { dir, entryPoint } = carryOut(join(installed, "workers/Dockerfile"), installed);
  const worker = spawn(entryPoint[0], entryPoint.slice(1), { cwd: dir, env, stdio: "ignore" });
  const exited = once(worker, "exit");
  onTestFinished(() => void worker.kill("SIGKILL"));
  await until(async () => (await db.query("select from pg_namespace where nspname = 'bellows'")).length > 0);
  worker.kill("SIGTERM");
  expect(await exited).toEqual([0, null]);
});
