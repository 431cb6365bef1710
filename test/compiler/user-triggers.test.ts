import { expect, test } from "vitest";
import { triggers } from "../../src/postgres/catalog/fragments.js";
import { freshDatabase, type TestDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { snapshot } from "../support/snapshot.js";
import { until } from "../support/until.js";
import { expectSameAs, ID, start } from "./harness.js";

// A sequence also counts the calls that are rolled back.
const SPY = `create sequence calls; grant all on calls to reader;
  create function spy() returns trigger language plpgsql as $$ begin perform nextval('public.calls'); return new; end $$;`;
const TABLE = `${SPY} create table t (id int primary key, a int, b text);
  insert into t select g, g, 'b' from generate_series(1, 60) g;`;
const spy = (name: string, rest = "after update on t for each row") =>
  `create trigger ${name} ${rest} execute function spy();`;
const RENAME = { op: "renameColumn", table: "t", from: "a", to: "z" };
const SLOW = { backfill: { maxRowsPerSecond: 5 } };

const calls = async (db: TestDatabase) =>
  (await db.query("select coalesce(pg_sequence_last_value('calls'), 0)::int as n"))[0]?.n;
const guarded = (db: TestDatabase) =>
  db.query(`select tgname, substring(pg_get_triggerdef(oid) from '{(.*?)}') as tags from pg_trigger
    where tgfoid = 'spy'::regproc and tgparentid = 0 and pg_get_triggerdef(oid) ~ 'bellows' order by 1`);
const filled = (db: TestDatabase, rows = 1, column = "z") =>
  until(async () => (await db.query(`select from t where to_jsonb(t)->>'${column}' is not null`)).length >= rows);

test("no kind of trigger sees any kind of fill, and each comes back as it was", async () => {
  const setup = `${SPY} create table t (id int primary key, a int, b text, c int, d varchar(9), e int not null) partition by range (id);
    create table t1 partition of t for values from (0) to (30); create table t2 partition of t default;
    insert into t select g, g, 'b', nullif(g, 3), 'd', 1 from generate_series(1, 60) g;
    ${spy("early", "before insert or update on t for each row when (new.id > 0 and (new.b <> E') EXECUTE FUNCTION \"\\n' or new.id < 0))")}
    create trigger "a (FOR EACH ROW "" one" after update on t for each row execute function spy(') WHEN (', '''');
    ${spy("moved", "after update on t1 referencing new table as rows for each statement")}
    ${spy("cased", "after update on t2 for each row when (case when new.id > 0 then true end)")}
    ${spy("off")} alter table t disable trigger off; alter table t2 enable always trigger off;
    create constraint trigger late after update on t initially deferred for each row when (new.id > 0) execute function spy();
    create constraint trigger first_name after update on t1 for each row execute function spy(); alter trigger first_name on t1 rename to other;
    alter table t1 enable replica trigger late; comment on trigger late on t is 'it''s late'; comment on trigger late on t2 is 'copy';
    comment on constraint late on t is 'rule'; comment on trigger early on t is 'early';`;
  const changes = [
    RENAME,
    { op: "addColumn", table: "t", column: "token", type: "float8", default: "random()" },
    { op: "setNotNull", table: "t", column: "c", fill: "0" },
    { op: "dropNotNull", table: "t", column: "e", down: "1" },
  ];
  const { db, bellows } = await start({ setup, changes });
  const before = await snapshot(db, { rows: false });
  await bellows.up();
  expect([await calls(db), await guarded(db)]).toEqual([0, []]);
  await db.query("update t set e = null where id = 40");
  expect(await calls(db)).toBe(5);
  await bellows.rollback({ id: ID });
  expect([await calls(db), await db.query("select from t where e is null")]).toEqual([5, []]);
  expect(await snapshot(db, { rows: false })).toEqual(before);
});

test.each([
  ["a volatile default", { op: "addColumn", table: "t", column: "z", type: "float8", default: "random()" }, {}],
  ["the application's dual writes", RENAME, { dualWrite: "app" }],
  ["a change of type", { op: "changeColumnType", table: "t", column: "a", type: "bigint" }, {}],
])("triggers see neither the fill nor the undo of %s", async (_, change, options) => {
  const { db, bellows } = await start({ setup: TABLE + spy("s"), changes: [change], options });
  const before = await snapshot(db);
  await bellows.up({ autoApprove: true });
  expect(await guarded(db)).toEqual([]);
  await bellows.rollback({ id: ID, autoApprove: true, acceptDataLoss: true });
  expect(await calls(db)).toBe(0);
  expect(await snapshot(db)).toEqual(before);
});

test("`fire` and the `backfill` change do fire them, and `fire` is fixed once the plan has started", async () => {
  const options = { backfill: { triggers: "fire" } };
  const { db, project, bellows, status } = await start({ setup: TABLE + spy("s"), changes: [RENAME], options });
  expect((await bellows.plan(ID)).plans[0]?.warnings.join()).toMatch(/fires its triggers s\./);
  await bellows.up();
  expect(await calls(db)).toBe(60);
  expect((await status())?.limits).not.toHaveProperty("triggers");
  await expect(bellows.tune(ID, { triggers: "skip" })).rejects.toMatchObject({ code: "bad_usage" });
  project.writePlan(ID, { changes: [RENAME] });
  await expect(bellows.up()).rejects.toMatchObject({ code: "plan_edited" });
  await bellows.rollback({ id: ID });
  project.writePlan(ID, { changes: [RENAME, { op: "backfill", table: "t", set: { b: "'c'" }, where: "id <= 7" }] });
  await bellows.up({ id: ID });
  expect(await calls(db)).toBe(67);
});

test("with `fire`, what a trigger writes to the row stays, except in the column that is copied", async () => {
  const setup = `${TABLE} create function stamp() returns trigger language plpgsql as $$ begin new.b := 'seen'; new.a := null; return new; end $$;
    create trigger stamp before update on t for each row execute function stamp()`;
  const changes = [{ op: "addColumn", table: "t", column: "z", type: "int", up: "a" }];
  const { db, bellows } = await start({ setup, changes, options: { backfill: { triggers: "fire" } } });
  await bellows.up();
  expect(await db.query("select from t where b = 'seen' and a is not null")).toHaveLength(60);
});

test("triggers that come and change during two fills see neither, and only Bellows' role gets past them", async () => {
  const setup = `${TABLE} ${spy("s")} create table parent (id int primary key); insert into parent values (1);
    alter table t add p int references parent on update cascade; update t set p = 1 where id = 1; alter sequence calls restart;
    create function edit() returns void language sql security definer as 'update public.t set id = id where id = 1';
    grant select, update on t, parent to reader;`;
  const db = await freshDatabase(setup);
  const project = tempProject(db, {
    "1_a": { ...SLOW, changes: [RENAME] },
    "2_b": { ...SLOW, changes: [{ ...RENAME, from: "b", to: "y" }] },
  });
  const bellows = project.bellows();
  const first = bellows.up({ id: "1_a" }).catch((error) => error);
  await filled(db);
  const second = project.bellows().up({ id: "2_b" });
  await filled(db, 1, "y");
  const edits = `${spy("s", "before update on t for each row when (new.id > 0)").replace("create", "create or replace")}
    create constraint trigger fresh after update on t for each row execute function spy();`;
  await db.query(edits);
  await until(async () => (await guarded(db)).filter(({ tags }) => tags?.includes(",")).length === 2);
  expect(await calls(db)).toBe(0);
  const ours =
    "select from pg_depend where classid = 'pg_trigger'::regclass and objid in (select oid from pg_trigger where tgname = 's') and pg_describe_object(refclassid, refobjid, 0) ~ 'bellows'";
  expect(await db.query(ours)).toEqual([]);
  expect((await db.query(`select ${triggers("array['t'::regclass::oid]")} as found`))[0]?.found).toMatchObject([
    { definition: expect.stringMatching(/^CREATE CONSTRAINT TRIGGER fresh .* ROW EXECUTE FUNCTION spy\(\)$/) },
    {
      definition: "CREATE TRIGGER s BEFORE UPDATE ON public.t FOR EACH ROW WHEN ((new.id > 0)) EXECUTE FUNCTION spy()",
    },
  ]);

  const reader = await db.connect("reader");
  await reader.query("select set_config('bellows.bypass', $1, false)", [(await guarded(db))[0]?.tags.split(",")[0]]);
  for (const sql of ["update t set id = id where id = 1", "select edit()", "update parent set id = 2"])
    await reader.query(sql);
  expect(await calls(db)).toBe(6);

  await bellows.rollback({ id: "1_a" });
  await first;
  expect(await guarded(db)).toMatchObject([
    { tags: expect.stringMatching(/^\w+$/) },
    { tags: expect.stringMatching(/^\w+$/) },
  ]);
  await bellows.tune("2_b", { maxRowsPerSecond: "off" });
  await second;
  await bellows.rollback({ id: "2_b" });
  expect(await calls(db)).toBe(6);
  await expectSameAs(db, `${setup} update parent set id = 2; ${edits} select setval('calls', 6)`);
});

test("a partition that is detached during the fill, and a failed verification, keep no guard", async () => {
  const setup = `${SPY} create table t (id int primary key, b text) partition by range (id);
    create table t1 partition of t for values from (0) to (30); create table t2 partition of t default;
    insert into t select g, coalesce(nullif(g, 50)::text, 'x') from generate_series(1, 60) g;
    ${spy("s")} ${spy("own", "after update on t1 for each row")}`;
  const changes = [{ op: "addColumn", table: "t", column: "z", type: "int", up: "b::int" }];
  const { db, bellows } = await start({ setup, changes, options: SLOW });
  const up = bellows.up().catch((error) => error);
  await filled(db);
  await db.query("alter table t detach partition t1");
  expect(await guarded(db)).toHaveLength(2);
  await bellows.tune(ID, { maxRowsPerSecond: "off" });
  expect(await up).toMatchObject({ code: "bad_rows" });
  expect([await calls(db), await guarded(db)]).toEqual([0, []]);
});

test("an error that repeats fails the plan and names its trigger, and one that passes only delays it", async () => {
  const raising = (
    condition: string,
    state: string,
  ) => `create or replace function veto() returns trigger language plpgsql as $$
    begin if ${condition} then raise 'stale write' using errcode = '${state}'; end if; return new; end $$;`;
  const run = async (state: string) => {
    const setup = `${TABLE} ${raising("true", state)} create trigger versioned before update on t for each row execute function veto()`;
    const { db, bellows } = await start({ setup, changes: [RENAME], options: { backfill: { triggers: "fire" } } });
    const message = expect.stringMatching(`${state} from the trigger versioned .*veto.*stale write`);
    await expect(bellows.up()).rejects.toMatchObject({ code: "step_failed", message });
    await db.query(raising("nextval('calls') < 2", state));
    await bellows.retry(ID);
    expect((await bellows.up()).plans).toMatchObject([{ gate: "switch-reads" }]);
  };
  await Promise.all(["40001", "55P03"].map(run));
});

test("`plan` warns of a whole row in a NOTIFY only if it can be too long, and of a trigger that it cannot guard", async () => {
  const { db, bellows } = await start({ setup: "", changes: [RENAME] });
  const warnings = async (type: string, code: string, more = "") => {
    await db.query(`drop table if exists t; create table t (id int primary key, a ${type});
      create or replace function f() returns trigger language plpgsql as $$ declare v text; begin ${code}; return new; end $$;
      create trigger tell after update on t for each row execute function f(); ${more}`);
    return (await bellows.plan(ID)).plans[0]?.warnings.filter((text) => text.includes("tell")).join();
  };
  const whole = "perform pg_notify('c', row_to_json(new)::text)";
  expect(await warnings("text", whole)).toMatch(/NOTIFY/);
  expect(
    await warnings("varchar(3000)", "if true then v := to_jsonb(new.*); end if; perform pg_notify('c', v)"),
  ).toMatch(/NOTIFY/);
  expect(await warnings("varchar(100)", whole)).toBe("");
  expect(await warnings("text", "if new is distinct from old then perform pg_notify('c', new.id::text); end if")).toBe(
    "",
  );
  expect(await warnings("int", "null", "revoke all on function f from public, owner")).toMatch(
    /fires .*EXECUTE on public\.f\(\)/,
  );
  expect((await bellows.up()).plans).toMatchObject([{ gate: "switch-reads" }]);
});
