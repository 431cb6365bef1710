// What surrounds a column: code that takes whole rows, rules, domains, partitions that come later, old snapshots.
import { expect, test } from "vitest";
import { until } from "../support/until.js";
import { expectSameAs, ID, probe, start } from "./harness.js";

const TABLE = "create table t (id int primary key, a int, b text); insert into t values (1, 1, 'x'), (2, 2, 'y')";
const PARTITIONED = `create table t (id int, k int, a int) partition by list (k);
  create table t1 partition of t for values in (1); create table t2 partition of t for values in (2);
  insert into t values (1, 1, 1)`;

const RENAME = { op: "renameColumn", table: "t", from: "a", to: "z" };
const RETYPE = { op: "changeColumnType", table: "t", column: "a", type: "bigint" };
const DROP = { op: "dropColumn", table: "t", column: "a" };

const trigger = (code: string, level = "for each row") =>
  `create function f() returns trigger language plpgsql as $$begin ${code}; return new; end$$;
  create trigger f after insert on t ${level} execute function f()`;
const routine = (result: string, code: string) => `create function f() returns ${result} language sql as $$${code}$$`;

/** Previews each change on one database, which is set up anew for each. Null expects no refusal. */
async function previews(cases: [setup: string, change: object, expected: RegExp | null][]) {
  const { db, project } = await start({ setup: "select", changes: [RENAME] });
  const bellows = project.bellows();
  for (const [setup, change, expected] of cases) {
    await db.query(`drop schema public cascade; create schema public; drop publication if exists p; ${setup}`);
    project.writePlan(ID, { changes: [change] });
    const said = await bellows.plan(ID).then(
      ({ plans }) => plans.flatMap(({ warnings }) => warnings).join(" "),
      (error) => `${error.code}: ${error.message}`,
    );
    if (expected) expect(said, setup).toMatch(expected);
    else expect(said, setup).not.toMatch(/^\w+: /);
  }
}

test("a function that takes the table's columns by their places stands in the way of an extra column", async () => {
  const setup = (code: string) => `${TABLE}; create table h (like t); ${code}`;
  const refused = /^plan_refused.*\bf\(\)/;
  await previews([
    [setup(trigger("insert into h select new.*")), RENAME, refused],
    [setup(trigger("if true then insert into h values ((OLD).*); end if")), RETYPE, refused],
    [setup(trigger("execute format('insert into %I select ($1).*', 'h') using new")), RENAME, refused],
    [setup(trigger("insert into h select n.* from added n", "referencing new table as added")), RENAME, refused],
    [
      setup(routine("void", "with gone as (delete from t returning *) insert into h select * from gone")),
      RENAME,
      refused,
    ],
    [setup(routine("table (i int, j int, k text)", "select * from public.t")), RENAME, refused],
    [setup(routine("setof t", "select id, a, b from t")), RETYPE, refused],
    [setup("create function f() returns setof t begin atomic select * from t; end"), RENAME, refused],
    [setup(routine("void", "insert into t values (3, 3, 'z')")), RETYPE, refused],

    [setup(routine("void", "insert into t values (3, 3, 'z')")), RENAME, null],
    [setup(routine("setof t", "select * from t order by id, b")), RENAME, null],
    [setup(routine("setof h", "select h.* from h join t using (id)")), RENAME, null],
    [
      setup(routine("void", "insert into h (id) select count(*) * 2 from t where exists (select * from t)")),
      RENAME,
      null,
    ],
    [setup(trigger("insert into h (b) values (to_jsonb(new.*))")), RENAME, null],
    [setup(trigger("insert into h select * from jsonb_populate_record(null::h, to_jsonb(new))")), RENAME, null],
  ]);
});

test("what would fail a write, lose a value or stop the backfill is named before anything changes", async () => {
  const domain = (rule: string) => `create domain d as int ${rule}; create table t (id int primary key, a d)`;
  const rule = (event: string, value: string) =>
    `${TABLE}; create table h (i int); create rule r as on ${event} to t do also insert into h values (${value})`;
  const published = "create table t (a int); insert into t values (1); create publication p for table t";
  await previews([
    [domain("not null"), RENAME, /^plan_refused.*domain d/],
    [domain("check (value is not null)"), DROP, /^plan_refused.*domain d/],
    [domain("not null default 1"), RETYPE, /^plan_refused.*domain d/],
    [domain("not null default 1"), RENAME, null],
    [domain("check (value > 0)"), RETYPE, null],
    [rule("insert", "new.a"), RENAME, /^plan_refused.*rule r/],
    [rule("update", "new.id"), RETYPE, /^plan_refused.*rule r/],
    [rule("insert", "new.id"), RENAME, null],
    [`${TABLE}; create table h (copies t[])`, RETYPE, /^plan_refused.*h\.copies/],
    [`${TABLE}; create view v as select t from t`, RETYPE, null],
    [published, RENAME, /^plan_refused.*replica identity/],
    [`${published}; alter table t replica identity full`, RENAME, null],
    [`${TABLE}; alter table t add constraint c check (id > 1) not valid`, RENAME, /The check c .*NOT VALID/],
  ]);
});

