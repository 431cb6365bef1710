import { expect, test } from "vitest";
import { expectRefusal, expectSameAs, ID, probe, runScenario, start, USERS } from "./harness.js";

const retype = (table, column, type, rest = {}) => ({ op: "changeColumnType", table, column, type, ...rest });
const BOTH = ["switch-reads", "contract"];

test("everything that is attached comes along", async () => {
  const views = `create view reports.spans with (security_barrier) as select id, hi - lo as span from stock;
    create view reports.wide as select s.id, count(*) from reports.spans s join stock using (id) where span > 0 group by 1;
    revoke all on reports.spans from reader; grant select (span) on reports.spans to reader;
    comment on view reports.wide is 'it''s wide'; comment on column reports.spans.span is 'hi - lo';
    create policy small on stock for update to reader using (hi < 9000) with check (exists (select where stock.hi > 0));
    create trigger watch after update of hi on stock for each row when (new.hi > 5) execute function noop();
    alter table stock enable always trigger watch`;
  await runScenario({
    setup: `create table stock (id int primary key, lo int not null, hi int not null default 1, constraint ordered check (lo <= hi),
        constraint one_hi unique (hi) include (lo));
      insert into stock select g, g, g + 1 from generate_series(1, 300) g;
      create index stock_hi on stock (lo, hi desc) include (id) with (fillfactor = 70);
      create index stock_big on stock ((hi * 2)) where hi > 100; comment on index stock_big is 'big';
      comment on constraint ordered on stock is 'order'; comment on column stock.hi is 'upper'; grant select (hi) on stock to reader;
      alter table stock replica identity using index one_hi, cluster on stock_hi, alter hi set statistics 50, enable row level security;
      create statistics stock_stats on lo, hi from stock;
      create function noop() returns trigger language plpgsql as $$ begin new.hi := new.hi + 0; return new; end $$;
      create trigger edit before update on stock for each row execute function noop();
      create schema reports; alter default privileges in schema reports grant select on tables to reader; ${views}`,
    changes: [retype("stock", "hi", "bigint")],
    direct: `drop view reports.wide, reports.spans; drop policy small on stock; drop trigger watch on stock;
      alter table stock alter hi type bigint, cluster on stock_hi; ${views}`,
    old: ["update stock set hi = 5000 where id = 1", "select * from reports.wide"],
    new: [
      "update stock set hi = 5001 where id = 2",
      "insert into stock (id, lo) values (0, 0)",
      "select * from reports.spans",
    ],
    switched: [["update stock set hi = 3000000000 where id = 1 returning hi", [["3000000000"]]]],
    gates: BOTH,
  });
});

test("serial and identity keys are widened with what references them", async () => {
  await runScenario({
    setup: `create table parents (id serial primary key, boss int references parents on update cascade);
      insert into parents (boss) select null from generate_series(1, 200);
      create table children (id int generated always as identity (start 5 increment 2) primary key,
        parent_id int not null references parents on delete cascade deferrable);
      grant usage on sequence children_id_seq to reader; insert into children (parent_id) select id from parents;
      create table pets (owner int references parents on delete set null); insert into pets values (1), (2);
      create view grouped as select id, boss from parents group by id`,
    changes: [
      retype("parents", "id", "bigint"),
      retype("children", "parent_id", "bigint"),
      retype("children", "id", "bigint"),
    ],
    direct: `drop view grouped; alter table parents alter id type bigint; alter sequence parents_id_seq as bigint;
      alter table children alter parent_id type bigint, alter id type bigint;
      create view grouped as select id, boss from parents group by id`,
    old: ["insert into children (parent_id) values (3)", "delete from parents where id = 1"],
    new: [
      "insert into children (parent_id) values (4)",
      "insert into parents default values",
      "delete from parents where id = 2",
    ],
    after: [
      ["insert into children (parent_id) values (1) returning id > 403", [[true]]],
      [
        "select setval('parents_id_seq', 3000000000); insert into parents default values returning id",
        [["3000000001"]],
      ],
    ],
  });
});

test("plan shows the key's range and the columns that stay narrow", async () => {
  const { bellows } = await start({
    setup: `create table parents (id serial primary key); insert into parents default values; select setval('parents_id_seq', 1073741824);
      create table pets (owner int references parents)`,
    changes: [retype("parents", "id", "bigint")],
  });
  expect(JSON.stringify(await bellows.plan(ID))).toMatch(/50\.0% of the range.*pets\.owner is left narrow/);
});

