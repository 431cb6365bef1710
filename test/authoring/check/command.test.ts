import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Bellows, type CheckReport } from "../../../src/index.js";
import { freshDatabase } from "../../support/database.js";
import { tempFolder } from "../../support/folder.js";
import { built, startNode } from "../../support/process.js";
import { tempProject } from "../../support/project.js";

const cli = (cwd: string, args: string[], env = {}) =>
  startNode([built("cli/main.js"), "check", ...args], { cwd, env });
const brief = (findings: CheckReport["findings"]) =>
  findings.map(({ line, level, hazard }) => `${line} ${level} ${hazard}`);

function library(options: ConstructorParameters<typeof Bellows>[0] = {}) {
  const bellows = new Bellows(options);
  onTestFinished(() => bellows.close());
  return bellows;
}

test("with no database it names file, line, hazard and safe form, and exits 1 only on what is unsafe", async () => {
  const dir = tempFolder({ "a.sql": "-- é\r\n\r\ncreate index on users (name);" });
  const piped = cli(dir, ["-", "--json"]);
  piped.stdin.end("alter table users add price numeric");
  const [unsafe, advice] = await Promise.all([cli(dir, ["a.sql"]).ended, piped.ended]);
  expect([unsafe.code, unsafe.stderr, advice.code]).toEqual([1, "", 0]);
  expect(unsafe.stdout).toMatch(/^a\.sql:3: unsafe blocking-index\n.*users.*\n.*Safe form: CREATE INDEX CONCURRENTLY/);
  expect(JSON.parse(advice.stdout)).toMatchObject({
    ok: true,
    database: false,
    findings: [{ file: "stdin", level: "advice" }],
  });
});

test("annotations are escaped, and a file that does not parse hides no other", async () => {
  const dir = tempFolder({
    "m/1,a:b.sql": 'truncate "100%\n::error::x"',
    "m/2.sql": "\nalter tabel t",
    "m/2.down.sql": "lock t",
  });
  const { code, stdout } = await cli(dir, ["m", "--format", "github"]).ended;
  expect(code).toBe(2);
  expect(stdout.trimEnd().split("\n")).toEqual([
    expect.stringMatching(/^::error file=m\/1%2Ca%3Ab\.sql,line=1,title=truncate::.*100%25%0A::error::x/),
    expect.stringMatching(/^::error file=m\/2\.sql,title=invalid_sql::.*line 2/),
    "Checked 1 file without a database: 1 unsafe, 1 unreadable.",
  ]);
});

test("a comment accepts the hazards that it names, for one statement or the file", async () => {
  const dir = tempFolder({
    "a.sql": `-- bellows-allow-file: explicit-lock
      -- bellows-allow: truncate, blocking-index -- it is a cache
      truncate a;
      truncate b; /* bellows-allow: truncate */
      truncate c;
      select '-- bellows-allow: truncate';
      truncate d; lock e`,
    "b.sql": "\n-- bellows-allow: trunctae\ntruncate a",
  });
  const check = (file: string) => library().check({ paths: [join(dir, file)], database: false });
  const { findings, accepted } = await check("a.sql");
  expect([findings, accepted].map((each) => each.map(({ line }) => line))).toEqual([
    [5, 7],
    [3, 4, 7],
  ]);
  await expect(check("b.sql")).rejects.toMatchObject({
    message: expect.stringContaining("line 2"),
    hint: 'Did you mean "truncate"?',
  });
  await expect(check("none.sql")).rejects.toMatchObject({ code: "invalid_sql" });
});

test("a database tells sizes, types and indexes", async () => {
  const db =
    await freshDatabase(`create table big (id int primary key, name varchar(10), p int); create index on big (p);
    insert into big select generate_series(1, 20000); create table "Small" (id int primary key)`);
  const dir = tempFolder({
    "a.sql": `alter table big alter name type varchar(20);
      create index on big (name);
      create index on "Small" (id);
      alter table big add foreign key (p) references "Small" on delete cascade not valid;
      alter table "Small" rename id to key;
      drop table if exists absent`,
  });
  const paths = [join(dir, "a.sql")];
  const { findings } = await library({ databaseUrl: db.url }).check({ paths });
  expect(brief(findings)).toEqual(["2 unsafe blocking-index", "3 advice blocking-index", "5 unsafe breaking-rename"]);
  expect(findings[0].message).toContain("20,000 rows");
  const unread = await library({ databaseUrl: db.readerUrl }).check({ paths });
  expect([unread.database, brief(unread.findings)[1]]).toEqual([true, "3 unsafe blocking-index"]);
});

