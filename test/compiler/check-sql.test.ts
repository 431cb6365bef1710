import { join } from "node:path";
import { expect, test } from "vitest";
import { loadPlan } from "../../src/compiler/load-plan.js";
import { freshDatabase } from "../support/database.js";
import { tempFolder } from "../support/folder.js";
import { tempProject } from "../support/project.js";

const load = (plan) => loadPlan({ id: "p", file: join(tempFolder({ "p.json": JSON.stringify(plan) }), "p.json") });
const one = (op, fields) => ({ changes: [{ op, table: "users", ...fields }] });
const column = { column: "c", type: "text" };
const add = one("addColumn", column);

const FIELDS = {
  "changes[0].type": (type) => one("changeColumnType", { ...column, type }),
  "changes[0].default": (sql) => one("setDefault", { column: "c", default: sql }),
  "changes[0].up": (up) => one("addColumn", { ...column, up }),
  "changes[0].down": (down) => one("dropColumn", { column: "c", down }),
  "changes[0].fill": (fill) => one("setNotNull", { column: "c", fill }),
  "changes[0].where": (where) => one("createIndex", { name: "i", columns: ["c"], where }),
  "changes[0].check": (check) => one("addConstraint", { name: "k", check }),
  "changes[0].set.table": (table) => one("backfill", { set: { table } }),
  "changes[0].columns[0].expression": (expression) => one("createIndex", { name: "i", columns: [{ expression }] }),
  "changes[0].columns[0].type": (type) => one("createTable", { columns: [{ ...column, type }] }),
  "changes[0].add[0].up": (up) => one("replaceColumns", { add: [{ ...column, up }], remove: [{ column: "a" }] }),
  when: (when) => ({ ...add, when }),
  "verify[0]": (sql) => ({ ...add, verify: { rule: sql } }),
  "gates.contract.checks[0]": (sql) => ({ ...add, gates: { contract: { checks: [sql] } } }),
  "backfill.probe": (probe) => ({ ...add, backfill: { probe } }),
};

test.each(Object.entries(FIELDS))("%s takes one piece of SQL and no more", async (place, plan) => {
  await load(plan("text"));
  for (const sql of ["1); drop table t; --", "text); drop table t; select (1", "a) or (b", "a /*", "a; b", "'"]) {
    await expect(load(plan(sql))).rejects.toThrow(`p.json: ${place}: `);
  }
});

test.each(["text not null", "text, d text", "text compression pglz"])("%s is more than a type", async (type) => {
  await expect(load(one("addColumn", { ...column, type }))).rejects.toThrow("is more than a type");
});

test("a number that its reader has rounded is refused", async () => {
  for (const value of [2 ** 53, 1 / 3]) {
    await expect(load(one("addColumn", { ...column, default: value }))).rejects.toThrow("Put it in quotes");
  }
  expect((await load(one("addColumn", { ...column, default: 0.25 }))).changes).toMatchObject([{ default: "0.25" }]);
});

test("a wrong name is refused with its file and the nearest spelling", async () => {
  const db =
    await freshDatabase(`create table users (id int primary key, name text constraint named check (name <> ''));
    create index by_name on users (name); create type mood as enum ('happy')`);
  const project = tempProject(db);
  const bellows = project.bellows();
  for (const [plan, meant] of [
    [one("addColumn", { ...column, table: "usres" }), "users"],
    [one("addColumn", { ...column, schema: "pubilc" }), "public"],
    [one("addColumn", { ...column, up: "nmae" }), "name"],
    [one("addColumn", { ...column, up: "(select max(u.nam) from users u)" }), "u.name"],
    [one("renameColumn", { from: "Name", to: "n" }), "name"],
    [one("dropIndex", { name: "by_nmae" }), "by_name"],
    [one("dropConstraint", { name: "naemd" }), "named"],
    [one("createTable", { table: "t", columns: [{ column: "id", type: "int" }], primaryKey: ["ID"] }), "id"],
    [{ changes: [{ op: "addEnumValue", name: "mod", value: "sad" }] }, "mood"],
  ]) {
    project.writePlan("1_p", plan);
    const error = await bellows.up().catch((thrown) => thrown);
    expect(error).toMatchObject({ code: "plan_refused", message: expect.stringContaining("1_p.json: ") });
    expect(error.message + error.hint).toContain(`"${meant}"`);
  }
});

test("each command that reads a plan names the file, with no stack trace", async () => {
  const db = await freshDatabase("create table users (id int primary key, name text)");
  const project = tempProject(db, { "1_p": one("renameColumn", { from: "nmae", to: "n" }) });
  const commands = [["plan"], ["up"], ["hook", "pre-deploy"], ["rehearse"]];
  for (const { code, stdout, stderr } of await Promise.all(commands.map((args) => project.run(...args)))) {
    expect(stdout + stderr).toMatch(/1_p\.json: .*"nmae".*Did you mean "name"/s);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(code).toBe(2);
  }
});
