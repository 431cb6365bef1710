// Hands a real migration of each tool to Bellows, the way that the guides do.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, parse } from "node:path";
import { expect, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { snapshot } from "../support/snapshot.js";
import type { Migrator } from "./migrators/migrator.js";
import { prisma } from "./migrators/prisma.js";
import { sequelize } from "./migrators/sequelize.js";
import { typeorm } from "./migrators/typeorm.js";

async function beforeMigration(tool: Migrator) {
  const db = await freshDatabase();
  await tool.create(db.url);
  await db.query(`insert into users (email, visits, nickname, team)
    select 'user' || n, n, 'nick', (array['sales', 'staff'])[n % 2 + 1] from generate_series(1, 50) n`);
  return db;
}

test.each([
  ["Sequelize's log", sequelize, ["breaking-rename", "breaking-drop", "table-rewrite", "unbatched-update"]],
  ["TypeORM's log", typeorm, ["breaking-rename"]],
  ["Prisma's SQL", prisma, ["breaking-drop", "table-rewrite"]],
])("%s is checked, and its plan ends as the tool's own run does", async (_, start, hazards) => {
  const tool = start();
  const development = await beforeMigration(tool);
  const production = await beforeMigration(tool);
  const project = tempProject(production);
  writeFileSync(join(project.dir, "reshape.sql"), await tool.migrate(development.url));

  const checked = await project.run("check", "reshape.sql", "--json");
  expect(checked.code, checked.stderr).toBe(1);
  expect(JSON.parse(checked.stdout).findings.map(({ hazard }) => hazard)).toEqual(
    expect.arrayContaining([...hazards, "blocking-index", "foreign-key-no-index"]),
  );

  const imported = await project.run("import", "reshape.sql", "--format", "json");
  expect(imported.code, imported.stderr).toBe(0);
  const [file] = readdirSync(project.plansDir);
  const { changes, ...rest } = JSON.parse(readFileSync(join(project.plansDir, file), "utf8"));
  const { table, where, values } = tool.history();
  const record = { op: "sql", up: `insert into ${table} ${values}`, down: `delete from ${table} where ${where}` };
  const when = `not exists (select from ${table} where ${where})`;
  project.writePlan(parse(file).name, { ...rest, when, changes: [record, ...changes] });

  const bellows = project.bellows();
  expect((await bellows.up()).plans).toMatchObject([{ gate: "switch-reads" }]);
  // The tool would fail here if it ran the migration again.
  await tool.migrate(production.url);
  expect((await bellows.up({ autoApprove: true })).plans).toMatchObject([{ state: "done" }]);
  expect(await tool.drift(production.url)).toEqual([]);

  expect((await project.bellows({ databaseUrl: development.url }).up()).plans).toMatchObject([{ state: "skipped" }]);
  // Prisma's rows of history hold random ids and times.
  const state = async (db) => (await snapshot(db)).filter((line) => !/^rows .*_prisma_migrations/.test(line));
  expect(await state(production)).toEqual(await state(development));
});
