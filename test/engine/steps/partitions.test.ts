// Retention goes on while a plan waits. The plan must end as plain DDL would, and leave nothing on what was detached.
import { expect, test } from "vitest";
import { expectSameAs, ID, start } from "../../compiler/harness.js";

const EVENTS = `create table t (id int, k int, a int not null default 7 check (a > 0), primary key (id, k)) partition by list (k);
  create index by_a on t (a);
  ${[1, 2, 3, 4].map((k) => `create table t${k} partition of t for values in (${k})`).join("; ")};
  insert into t select g, 1 + g % 4, g from generate_series(1, 12) g`;

const RENAME = { op: "renameColumn", table: "t", from: "a", to: "z" };
const RETYPE = { op: "changeColumnType", table: "t", column: "a", type: "bigint" };
const RENAMED = "alter table t rename a to z";
const RETYPED = "alter table t alter a type bigint";

/** One night. It drops partition `n`, detaches the next, creates one, and attaches one that has rows. */
const night = (n: number, column: string, parent = "t") => `drop table t${n};
  alter table ${parent} detach partition t${n + 1};
  create table t${n + 4} partition of ${parent} for values in (${n + 4});
  insert into t (id, k, ${column}) values (1, ${n + 4}, 50);
  create table t${n + 5} (like ${parent} including defaults including constraints);
  insert into t${n + 5} (id, k, ${column}) values (1, ${n + 5}, 60), (2, ${n + 5}, 7);
  alter table ${parent} attach partition t${n + 5} for values in (${n + 5})`;

const CASES = {
  rename: { change: RENAME, ddl: RENAMED, back: "alter table t rename z to a", name: "z" },
  alias: { change: { ...RENAME, strategy: "alias" }, ddl: RENAMED, back: "alter table t rename z to a", name: "z" },
  "type change": { change: RETYPE, ddl: RETYPED, back: "alter table t alter a type int", name: "a" },
};

async function begin(changes: object[], setup = EVENTS) {
  const started = await start({ setup, changes });
  await started.bellows.up();
  // Behind an alias, the table has another name.
  const parent = async (): Promise<string> =>
    (
      await started.db.query(
        "select oid::regclass::text as name from pg_class where relkind = 'p' and relnamespace = 'public'::regnamespace",
      )
    )[0]?.name;
  return { ...started, parent };
}

const kinds = Object.keys(CASES) as (keyof typeof CASES)[];

test.each(kinds)("%s goes on through retention at both gates", async (kind) => {
  const { change, ddl, name } = CASES[kind];
  const { db, bellows, pass, parent } = await begin([change]);
  await db.query(night(1, "a", await parent()));
  await pass();
  await db.query(night(3, name));
  await bellows.up({ autoApprove: true });
  await expectSameAs(db, `${EVENTS}; ${night(1, "a")}; ${ddl}; ${night(3, name)}`);
});

test.each(kinds)("%s rolls back after retention at its first gate", async (kind) => {
  const { db, bellows, parent } = await begin([CASES[kind].change]);
  await db.query(night(1, "a", await parent()));
  await bellows.rollback({ id: ID, autoApprove: true });
  await expectSameAs(db, `${EVENTS}; ${night(1, "a")}`);
});

test.each(kinds)("%s rolls back after retention since its switch", async (kind) => {
  const { change, ddl, back, name } = CASES[kind];
  const { db, bellows, pass } = await begin([change]);
  await pass();
  await db.query(night(1, name));
  await bellows.rollback({ id: ID, autoApprove: true });
  await expectSameAs(db, `${EVENTS}; ${ddl}; ${night(1, name)}; ${back}`);
});

test.each(["finishes", "rolls back"])("a new index reaches the partitions that come, and %s", async (end) => {
  const index = { op: "createIndex", table: "t", name: "by_id", columns: ["id"] };
  const { db, bellows } = await begin([index, RENAME]);
  await db.query(night(1, "a"));
  await (end === "finishes" ? bellows.up({ autoApprove: true }) : bellows.rollback({ id: ID, autoApprove: true }));
  // As with plain DDL, a partition that leaves takes its part of the finished index along.
  const last = end === "finishes" ? RENAMED : "drop index by_id";
  await expectSameAs(db, `${EVENTS}; create index by_id on t (id); ${night(1, "a")}; ${last}`);
});

test("a key's type change reaches the partitions that come", async () => {
  const { db, bellows } = await begin([{ ...RETYPE, column: "id" }]);
  await db.query(night(1, "a"));
  await bellows.up({ autoApprove: true });
  await expectSameAs(db, `${EVENTS}; ${night(1, "a")}; alter table t alter id type bigint`);
});

test("a plan that waits fills what was attached, and cleans what was detached", async () => {
  const { db, bellows, status } = await begin([RENAME]);
  await db.query(night(1, "a"));
  await bellows.up();
  expect(await status()).toMatchObject({ gate: "switch-reads", drift: [] });
  expect(await db.query("select z from t6 order by id")).toEqual([{ z: 60 }, { z: 7 }]);
  expect(await db.query("select * from t2 where id = 1")).toEqual([{ id: 1, k: 2, a: 1 }]);
});

test("a partition that is detached during a type change refuses inserts until the next up", async () => {
  const { db, bellows } = await begin([RETYPE]);
  await db.query("alter table t detach partition t1");
  const insert = "insert into t1 (id, k, a) values (99, 1, 5)";
  await expect(db.query(insert)).rejects.toMatchObject({ constraint: expect.stringMatching(/^_bellows_required_/) });
  await bellows.up();
  await db.query(insert);
  expect(await db.query("select * from t1 where id = 99")).toEqual([{ id: 99, k: 1, a: 5 }]);
});

test("an attached row that does not convert stops the switch until it is corrected", async () => {
  const { db, bellows, pass } = await begin([{ ...RETYPE, type: "smallint" }]);
  const attach = `create table big (like t including defaults including constraints);
    insert into big (id, k, a) values (1, 9, 99999); alter table t attach partition big for values in (9)`;
  await db.query(attach);
  await expect(pass()).rejects.toMatchObject({
    code: "schema_drift",
    message: expect.stringMatching(/partition big /),
  });
  const correct = "update t set a = 9 where k = 9";
  await db.query(correct);
  await bellows.retry(ID);
  await bellows.up({ autoApprove: true });
  await expectSameAs(db, `${EVENTS}; ${attach}; ${correct}; alter table t alter a type smallint`);
});
