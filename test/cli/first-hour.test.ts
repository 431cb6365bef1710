// What a newcomer meets: the preview, the next command, and the usual first mistakes.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { snapshot } from "../support/snapshot.js";

const USERS = `create table users (id int primary key, name text not null, age text, bio text); create index on users (name);
  insert into users select g, g, g from generate_series(1, 8) g;`;
const rename = (to = "full_name") => ({ changes: [{ op: "renameColumn", table: "users", from: "name", to }] });

test("the preview of a rename fits on a screen, and --sql has every statement", async () => {
  const project = tempProject(await freshDatabase(USERS), { p: rename() });
  const [short, whole] = await Promise.all([project.run("plan"), project.run("plan", "--sql")]);
  expect(short.stdout.trim().split("\n").length).toBeLessThanOrEqual(40);
  for (const part of ['add column "full_name"', "lock: access exclusive", "about 50 rows", "Gate contract"])
    expect(short.stdout).toContain(part);
  expect(short.stdout).not.toContain("language plpgsql");
  expect(whole.stdout).toContain("language plpgsql");
});

test("each next command works when it is typed, also for a plan that waits behind another", async () => {
  const db = await freshDatabase(`${USERS} update users set age = 'x' || id where id > 2`);
  const project = tempProject(db, {
    a: { changes: [{ op: "changeColumnType", table: "users", column: "age", type: "int" }] },
    b: { changes: [{ op: "setNotNull", table: "users", column: "age" }] },
  });
  const bellows = project.bellows();
  const typed: string[] = [];
  async function typeNext(id: string) {
    const [, command = "", plan = "", gate] = (await bellows.status(id)).plans[0]?.next?.split(" ") ?? [];
    typed.push([command, plan, gate].join(" ").trim());
    if (command === "up" || command === "rollback") return bellows[command]({ id: plan });
    return bellows[command](plan, gate);
  }
  const failure = await typeNext("b").catch((error) => error);
  expect(failure.message).toMatch(/\(id\)=\(\d\): .*"x\d", and likewise \(id\)=\(\d\), /);
  expect(failure.message.match(/invalid input/g)).toHaveLength(1);
  await db.query("update users set age = id");
  for (let turn = 0; turn < 2; turn++) await typeNext("b");
  await bellows.pause("a");
  for (let turn = 0; turn < 3; turn++) await typeNext("b");
  await bellows.rollback({ id: "a" });
  for (let turn = 0; turn < 2; turn++) await typeNext("a");
  await typeNext("b");
  expect(typed).toEqual([
    "up a",
    "retry a",
    "up a",
    "resume a",
    "approve a switch-reads",
    "up a",
    "approve a revert",
    "rollback a",
    "up b",
  ]);
  expect((await bellows.status()).plans).toMatchObject([{ state: "rolled-back" }, { state: "done", next: null }]);
});

test("status and doctor tell of a file that up would refuse", async () => {
  const project = tempProject(await freshDatabase(USERS), { a: rename() });
  const bellows = project.bellows();
  const problems = async () => (await bellows.status()).plans.map(({ fileProblem }) => fileProblem?.code);
  await bellows.up();
  project.writePlan("a", { ...rename(), description: "This may change" });
  expect(await problems()).toEqual([undefined]);
  project.writePlan("a", rename("display_name"));
  project.writePlan("b.yaml", "changes: [");
  expect(await problems()).toEqual(["plan_edited", "invalid_plan"]);
  expect((await bellows.status("b")).plans[0]?.next).toBeNull();
  const { findings } = await bellows.doctor();
  expect(findings.filter(({ level }) => level === "problem").map(({ message }) => message)).toEqual([
    expect.stringContaining("were edited after"),
    expect.stringContaining("b.yaml"),
  ]);
});

test("an index needs no name, and waits only for a plan on its own columns", async () => {
  const index = (columns: unknown[], more = {}) => ({ op: "createIndex", table: "users", columns, ...more });
  const posts = { op: "createTable", table: "posts", columns: [], timestamps: "camelCase" };
  const db = await freshDatabase(USERS);
  const bellows = tempProject(db, {
    a: rename(),
    b: {
      changes: [
        index([{ expression: "lower(bio)" }, "id"], { include: ["age"] }),
        index(["bio"]),
        index(["bio"]),
        posts,
      ],
    },
    c: { changes: [index(["age"], { where: "full_name <> ''" })] },
  }).bellows();
  expect((await bellows.up()).plans).toMatchObject([{ state: "waiting" }, { state: "done" }, { waitsFor: ["a"] }]);
  await bellows.up({ autoApprove: true });
  const plain = `alter table users rename name to full_name; create index on users (lower(bio), id) include (age);
    create index on users (bio); create index on users (bio); create index on users (age) where full_name <> '';
    create table posts ("createdAt" timestamptz not null default now(), "updatedAt" timestamptz not null default now())`;
  expect(await snapshot(db)).toEqual(await snapshot(await freshDatabase(USERS + plain)));
});

test.each([
  [
    "changes:\n  - { op: addColumn, table: users, column: price, type: numeric(10,2), nullable: true }",
    /comma after `numeric\(10`.*line 2/,
  ],
  ["changes:\n\u00a0\u00a0- op: dropColumn\n    table: users\n    column: bio", /Line 2 holds a no-break space/],
  ["changes:\n  - op: dropColumn\n    table: users\u00a0\n    column: bio", /Line 3 holds a no-break space/],
])("a slip in a plan's text is named: %j", async (text, cause) => {
  const bellows = tempProject(await freshDatabase(USERS), { "p.yaml": text }).bellows();
  await expect(bellows.up()).rejects.toMatchObject({ exitCode: 2, message: expect.stringMatching(cause) });
});

test("the habits of other tools are answered with what to type", async () => {
  const project = tempProject(await freshDatabase());
  writeFileSync(join(project.plansDir, "001_users.sql"), "create table users ()");
  const lines = [["down"], ["migrate"], ["up", "--dry-run"], ["status"]];
  const ends = await Promise.all(lines.map((args) => project.run(...args)));
  expect(ends.map(({ stderr }) => stderr)).toEqual(
    ["bellows rollback ID", "bellows up", "bellows plan", "bellows import plans/001_users.sql"].map((hint) =>
      expect.stringContaining(hint),
    ),
  );
});
