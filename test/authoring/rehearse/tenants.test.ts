import { expect, test } from "vitest";
import { snapshot } from "../../support/snapshot.js";
import { setUp } from "./fixture.js";

const ODD = `t "o/dd'`;
const NAMES = ["t1", "t2", "t3", "t4", "t5", ODD];
const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;
const TENANTS = `create table tenants (name text);
  ${NAMES.map(
    (name) => `create schema ${quoted(name)} create table users (id int primary key, name text, age text);
      insert into ${quoted(name)}.users values (1, 'a', '1'); insert into tenants values ($$${name}$$)`,
  ).join(";")};
  insert into t4.users select n, 'User ' || n, n from generate_series(2, 900) n; create index on ${quoted(ODD)}.users (name)`;
const plan = (change: object) => ({
  schemas: { query: "select name from tenants" },
  fanOut: { canary: ["t2"] },
  changes: [{ table: "users", ...change }],
});

test("a rehearsal copies a sample of the schemas, listed from the source, and says which", async () => {
  const { db, project } = await setUp(TENANTS, {
    p: plan({ op: "renameColumn", from: "name", to: "title" }),
    q: { changes: [{ op: "addColumn", schema: "t5", table: "users", column: "note", type: "text" }] },
  });
  const before = await snapshot(db);
  const { code, stdout } = await project.run("rehearse", "--sample", "1");
  expect(stdout).toContain(`In 3 of 6 schemas: t2 (canary), t4 (largest), ${ODD} (another shape).`);
  expect(stdout).not.toMatch(/t[13]\.users|ot copied/);
  expect(code).toBe(0);
  expect(await snapshot(db)).toEqual(before);
});

test("a plan in flight is rehearsed with the schemas that it has failed in, and is brought to its end for a later one", async () => {
  const { db, project, bellows } = await setUp(`${TENANTS}; update t3.users set age = 'x'`, {
    p: plan({ op: "changeColumnType", column: "age", type: "integer" }),
  });
  await expect(bellows.up()).rejects.toThrow("t3");
  const { copy, plans } = await bellows.rehearse({ id: "p", sample: 1 });
  expect(copy?.tables.map(({ table }) => table).filter((table) => /^t\d/.test(table))).toEqual([
    "t2.users",
    "t3.users",
    "t4.users",
  ]);
  expect(copy?.warnings).toEqual([]);
  expect(plans).toMatchObject([{ outcome: "failed", badRows: [{ table: "t3.users" }], schemas: { total: 6 } }]);
  expect(plans[0]?.schemas?.taken).toContainEqual({ name: "t3", why: "failed" });

  await db.query("update t3.users set age = '3'");
  project.writePlan("q", plan({ op: "addColumn", column: "note", type: "text" }));
  expect(await bellows.rehearse({ sample: 1 })).toMatchObject({ ok: true, appliedFirst: ["p"], plans: [{ id: "q" }] });
});