test("row security hides no rows from the count, and partitions add up", async () => {
  const db = await freshDatabase(`create table hidden as select generate_series(1, 20000) id;
    alter table hidden enable row level security, force row level security;
    create table parts (id int) partition by range (id); create table part partition of parts default;
    create index on parts (id); insert into parts select generate_series(1, 20000);
    create materialized view unfilled as select 1 id with no data`);
  const dir = tempFolder({
    "a.sql": "create index on hidden (id);\ncreate index on parts (id);\ncreate index on unfilled (id)",
  });
  const { findings } = await library({ databaseUrl: db.url }).check({ paths: [dir], database: true });
  expect(brief(findings)).toEqual([1, 2, 3].map((line) => `${line} unsafe blocking-index`));
});

test("it goes on without a database that does not answer, unless a flag named it", async () => {
  const db = await freshDatabase();
  const url = db.url.replace(db.name, "no_such_database");
  const dir = tempFolder({ "a.sql": "select 1" });
  const [fromEnv, fromFlag, offline] = await Promise.all([
    cli(dir, ["a.sql"], { DATABASE_URL: url }).ended,
    cli(dir, ["a.sql", "--database-url", url]).ended,
    cli(dir, ["a.sql", "--offline"], { DATABASE_URL: "file:dev.db" }).ended,
  ]);
  expect([fromEnv.code, fromFlag.code, offline.code, offline.stderr]).toEqual([0, 1, 0, ""]);
  expect(fromEnv.stderr).toContain("Checking without the database");
});

test("with no files it checks the plans", async () => {
  const plansDir = tempFolder({
    "1_a.yaml": `changes:
      - { op: renameColumn, table: users, from: a, to: b }
      - { op: addColumn, table: users, column: team, type: numeric, references: { table: teams } }
      - op: sql
        up: |
          create index on users (b);
          truncate logs
        allow: [blocking-index]
      - { op: dropColumn, table: users, column: c }`,
    "2_b.json": JSON.stringify({ archive: true, changes: [{ op: "dropTable", table: "old" }] }),
  });
  const { findings, accepted, files } = await library({ plansDir }).check({ database: false });
  expect([files, brief(accepted)]).toEqual([2, ["6 unsafe blocking-index"]]);
  expect(brief(findings)).toEqual([
    "3 advice numeric-no-precision",
    "3 advice foreign-key-no-index",
    "3 advice foreign-key-no-delete-rule",
    "4 advice irreversible",
    "7 unsafe truncate",
    "9 advice irreversible",
  ]);
});

test("an unsafe `sql` change runs only once its `allow` names the hazard", async () => {
  const db = await freshDatabase("create table users (name text)");
  const project = tempProject(db);
  const bellows = project.bellows();
  const write = (allow?: string[]) =>
    project.writePlan("1_a", { changes: [{ op: "sql", up: "create index by_name on users (name)", allow }] });
  const refused = { code: "plan_refused", exitCode: 2, hint: expect.stringContaining('allow: ["blocking-index"]') };
  write();
  await expect(bellows.plan()).rejects.toMatchObject(refused);
  write(["truncate"]);
  await expect(bellows.up()).rejects.toMatchObject(refused);
  write(["blocking-indx"]);
  await expect(bellows.up()).rejects.toThrow(/mean "blocking-index"/);
  expect(await db.query("select to_regclass('by_name') i, to_regnamespace('bellows') s")).toEqual([
    { i: null, s: null },
  ]);
  write(["blocking-index"]);
  expect((await bellows.plan()).plans[0].warnings).toEqual([expect.stringContaining("blocking-index")]);
  expect((await bellows.up()).plans[0].state).toBe("done");
});

test.each([
  [
    true,
    [
      { op: "createTable", table: "t", columns: [{ column: "a", type: "int" }] },
      { op: "sql", up: "create index on t (a)" },
    ],
  ],
  [true, [{ op: "sql", up: "alter table users alter name type varchar(20)" }]],
  [true, [{ op: "sql", phase: "contract", up: "alter table users drop name" }]],
  [false, [{ op: "sql", up: "alter table users drop name" }]],
  [
    false,
    [
      {
        op: "sql",
        up: "alter table users add constraint k check (name > '') not valid; alter table users validate constraint k",
      },
    ],
  ],
  [
    true,
    [
      { op: "sql", up: "alter table users add constraint k check (name > '') not valid" },
      { op: "sql", up: "alter table users validate constraint k" },
    ],
  ],
  [
    false,
    [
      { op: "sql", schema: "other", up: "create table users (a int)" },
      { op: "sql", up: "truncate public.users" },
    ],
  ],
])("needs no `allow`: %s for %j", async (accepted, changes) => {
  const db = await freshDatabase("create table users (name varchar(10)); create schema other");
  const preview = tempProject(db, { "1_a": { changes } }).bellows().plan();
  if (accepted) expect((await preview).plans[0].phases).not.toEqual([]);
  else await expect(preview).rejects.toThrow(/unsafe SQL/);
});
