import { cpSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import type { Bellows } from "../../src/index.js";
import { freshDatabase, type TestDatabase } from "../support/database.js";
import { tempFolder } from "../support/folder.js";
import { built, startNode } from "../support/process.js";
import { type TestProject, tempProject } from "../support/project.js";
import { until } from "../support/until.js";
import { resetToExamples } from "./example-database.js";
import { blocksOf, PAGES } from "./pages.js";

const MIGRATION = "create index by_name on users (name);";
const FILES = { "migration.sql": MIGRATION, "prisma/migrations/20260101000000_publish/migration.sql": MIGRATION };

const RENAME = {
  app: "new",
  gates: { "switch-reads": { quietFor: "0s" }, contract: { quietFor: "0s" } },
  changes: [{ op: "renameColumn", table: "users", from: "name", to: "full_name" }],
};

type Preparation = (given: { project: TestProject; bellows: Bellows; db: TestDatabase }) => unknown;

const pending: Preparation = ({ project }) => project.writePlan("20260101000000_rename_name", RENAME);
const atGate: Preparation = (given) => {
  pending(given);
  return given.bellows.up();
};

/** The state that the commands under a heading assume. Without an entry, they go on from the commands above them. */
const BEFORE: Record<string, Preparation> = {
  Commands: pending,
  "Checking migrations": pending,
  "Rehearsing a plan": pending,
  "`FOR ALL TABLES`": pending,
  Deploying: atGate,
  "Fly and Heroku": atGate,
  Gates: atGate,
  "Keeping your ORM's migrations": atGate,
  Runbook: atGate,
  "Tuning a running plan": (given) => {
    pending(given);
    return given.bellows.up({ detach: true });
  },
  "Rolling back": async (given) => {
    await atGate(given);
    await given.bellows.approve("rename_name", "switch-reads");
    await given.bellows.up();
  },
  "Undoing a finished plan": ({ bellows }) => bellows.up({ id: "rename_name", autoApprove: true }),
  "Tenants come and go": async ({ bellows, db }) => {
    await bellows.up({ autoApprove: true });
    await db.query(`create schema hooli create table contacts (id int primary key, phone text);
      insert into tenants values ('hooli')`);
  },
};

function commandsIn(script: string) {
  const calls = /(?:^|&& |(\| ))(?:([A-Z_]+)=\S+ )?(?:npx )?bellows ([^#&\n]*)(?:# exits (\d))?/gm;
  return [...script.matchAll(calls)].map(([, pipe, variable, line, exit = 0]) => ({
    line,
    args: [...line.matchAll(/"(.*?)"|'(.*?)'|\S+/g)].map(([word, double, single]) => double ?? single ?? word),
    env: variable ? { [variable]: "a-long-enough-secret" } : {},
    stdin: pipe ? MIGRATION : "",
    exit: Number(exit),
  }));
}

// The tutorial has a test of its own.
const pages = PAGES.filter(({ path }) => path !== "docs/tutorial.md")
  .map(({ path, text }) => ({ path, blocks: blocksOf(text) }))
  .filter(({ blocks }) => blocks.some(({ language, text }) => language === "sh" && commandsIn(text).length > 0));

test("each page's commands work in the order in which they stand", { timeout: 600_000 }, async () => {
  const db = await freshDatabase();
  expect(pages.length).toBeGreaterThan(15);
  for (const { path, blocks } of pages) {
    await db.query("drop schema if exists bellows, bellows_queue cascade");
    await resetToExamples(db);
    const project = tempProject(db);
    const bellows = project.bellows();
    cpSync(tempFolder(FILES), project.dir, { recursive: true });
    const services = [];

    for (const { language, text, heading = "" } of blocks) {
      const planFile = /^# plans\/(.*)/.exec(text)?.[1];
      if (planFile) project.writePlan(planFile, text);
      if (language !== "sh") continue;
      await BEFORE[heading]?.({ project, bellows, db });
      for (const { line, args, env, stdin, exit } of commandsIn(text)) {
        const isService = ["ui", "worker"].includes(args[0]);
        const onFreePort = isService ? ["--host", "127.0.0.1", "--port", "0"] : [];
        const options = { cwd: project.dir, env: { ...env, DATABASE_URL: db.url } };
        const child = startNode([built("cli/main.js"), ...args, ...onFreePort], options);
        child.stdin.end(stdin);
        if (isService) {
          services.push(child);
          await until(async () => child.output.stdout + child.output.stderr !== "");
          continue;
        }
        const { code, stdout, stderr } = await child.ended;
        expect.soft(code, `${path}: ${line}\n${stdout}${stderr}`).toBe(exit);
      }
    }

    for (const service of services) {
      service.kill("SIGTERM");
      expect.soft((await service.ended).code, `${path}\n${service.output.stderr}`).toBe(0);
    }
    await bellows.close();
  }
});

test("the library's example takes a plan to its gate", async () => {
  const db = await freshDatabase("create table users (id int primary key, name text)");
  const { dir } = tempProject(db, { "1_rename_name": RENAME });
  const [example] = blocksOf(PAGES.find(({ path }) => path === "docs/library.md")?.text ?? "");
  const code = example.text.replace("pg-bellows", pathToFileURL(built("index.js")).href);
  const { ended } = startNode(["--input-type=module", "--eval", code], { cwd: dir, env: { DATABASE_URL: db.url } });
  expect(await ended).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("1_rename_name waits at switch-reads"),
  });
});
