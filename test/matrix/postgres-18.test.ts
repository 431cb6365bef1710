// What only PostgreSQL 18 has. `npm run matrix` runs it.
import { describe, expect, inject, test } from "vitest";
import { expectRefusal, expectSameAs, ID, runScenario, start } from "../compiler/harness.js";
import { serverMajor } from "../support/database.js";
import { snapshot } from "../support/snapshot.js";

const major = await serverMajor();
const on = (op: string, column: string, fields?: object) => ({ op, table: "t", column, ...fields });
const retype = (column: string, type = "bigint") => on("changeColumnType", column, { type });
const rename = (from: string, to: string) => ({ op: "renameColumn", table: "t", from, to });

test.runIf(process.env.TEST_CELL)("the cell runs on the versions that it names", () => {
  expect(`${major}/${process.versions.node.split(".")[0]}`).toBe(process.env.TEST_CELL);
});

describe.runIf(major >= 18)("PostgreSQL 18", () => {
  const NAMED = `create table t (id int constraint has_id not null primary key, a int constraint "has A" not null,
      b int constraint has_b not null, c int constraint has_c not null, d int, e int, f int);
    comment on constraint "has A" on t is 'why'; comment on constraint has_b on t is 'because';
    insert into t select g, g, g, g, g, g, g from generate_series(1, 20) g`;

  test("a NOT NULL keeps its name and comment, forward and back", () =>
    runScenario({
      setup: NAMED,
      changes: [retype("id"), retype("a"), on("dropNotNull", "b"), on("dropColumn", "c")],
      direct: "alter table t alter id type bigint, alter a type bigint, alter b drop not null, drop c",
    }));

  test("a new NOT NULL gets the name that plain DDL gives it", () =>
    runScenario({
      setup: NAMED,
      changes: [
        ...[rename("d", "dd"), on("setNotNull", "dd")],
        ...[retype("e"), on("setNotNull", "e")],
        ...[on("setNotNull", "f"), retype("f")],
        ...[on("addColumn", "g", { type: "int", nullable: false, default: "1" }), rename("g", "gg")],
      ],
      direct: `alter table t rename d to dd; alter table t alter dd set not null, alter e type bigint, alter e set not null,
        alter f set not null, alter f type bigint, add g int not null default 1; alter table t rename g to gg`,
    }));

  test("a retyped column takes over the name while the old key still needs the old column", () =>
    runScenario({
      setup: NAMED,
      changes: [
        { op: "dropConstraint", table: "t", name: "t_pkey" },
        retype("id"),
        { op: "addConstraint", table: "t", name: "t_pkey", primaryKey: ["a"] },
      ],
      direct: "alter table t drop constraint t_pkey, alter id type bigint, add primary key (a)",
    }));

  test.each([[on("dropColumn", "b", { down: "a" })], [{ op: "dropTable", table: "t" }]])(
    "undoing %j brings the names back",
    async (change) => {
      const { db, bellows } = await start({ setup: NAMED, changes: [change], options: { archive: true } });
      await bellows.up({ autoApprove: true });
      await bellows.rollback({ id: ID, autoApprove: true });
      await expectSameAs(db, NAMED);
    },
  );

  const UNPROVEN = `create table t (k int unique, v int); insert into t select nullif(g, 3), g from generate_series(1, 20) g;
    alter table t add constraint has_k not null k not valid`;

  test("a NOT VALID NOT NULL is not taken for a proven one", async () => {
    for (const change of [retype("k"), on("setNotNull", "k")])
      await expectRefusal({ setup: UNPROVEN, changes: [change] }, /has_k is NOT VALID/);
    // The row without a key cannot be updated, and must not be overlooked.
    const { bellows } = await start({ setup: UNPROVEN, changes: [rename("v", "w")] });
    await expect(bellows.up()).rejects.toMatchObject({ code: "bad_rows" });
  });

  const LOOSE = `create table parent (id int primary key); insert into parent values (1);
    create table t (id int primary key, n int check (n > 0) not enforced references parent not enforced, s varchar(5) check (s <> '') not enforced);
    insert into t values (1, -1, ''), (2, 1, 'x')`;

  test("NOT ENFORCED constraints stay so, and never refuse a write", () =>
    runScenario({
      setup: LOOSE,
      changes: [retype("n"), retype("s", "varchar(9)")],
      direct: "alter table t alter n type bigint, alter s type varchar(9)",
      old: ["insert into t (id, n, s) values (3, -5, '')"],
      new: ["update t set n = -7, s = '' where id = 2"],
    }));

  const VIRTUAL = `create table t (id int primary key, a int, b int, twice int generated always as (a * 2) virtual, half int generated always as (id / 2) virtual);
    insert into t select g, g, g from generate_series(1, 20) g`;

  test("a virtual column follows its renamed source, can be dropped, and refuses what would break it", async () => {
    await runScenario({
      setup: VIRTUAL,
      changes: [rename("a", "aa"), retype("b"), on("dropColumn", "half")],
      direct: "alter table t rename a to aa; alter table t alter b type bigint, drop half",
      overlap: [["update t set aa = 50 where id = 1 returning a, twice", [[50, 100]]]],
    });
    for (const change of [retype("a"), retype("twice"), on("addColumn", "c", { type: "int", up: "twice" })])
      await expectRefusal({ setup: VIRTUAL, changes: [change] }, /generated column/);
  });

  const TEMPORAL = `create table rooms (id int4range, during daterange, size int, primary key (id, during without overlaps));
    insert into rooms select int4range(g, g + 1), '[2026-01-01,2027-01-01)', g from generate_series(1, 20) g;
    create table t (room int4range, during daterange, foreign key (room, period during) references rooms (id, period during));
    insert into t values ('[1,2)', '[2026-02-01,2026-03-01)')`;

  test("a key WITHOUT OVERLAPS holds through a rename, and a PERIOD key through a type change", async () => {
    await runScenario({
      setup: TEMPORAL,
      changes: [{ ...rename("during", "open"), table: "rooms" }],
      direct: "alter table rooms rename during to open",
      overlap: [["insert into rooms (id, open) values ('[1,2)', '[2026-06-01,2026-07-01)')", "23P01"]],
    });
    await runScenario({
      setup: TEMPORAL,
      changes: [on("changeColumnType", "during", { type: "daterange", up: "during * during", down: "during" })],
      direct: "",
    });
    const changes = [{ ...retype("during", "text"), table: "rooms" }];
    await expectRefusal({ setup: TEMPORAL, changes }, /rooms_pkey cannot be built without blocking/);
  });

  test("a rehearsal's copy has all of these", async () => {
    const schemas = [NAMED, UNPROVEN, LOOSE, VIRTUAL, TEMPORAL];
    const setup = schemas.map((sql, at) => `create schema s${at}; set search_path = s${at}; ${sql}`).join(";");
    const { db, project } = await start({ setup, changes: [{ ...retype("a"), schema: "s0" }] });
    const before = await snapshot(db);
    const { ok, copy } = await project.bellows().rehearse({ scratchUrl: inject("adminUrl"), sample: "all" });
    expect([ok, copy?.warnings.filter((warning) => warning.startsWith("Not copied"))]).toEqual([true, []]);
    expect(await snapshot(db)).toEqual(before);
  });
});