test("a table whose key is generated can have a column renamed", async () => {
  const setup =
    "create table t (a int, b int, g int generated always as (b * 2) stored primary key); insert into t values (1, 1)";
  const { db, bellows } = await start({ setup, changes: [RENAME] });
  await bellows.up({ autoApprove: true });
  await expectSameAs(db, `${setup}; alter table t rename a to z`);
});

test("after the switch, the hidden original of a row that moves or is cloned does not replace its value", async () => {
  const change = { ...RETYPE, type: "numeric", down: "round(a)::int" };
  const { db, bellows, pass } = await start({ setup: PARTITIONED, changes: [change] });
  await bellows.up();
  await pass();
  await probe(db, [
    ["update t set a = 1.25; update t set k = 2 returning a", [["1.25"]]],
    [`insert into t select (jsonb_populate_record(t, '{"a": 7.5}')).* from t returning a`, [["7.5"]]],
    ["insert into t values (2, 1, 9) returning a", [["9"]]],
  ]);
});

test("a row that moves to another partition keeps the old values that a rollback needs", async () => {
  const setup = `${PARTITIONED}; alter table t add b int; insert into t values (2, 1, 15, 7), (3, 1, null, null)`;
  const tens = {
    add: [{ column: "z", type: "int", up: "a / 10" }],
    remove: [{ column: "a", down: "coalesce(z, 0) * 10" }],
  };
  const changes = [
    { op: "replaceColumns", table: "t", ...tens },
    { ...DROP, column: "b", down: "0" },
  ];
  const { db, bellows, pass } = await start({ setup, changes });
  await bellows.up();
  await db.query("update t set k = 2");
  await pass();
  await db.query("begin; update t set k = 1; insert into t (id, k) values (4, 1); commit");
  await bellows.rollback({ id: ID, autoApprove: true });
  await expectSameAs(db, `${setup}; insert into t values (4, 1, 0, 0)`);
});

test("the switch takes along the partitions and the indexes that came after the verification", async () => {
  const { db, bellows, pass } = await start({ setup: PARTITIONED, changes: [RETYPE] });
  await bellows.up();
  const later = `create table t3 (like t including all); insert into t3 (id, k, a) values (3, 3, 3);
    alter table t attach partition t3 for values in (3); create index mine on t1 (a);
    create table t4 partition of t for values in (4); insert into t (id, k, a) values (4, 4, 4)`;
  await db.query(later);
  await pass();
  await pass();
  await expectSameAs(db, `${PARTITIONED}; ${later}; alter table t alter a type bigint`);
});

test("a foreign key that the application defers by name is deferred in its twin too", async () => {
  const setup = `${PARTITIONED}; create table p (id int primary key); insert into p values (1);
    alter table t add constraint k foreign key (a) references p deferrable`;
  const { db, bellows, pass } = await start({ setup, changes: [RETYPE] });
  await bellows.up();
  const deferred = "set constraints k deferred; insert into t (k, a) values (1, 2); insert into p values (2)";
  await probe(db, [
    [`${deferred}; set constraints all immediate`, []],
    ["insert into t (k, a) values (1, 2)", "23503"],
  ]);
  await pass();
  await pass();
  await expectSameAs(db, `${setup}; alter table t alter a type bigint`);
});

test("the switch stops at a table that has begun to inherit", async () => {
  const { db, bellows, pass } = await start({ setup: TABLE, changes: [RETYPE] });
  await bellows.up();
  await db.query("create table child () inherits (t); insert into child (id, a) values (3, 3)");
  await expect(pass()).rejects.toMatchObject({ code: "schema_drift", message: expect.stringMatching(/child/) });
});

test("a shadow takes its name only once no snapshot from before the backfill could find it empty", async () => {
  const { db, project, status } = await start({ setup: TABLE, changes: [RETYPE] });
  const [early, late] = [await db.connect("reader"), await db.connect("reader")];
  await early.query("begin isolation level repeatable read; select");
  const { rows } = await early.query("select pg_backend_pid() as pid");
  await project.bellows().up();
  await project.bellows().approve(ID, "switch-reads");
  // Transactions in other databases of the server count toward a snapshot's age.
  await until(async () => {
    const rows = await db.query(`select from bellows.events
      where event = 'gate-reached' and age(xmin) > age(pg_snapshot_xmin(pg_current_snapshot())::xid)`);
    return rows.length > 0;
  });
  await late.query("begin isolation level repeatable read; select");

  const up = project.start("up");
  await until(() => up.output.stderr.includes(`session ${rows[0].pid}`));
  expect(await status()).toMatchObject({ state: "running", phase: "switch-reads" });
  await early.query("commit");
  await up.ended;
  expect(await status()).toMatchObject({ gate: "contract" });
});
