import { expect, test } from "vitest";
import { snapshot } from "../support/snapshot.js";
import { until } from "../support/until.js";
import { expectRefusal, expectSameAs, ID, runScenario, start } from "./harness.js";

const SHOP = `create table shelves (id int generated always as identity primary key, code text unique, doc json, n int[],
    twice int generated always as (id * 2) stored, above int references shelves on delete cascade);
  insert into shelves (code, doc, n) select 's' || g, case when g % 3 = 0 then 'null' else '{"a":  1}' end::json, '[2:3]={1,2}' from generate_series(1, 60) g;
  update shelves set above = id - 1 where id % 10 = 1 and id > 1;
  create table jars (id int, shelf int references shelves on delete cascade, primary key (id)) partition by hash (id);
  create table jars0 partition of jars for values with (modulus 2, remainder 0);
  create table jars1 partition of jars for values with (modulus 2, remainder 1);
  create index on jars (shelf); insert into jars select g, nullif(g % 61, 0) from generate_series(1, 300) g;
  create table "Lids" (jar int references jars on delete cascade, shelf text references shelves (code) on delete set null, size float8);
  insert into "Lids" select g, 's' || (1 + g * 7 % 60), g / 3.0::float8 from generate_series(1, 300) g;
  create table signs (id int primary key, shelf int default 3 references shelves on delete set default);
  insert into signs select g, g from generate_series(1, 60) g`;
const EVEN = { op: "deleteRows", table: "shelves", where: "id % 2 = 0" };
const SMALL = { backfill: { batchSize: 7 } };

test("a deletion ends as the plain one, and an archive brings back all that it reached", () =>
  runScenario({
    setup: SHOP,
    changes: [
      EVEN,
      { op: "renameColumn", table: "signs", from: "id", to: "number" },
      { op: "deleteRows", table: "Lids", where: "size > 90" },
    ],
    options: { ...SMALL, archive: true },
    direct: `commit; delete from shelves where id % 2 = 0; alter table signs rename id to number; delete from "Lids" where size > 90`,
  }));

test("a finished deletion is undone from its archive, except for a row that no longer fits", async () => {
  const { db, bellows, status } = await start({ setup: SHOP, changes: [EVEN], options: { ...SMALL, archive: true } });
  const before = await snapshot(db);
  await bellows.up();
  await bellows.rollback({ id: ID });
  expect(await snapshot(db)).toEqual(before);

  await bellows.up({ id: ID });
  await db.query("insert into jars values (2, 1)");
  await bellows.rollback({ id: ID });
  const { kept } = await status();
  expect(await db.query(`select source, old_row from ${kept[0]?.table} order by id`)).toMatchObject([
    { source: "public.jars", old_row: { id: "2", shelf: "2" } },
    { source: 'public."Lids"', old_row: { jar: "2" } },
  ]);
  expect(await db.query(`select from "Lids" where jar = 2`)).toEqual([]);
});

const PARENTS =
  "create table p (id int primary key, v text, n int default 0); insert into p select g, g from generate_series(1, 4) g;";

test.each([
  [
    "alike rows without a key",
    `create table c (a int references p on delete set null, b int references p on delete set null, x text);
    insert into c values (2, 4, 'x'), (4, null, 'x'), (null, null, 'x'), (4, null, 'x')`,
    "",
  ],
  [
    "a null that is passed on",
    `create table c (id int primary key, p int unique references p on delete set null); insert into c values (1, 2);
    create table g (id int primary key, cp int references c (p) on update cascade); insert into g values (1, 2)`,
    "",
  ],
  [
    "a counter that a trigger keeps",
    `create table c (id int primary key, p int references p on delete cascade);
    create function count_it() returns trigger language plpgsql as $$ begin update p set n = n + 1 where id = new.p; return null; end $$;
    create trigger count_it after insert on c for each row execute function count_it(); insert into c values (1, 2), (2, 2)`,
    "",
  ],
  [
    "names that have changed",
    "create table c (p int references p on delete cascade); insert into c values (2)",
    "alter table p rename v to w; alter table c rename to d",
  ],
])("an archive brings back %s", async (_, setup, meanwhile) => {
  const changes = [{ op: "deleteRows", table: "p", where: "id % 2 = 0" }];
  const { db, bellows } = await start({ setup: PARENTS + setup, changes, options: { archive: true } });
  await bellows.up();
  await db.query(meanwhile || "select");
  await bellows.rollback({ id: ID });
  await expectSameAs(db, `${PARENTS} ${setup}; ${meanwhile}`);
});

test.each(["par is null or id = 20", "id in (select id from u order by id limit 7)"])(
  "a row that only the deletion itself makes match stays: %s",
  async (where) => {
    const setup = `create table u (id int primary key, par int references u on delete set null); insert into u select g, nullif(g - 1, 0) from generate_series(1, 30) g;`;
    const { db, bellows } = await start({
      setup,
      changes: [{ op: "deleteRows", table: "u", where }],
      options: { backfill: { batchSize: 1 } },
    });
    await bellows.up();
    await expectSameAs(db, `${setup} delete from u where ${where}`);
  },
);

