// The triggers of a plain cast have no fixed settings, so nothing in the writer's session may have a say in them.
import { expect, test } from "vitest";
import { expectSameAs, ID, probe, start } from "./harness.js";

const retype = (column: string, type: string, rest = {}) => ({
  op: "changeColumnType",
  table: "t",
  column,
  type,
  ...rest,
});

/** A schema whose types, operators and functions fail wherever they stand in for PostgreSQL's. */
const TRAPS = `create schema traps;
  ${["int4", "int8", "text", "uuid", "date", "float4", "float8", "numeric", "varchar", "timestamp"]
    .map((type) => `create domain traps."${type}" as pg_catalog."${type}" check (false);`)
    .join("\n")}
  create function traps.record_image_eq(record, record) returns boolean language plpgsql as 'begin raise division_by_zero; end';
  create function traps.fail(bigint, int) returns boolean language plpgsql as 'begin raise division_by_zero; end';
  create function traps.fail(bigint, bigint) returns boolean language plpgsql as 'begin raise division_by_zero; end';
  ${["=", "<=", ">="]
    .flatMap((name) =>
      ["int", "bigint"].map(
        (right) => `create operator traps.${name} (function = traps.fail, leftarg = bigint, rightarg = ${right});`,
      ),
    )
    .join("\n")}`;

const ODD = `set local search_path = traps, pg_catalog, public; set local datestyle = 'SQL, DMY';
  set local timezone = 'Pacific/Chatham'; set local extra_float_digits = -12`;

test.each([
  {
    name: "casts that read no setting",
    pinned: false,
    types: { a: ["int", "bigint"], b: ["real", "float8"], c: ["date", "timestamp"], d: ["text", "numeric(9, 2)"] },
    values: ["-2147483648, 1.2345678, '2024-02-03', '1.50'", "2147483647, 0.5, '2024-11-12', '-7.25'"],
  },
  {
    name: "casts that read one",
    pinned: true,
    types: { a: ["int", "bigint"], b: ["float8", "text"], c: ["date", "text"], d: ["timestamp", "timestamptz"] },
    values: [
      "1, '1.23456789012', '2024-02-03', '2024-02-03 04:05'",
      "2, '0.987654321', '2024-11-12', '2024-11-12 00:00Z'::timestamptz",
    ],
  },
])("the writer's settings have no say in $name", async ({ pinned, types, values: [one, other] }) => {
  const columns = Object.entries(types);
  const setup = `${TRAPS} create table t (id int primary key, ${columns.map(([name, [from]]) => `${name} ${from}`)});
    insert into t (id) values (1), (2)`;
  const writes = (id: number, values = one) => `insert into t (id, a, b, c, d) values (${id + 10}, ${values});
    update t set (a, b, c, d) = (${values}) where id operator(pg_catalog.=) ${id}`;
  const { db, bellows, pass } = await start({ setup, changes: columns.map(([name, [, to]]) => retype(name, to)) });
  const expectInStep = async () => {
    expect(await bellows.verify(ID)).toMatchObject({ ok: true });
    const sql = "select bool_or(proconfig is not null) from pg_proc where proname ~ '^sync_.*_last_update'";
    await probe(db, [[sql, [[pinned]]]]);
  };
  await bellows.up();
  await db.query(`begin; ${ODD}; ${writes(1)}; commit`);
  await expectInStep();
  await pass();
  await db.query(`begin; ${ODD}; ${writes(2, other)}; commit`);
  await expectInStep();
  await bellows.rollback({ id: ID, autoApprove: true });
  await expectSameAs(db, `${setup}; ${writes(1)}; ${writes(2, other)}`);
});

test("a value that does not convert is refused, and one that does not go back stops the rollback", async () => {
  const setup = `${TRAPS} create table t (id int primary key, a int, b bigint); insert into t values (1, 1, 1)`;
  const { db, bellows, pass } = await start({ setup, changes: [retype("a", "bigint"), retype("b", "int")] });
  await bellows.up();
  await probe(db, [[`${ODD}; update t set b = 2147483648`, "22003"]]);
  await pass();
  for (const value of ["2147483648", "-2147483649"]) {
    await db.query(`begin; ${ODD}; update t set a = ${value}; commit`);
    await expect(bellows.rollback({ id: ID })).rejects.toThrow(/\(id\)=\(1\)/);
  }
  await db.query("update t set a = -2147483648, b = null");
  await bellows.rollback({ id: ID, autoApprove: true });
  await expectSameAs(db, `${setup}; update t set a = -2147483648, b = null`);
});

test("neither column's collation hides a write or fails it", async () => {
  const { db, bellows } = await start({
    setup: `create collation blind (provider = icu, locale = '@colStrength=secondary', deterministic = false);
      create table t (id int primary key, a text collate blind, b text collate "C"); insert into t values (1, 'x', 'x')`,
    changes: [retype("a", 'text collate "default"'), retype("b", 'text collate "POSIX"')],
  });
  await bellows.up();
  await db.query("update t set a = 'X'; update t set b = 'y'; update t set a = 'x'; update t set a = 'X'");
  await bellows.up({ autoApprove: true });
  await probe(db, [["select a, b from t", [["X", "y"]]]]);
});
