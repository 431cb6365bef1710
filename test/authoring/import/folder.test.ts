import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { importFolder, importSql } from "../../../src/index.js";
import { freshDatabase } from "../../support/database.js";
import { tempProject } from "../../support/project.js";

function folderOf(files: Record<string, string>, project = tempProject({ url: "" })) {
  const folder = join(project.dir, "migrations");
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return { folder, options: { plansDir: project.plansDir, format: "json" } as const };
}

const SQL = "create table t ()";

test.each([
  [["20240101_a/migration.sql", "20240202_b/migration.sql"], ["migration_lock.toml"]],
  [["00000000000000_a/up.sql", "20190101000000_b/up.sql", "2019-02-26-002946_c/up.sql"], ["00000000000000_a/down.sql"]],
  [
    ["V1__a.sql", "old/V1.2__b.sql", "V1_10__c.sql", "V2__d.sql", "R__views.sql"],
    ["U2__d.sql", "afterMigrate.sql"],
  ],
  [
    ["9_a.up.sql", "10_b.up.sql"],
    ["9_a.down.sql", "seed.sql"],
  ],
])("finds the order %j", async (order, others) => {
  const { folder, options } = folderOf(Object.fromEntries([...order, ...others].map((name) => [name, SQL])));
  const { imported } = await importFolder(folder, options);
  expect(imported.map(({ source }) => relative(folder, source))).toEqual(order);
  expect(readdirSync(options.plansDir).sort()).toEqual(imported.map(({ id }) => `${id}.json`));
  expect((await importFolder(folder, options)).imported).toEqual([]);
});

test("follows Drizzle's journal, and writes nothing if one file is refused", async () => {
  const journal = JSON.stringify({ entries: [{ tag: "0001_b" }, { tag: "0001_a" }] });
  const files = { "meta/_journal.json": journal, "0001_a.sql": "oops", "0001_b.sql": SQL, "0002_stray.sql": SQL };
  const { folder, options } = folderOf(files);
  await expect(importFolder(folder, options)).rejects.toThrow(/0001_a.sql: line 1/);
  expect(existsSync(options.plansDir) ? readdirSync(options.plansDir) : []).toEqual([]);
  writeFileSync(join(folder, "0001_a.sql"), SQL);
  expect(await importFolder(folder, options)).toMatchObject({
    imported: [{ source: join(folder, "0001_b.sql") }, { source: join(folder, "0001_a.sql") }],
    ignored: [join(folder, "0002_stray.sql")],
  });
});

test("the same write runs as often as the folder has it, and its way back never", async () => {
  const db = await freshDatabase("create table t (id int primary key, n int); insert into t values (1, 1)");
  const project = tempProject(db);
  const double = "-- migrate:up\nupdate t set n = n * 2;\n-- migrate:down\nupdate t set n = n / 2;";
  const { folder, options } = folderOf(
    { "1_double.sql": double, "2_double.sql": double, "3_double.sql": double },
    project,
  );
  await importSql(join(folder, "1_double.sql"), options);
  expect((await project.run("import", "migrations", "--format", "json")).stdout).toContain("New plans: 2.");
  await project.bellows().up();
  expect(await db.query("select n from t")).toEqual([{ n: 8 }]);
});
