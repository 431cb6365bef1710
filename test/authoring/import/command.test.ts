import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { importSql } from "../../../src/index.js";
import { tempProject } from "../../support/project.js";

const offline = () => tempProject({ url: "" });

async function imported(sql: string | Buffer) {
  const path = join(offline().dir, "change.sql");
  writeFileSync(path, sql);
  return importSql(path, { write: false });
}

test("writes a plan named after Prisma's folder, or prints one from standard input", async () => {
  const project = offline();
  mkdirSync(join(project.dir, "20260101000000_rename_title"));
  writeFileSync(
    join(project.dir, "20260101000000_rename_title/migration.sql"),
    `ALTER TABLE "Post" DROP "title", ADD "heading" TEXT;`,
  );
  const written = await project.run("import", "20260101000000_rename_title/migration.sql");
  const [file = ""] = readdirSync(project.plansDir);
  expect(file).toMatch(/^\d{14}_rename_title\.ts$/);
  expect(written).toMatchObject({ code: 0, stdout: expect.stringContaining(file) });
  expect(written.stdout).toMatch(/line 1 +data-loss.*Post\.title.*heading/);
  expect(readFileSync(join(project.plansDir, file), "utf8")).toContain("// Data loss");

  const child = project.start("import", "--stdout", "--format", "json", "--name", "piped");
  child.stdin.end("begin; alter table a rename b to c; commit");
  const printed = await child.ended;
  expect(JSON.parse(printed.stdout)).toEqual({
    description: "Piped",
    changes: [{ op: "renameColumn", table: "a", from: "b", to: "c" }],
  });
  expect(printed.stderr).toContain("commit");
  expect(readdirSync(project.plansDir)).toEqual([file]);
});

test.each([
  ["select 'é';\n\nalter tabel x;", /line 3: syntax error at or near "tabel"/],
  ["\ninsert into a values ('open", /line 2: unterminated/],
  ["select 1;\n\\i other.sql", /line 2: only psql can run/],
  ["copy a from stdin;\nit's\n\\.\n", /line 1: a plan cannot copy/],
  ["Executing (default): INSERT INTO a VALUES ($1);", /line 1: the values of the parameters are missing/],
  [Buffer.from([0x2d, 0x2d, 0xe9, 0x0a]), /not valid UTF-8/],
])("refuses %j with its place", async (sql, message) => {
  await expect(imported(sql)).rejects.toMatchObject({ code: "invalid_sql", message: expect.stringMatching(message) });
});

test.each(["", "-- This is an empty migration.", "BEGIN;\nCOMMIT;"])("%j gives no plan", async (sql) => {
  expect(await imported(sql)).toMatchObject({ plan: null, file: null });
});

test.each([
  [`query: INSERT INTO a VALUES ($1, $2, '$1') -- PARAMETERS: ["it's",null]`, `('it''s', NULL, '$1')`],
  [`Executing (3f-a1): INSERT INTO a\nVALUES ($1, $2); "x", 2\nDone in 2s.`, "('x', '2')"],
  [
    `[debug] QUERY OK db=1ms\nINSERT INTO a VALUES ($1, $2) ["a [b]", ~D[2026-01-02]]\n↳ Repo`,
    "('a [b]', '2026-01-02')",
  ],
])("binds the values of %j", async (log, values) => {
  expect((await imported(log)).plan?.changes).toMatchObject([{ op: "sql", up: expect.stringContaining(values) }]);
});

test("an application's own table called migrations is no bookkeeping", async () => {
  expect((await imported("alter table migrations add bird text")).plan?.changes).toMatchObject([{ op: "addColumn" }]);
});

test("a drop whose values were copied is no loss", async () => {
  const { plan, notes } = await imported("alter table a add c text; update a set c = b; alter table a drop b");
  expect(plan?.changes).toEqual([
    { op: "replaceColumns", table: "a", add: [{ column: "c", type: "text", up: "b" }], remove: [{ column: "b" }] },
  ]);
  expect(notes.map(({ kind }) => kind)).toEqual(["advice"]);
});