test("the preview counts the rows, names what they reach, and finds the keys without an index", async () => {
  const { bellows } = await start({ setup: SHOP, changes: [EVEN] });
  const [plan] = (await bellows.plan(ID)).plans;
  expect(plan?.phases[0]?.steps[0]).toMatchObject({ title: "Delete rows of shelves", rows: 30 });
  const warnings = plan?.warnings.join("\n");
  expect(warnings).toContain("cascades to Lids, jars, shelves.");
  expect(warnings).toContain("resets Lids (shelf), signs (shelf).");
  expect(warnings).toContain("Lids_jar_fkey has no index");
  expect(warnings).not.toContain("jars_shelf_fkey");
  await bellows.up();
  await expect(bellows.rollback({ id: ID })).rejects.toMatchObject({ code: "data_loss" });
});

test("rows that refer to each other go together, and one that stays protected is a bad row", async () => {
  const { db, bellows } = await start({
    setup: `create table notes (id int primary key, reply_to int references notes);
      insert into notes select g, nullif(g - 1, 0) from generate_series(1, 12) g; insert into notes values (99, 2)`,
    changes: [{ op: "deleteRows", table: "notes", where: "id < 50" }],
    options: { backfill: { batchSize: 5 } },
  });
  await expect(bellows.up()).rejects.toThrow(/2 rows of notes could not be deleted: \(id\)=\(1\)/);
  await db.query("update notes set reply_to = null where id = 99");
  await bellows.retry(ID);
  await bellows.up();
  expect(await db.query("select id from notes")).toEqual([{ id: 99 }]);
});

test.each(["primary key", ""])("a row that stops matching while it is waited for stays (%s)", async (key) => {
  const { db, bellows } = await start({
    setup: `create table carts (id int ${key}); insert into carts select generate_series(1, 20); create table paid (cart int)`,
    changes: [{ op: "deleteRows", table: "carts", where: "not exists (select from paid where cart = carts.id)" }],
  });
  await bellows.up({ detach: true });
  const buyer = await db.connect();
  await buyer.query("begin; select from carts where id = 7 for key share; insert into paid values (7)");
  const running = bellows.up();
  await until(async () => (await db.query("select from carts")).length === 1);
  await buyer.query("commit");
  await running;
  expect(await db.query("select * from carts")).toEqual([{ id: 7 }]);
});

test("a row without a key that a trigger keeps is named, and is not archived", async () => {
  const { db, bellows } = await start({
    setup: `create table logs (n int, hidden boolean); insert into logs select generate_series(1, 4);
      create function hide() returns trigger language plpgsql as $$ begin update logs set hidden = true where n = 2; return null; end $$;
      create trigger hide before delete on logs for each row when (old.n = 2) execute function hide()`,
    changes: [{ op: "deleteRows", table: "logs", where: "true" }],
    options: { archive: true },
  });
  await expect(bellows.up()).rejects.toThrow("a trigger cancelled its deletion");
  await bellows.rollback({ id: ID });
  expect(await db.query("select n from logs order by n")).toEqual([1, 2, 3, 4].map((n) => ({ n })));
});

const JOINED = (key: string) => `create type size as enum ('s', 'l');
  create table shelves (id int primary key, label text, room int); insert into shelves select g, 'shelf ' || g, g % 3 from generate_series(1, 20) g;
  create table rooms (id int, name varchar(9)); insert into rooms values (1, 'hall'), (2, 'attic');
  create table jars (id int ${key}, shelf int, place text, room text, size size); insert into jars select g, g % 25, '?' from generate_series(1, 100) g`;
const FROM = "shelves s join rooms r on r.id = s.room -- both";

test.each(["primary key", ""])("a backfill reads other tables, and leaves rows without a match alone (%s)", (key) =>
  runScenario({
    setup: JOINED(key),
    changes: [
      { op: "renameColumn", table: "jars", from: "shelf", to: "shelf_id" },
      {
        op: "backfill",
        table: "jars",
        from: FROM,
        where: "s.id = shelf_id",
        set: { place: "left(place, 1) || label", room: "r.name", size: "'l'" },
      },
    ],
    direct: `alter table jars rename shelf to shelf_id;
      update jars set place = left(place, 1) || label, room = r.name, size = 'l' from ${FROM}\nwhere s.id = shelf_id`,
    overwrites: true,
  }),
);

const JOIN = { op: "backfill", table: "jars", from: "shelves", where: "shelves.id = shelf", set: { place: "label" } };

test.each([
  [{ ...JOIN, where: "id = shelf" }, /ambiguous/],
  [{ ...JOIN, set: { place: "max(label)" } }, /aggregate/],
  [{ ...JOIN, where: undefined }, /needs `set` and `where`/],
  [{ op: "deleteRows", table: "jars", where: "plaec = 'x'" }, /no column of jars/],
])("what the plain statement would refuse is refused: %j", (change, message) =>
  expectRefusal({ setup: JOINED("primary key"), changes: [change] }, message),
);

test("a join that must scan a large table for each row is warned of", async () => {
  const setup = `${JOINED("primary key")}; insert into shelves select g, g from generate_series(21, 40000) g`;
  const changes = [JOIN, { ...JOIN, where: "shelves.room = shelf", set: { room: "label" } }];
  const { bellows, project } = await start({ setup, changes });
  expect((await bellows.plan(ID)).plans[0]?.warnings).toEqual([expect.stringContaining("No index of shelves serves")]);
  project.writePlan(ID, { changes: [JOIN] });
  expect((await bellows.plan(ID)).plans[0]?.warnings).toEqual([]);
});