test("a partitioned table keeps its keys, and the keys from and to it", async () => {
  const link = `alter table notes add constraint about foreign key (id, day) references "Réadings" not valid;
    alter table notes validate constraint about`;
  await runScenario({
    setup: `create table kinds (id int primary key); insert into kinds select generate_series(0, 300);
      create table "Réadings" (id int references kinds, day int, primary key (id, day), check (id >= 0)) partition by range (day);
      create table early partition of "Réadings" for values from (0) to (5);
      create table late partition of "Réadings" default partition by hash (day);
      create table late_0 partition of late for values with (modulus 1, remainder 0); alter table early alter id set default 7;
      insert into "Réadings" select g, g % 10 from generate_series(1, 300) g; create index by_id on "Réadings" (id desc);
      create table notes (id int, day int); insert into notes values (1, 1); ${link}`,
    changes: [retype("Réadings", "id", "bigint")],
    direct: `alter table notes drop constraint about; alter table "Réadings" alter id type bigint; ${link}`,
    old: [`update "Réadings" set day = 9 where id = 2`],
    new: [`update "Réadings" set id = 0 where id = 3`],
  });
});

test("a wider type copies nothing, and scans for no check under its lock", async () => {
  const setup = `create table tags (id int primary key, label varchar(20) collate "C" unique default 'x' check (label <> ''), n numeric(5, 2));
    insert into tags values (1, 'a', 1); create view labels as select label from tags`;
  const direct = `drop view labels; alter table tags alter label type varchar(200) collate "C", alter n type numeric(9, 2);
    create view labels as select label from tags`;
  const changes = [retype("tags", "label", "varchar(200)"), retype("tags", "n", "numeric(9,2)")];
  const { db, bellows, status } = await start({ setup, changes });
  await bellows.up();
  expect((await status())?.state).toBe("done");
  await expectSameAs(db, `${setup}; ${direct}`);
  await probe(db, [["select ctid::text from tags", [["(0,1)"]]]]);
  // With a gate in the plan, the rollback has to make it narrow again.
  await runScenario({
    setup,
    changes: [...changes, { op: "renameColumn", table: "tags", from: "id", to: "tag_id" }],
    direct: `${direct}; alter table tags rename id to tag_id`,
  });
});

test.each(["before", "after"])("a rename %s the change of type serves both releases", async (when) => {
  const rename = { op: "renameColumn", table: "users", from: "age", to: "years" };
  await runScenario({
    setup: `${USERS}; create index by_age on users (age); create view ages as select age from users`,
    changes: when === "before" ? [rename, retype("users", "years", "int")] : [retype("users", "age", "int"), rename],
    direct: `drop view ages; alter table users alter age type int using age::int; create view ages as select age from users;
      alter table users rename age to years`,
    old: ["update users set age = '3' where id = 1"],
    new: ["update users set years = 4 where id = 2"],
    overlap: [["update users set years = 4 where id = 2 returning age", [["4"]]]],
  });
});

test("a rollback keeps what was written after the switch, and stops at what cannot go back", async () => {
  const setup = "create table t (id int primary key, n int not null unique); insert into t values (1, 1), (2, 2)";
  const { db, bellows, pass } = await start({ setup, changes: [retype("t", "n", "numeric")] });
  await bellows.up();
  await pass();
  await db.query("update t set n = 10 where id = 1; update t set n = 2.5 where id = 2");
  await expect(bellows.rollback({ id: ID })).rejects.toThrow(/\(id\)=\(2\)/);
  await db.query("update t set n = 3.5 where id = 2");
  await db.query("update t set n = 3 where id = 2");
  await bellows.rollback({ id: ID });
  await pass();
  await expectSameAs(db, `${setup}; update t set n = case id when 1 then 10 else 3 end`);
});

test("views are made again as they are at the switch, and a new index comes along", async () => {
  const setup = `${USERS}; create view ages as select age from users; grant select on ages to reader`;
  const { db, bellows, pass } = await start({ setup, changes: [retype("users", "age", "int")] });
  await bellows.up();
  await db.query(
    "revoke select on ages from reader; create view older as select age from ages; create index late on users (age)",
  );
  await pass();
  await bellows.up({ autoApprove: true });
  await expectSameAs(
    db,
    `${USERS}; alter table users alter age type int using age::int; create view ages as select age from users; create view older as select age from ages; create index late on users (age)`,
  );
});

test.each([
  ["alter table users alter age set default 'n/a'", /default of users.age/],
  ["create materialized view m as select age from users", /materialized view m/],
  ["alter table users add twice text generated always as (age || age) stored", /generated column twice/],
  ["create view v as select lower(age) from users", /view v/],
  ["create index by_age on users (lower(age))", /index by_age/],
  ["alter table users add constraint short check (length(age) < 4)", /check short/],
  ["create policy p on users using (age like '1%')", /policy p/],
  [
    "create table ages (age text primary key); alter table users add foreign key (age) references ages not valid",
    /foreign key/,
  ],
  ["create function f() returns text language sql begin atomic select age from users; end", /function.*f\(\)/],
])("refuses with %s", (extra, message) =>
  expectRefusal({ setup: `${USERS}; ${extra}`, changes: [retype("users", "age", "integer")] }, message),
);
