import { expect, test } from "vitest";
import { compareRows } from "../../src/backfill/compare.js";
import { readProgress } from "../../src/store/backfills.js";
import { fill, fixture, items, PLAN, verification } from "./fixture.js";

const ROWS = 3000;
const KEYS = [
  ["bigint beyond 2^53", "k bigint primary key", "9007199254740000 + g", "key"],
  ["uuid", "k uuid primary key", "md5(g::text)::uuid", "key"],
  ["text", `k text collate "und-x-icu" primary key`, `(array['a''', 'B\\', 'é$1', '{"'])[g % 4 + 1] || g`, "key"],
  [
    "composite",
    "t char(3), k timestamptz, primary key (t, k)",
    "g % 3, '2026-01-01'::timestamptz + g * interval '1 microsecond'",
    "key",
  ],
  ["unique index", "k float8 not null unique", "g / 7.0", "key"],
  ["nullable unique index", "k int unique", "nullif(g, 7)", "pages"],
  ["none", "k int", "1", "pages"],
];

test("every kind of key is filled, mended and compared, each row once", async () => {
  const f = await fixture("");
  await f.worker();
  for (const [name = "", columns, values, order] of KEYS) {
    await f.query(`drop table if exists items;
      create table items (old text, new int, writes int default 0, pad text default repeat('x', 700), ${columns});
      insert into items select g, null, 0, repeat('x', 700), ${values} from generate_series(1, ${ROWS}) g`);
    await f.start({ ...fill, order: "key" }, { batchSize: 170 }, name);
    expect(await f.ended(name), name).toMatchObject({ state: "done", rowsDone: ROWS, rowsTotal: ROWS });
    expect(await f.count("new = old::int and writes = 1"), name).toBe(ROWS);
    const ranges = `bellows.walk_ranges join bellows.walks w on w.id = walk_id and key = '${name}'`;
    expect(await f.count(`span->>'kind' = '${order}'`, ranges), name).toBeGreaterThan(1);

    await f.query("update items set new = null where old::int % 100 = 0");
    expect(await compareRows(f.db, verification, {}), name).toMatchObject({ rowsChecked: ROWS, badRowCount: 30 });
    await f.start(verification, {}, `verify ${name}`);
    expect(await f.ended(`verify ${name}`), name).toMatchObject({ state: "done", badRowCount: 0 });
    expect(await f.count("new = old::int"), name).toBe(ROWS);
  }
  expect((await readProgress(f.db)).get(PLAN)).toEqual({
    progress: { rowsDone: ROWS * KEYS.length, rowsTotal: ROWS * KEYS.length },
    verification: null,
  });
  expect(f.warnings).toEqual([]);
});

test("partitions at any depth are backfilled under the table's name, whatever the columns are called", async () => {
  const f = await fixture(`create schema "My S";
    create table "My S"."T" (row_id int primary key, wanted text, "key_0" text, batch text) partition by range (row_id);
    create table low partition of "My S"."T" for values from (0) to (500);
    create table high partition of "My S"."T" for values from (500) to (maxvalue) partition by hash (row_id);
    create table high0 partition of high for values with (modulus 2, remainder 0);
    create table high1 partition of high for values with (modulus 2, remainder 1);
    create table "My S".batch (n int, label text); insert into "My S".batch values (0, 'even'), (1, 'odd');
    insert into "My S"."T" select g from generate_series(1, 2000) g`);
  const label = `(select label from batch where n = "T".row_id % 2) || $x$ $1 $x$ -- note`;
  const backfill = {
    table: { schema: "My S", name: "T" },
    writes: [
      { set: `wanted = ${label}`, candidates: "wanted is null", needed: "true" },
      { set: "key_0 = upper(wanted)", candidates: "key_0 is null", needed: "wanted is not null" },
    ],
  };
  const settings = { search_path: '"My S"' };
  expect(await f.run({ ...backfill, order: "pages", checks: [] }, {}, "fill", settings)).toMatchObject({
    rowsDone: 2000,
  });
  expect(await f.count("key_0 = 'ODD $1 '", '"My S"."T"')).toBe(1000);
  const checks = [{ holds: `wanted = ${label}`, cause: "it's wrong" }];
  await f.query(`update "My S"."T" set wanted = 'x' where row_id = 1500`);
  expect(await f.run({ ...backfill, order: "key", checks }, {}, "verify", settings)).toMatchObject({
    rowsDone: 2000,
    badRows: [{ table: "My S.T", key: "(row_id)=(1500)", cause: "it's wrong" }],
  });
});

test("an empty table is done at once, and racing starts store one backfill", async () => {
  const f = await fixture(items(0));
  expect(await f.start(fill, {}, "empty")).toMatchObject({ state: "done", rowsDone: 0, rowsTotal: 0 });
  await f.query("insert into items select g, g from generate_series(1, 100) g");
  for (const state of await Promise.all([f.start(fill), f.start(fill), f.start(fill)])) {
    expect(state).toMatchObject({ state: "running", rowsDone: 0, rowsTotal: 100 });
  }
  expect(await f.count("true", "bellows.walk_ranges")).toBe(1);
  await expect(f.start({ ...fill, table: { schema: "public", name: "gone" } }, {}, "gone")).rejects.toMatchObject({
    code: "step_failed",
  });
});

test("each pass takes an even fraction of every page, and passes are cut short behind an old snapshot", async () => {
  const f = await fixture(`${items(15_000)} alter table items add pass int, add page int`);
  await (await f.connect()).query("begin isolation level repeatable read; select 1");
  const set = "new = id, pass = (select pass from bellows.walk_ranges), page = (ctid::text::point)[0]";
  const writes = [{ set, candidates: "new is null", needed: "true" }];
  expect(await f.run({ ...fill, writes })).toMatchObject({ state: "done", rowsDone: 15_000 });
  const fractions =
    await f.query(`select pass, round(min(fraction), 1)::float8 as least, round(max(fraction), 1)::float8 as most
    from (select pass, count(*) / sum(count(*)) over (partition by page) as fraction
      from items where page < 70 group by pass, page) fractions group by pass order by pass`);
  expect(fractions).toEqual([0.1, 0.1, 0.1, 0.7].map((fraction, pass) => ({ pass, least: fraction, most: fraction })));
});

test("a table that is rewritten part-way is planned again, and progress does not fall", async () => {
  const f = await fixture(items(6000));
  await f.start(fill, { maxRowsPerSecond: 5000 });
  const first = await f.worker();
  await f.progressed(1000);
  await first.stop();
  await f.query("create index backwards on items (id desc); cluster items using backwards");
  let reported = (await f.state()).rowsDone;
  await f.worker();
  for (let state = await f.state(); state.state === "running"; state = await f.state()) {
    expect(state.rowsDone).toBeGreaterThanOrEqual(reported);
    reported = state.rowsDone;
  }
  expect(await f.count("writes = 1")).toBe(6000);
});

test("a write runs with its own bypass and the plan's settings, and row security fails loudly", async () => {
  const f = await fixture("create table items (a text, b text); insert into items values (null, null)");
  const value = "current_setting('bellows.bypass') || '/' || current_setting('TimeZone')";
  const writes = [
    { set: `a = ${value}`, candidates: "a is null", needed: "true", bypass: "sync" },
    { set: `b = ${value}`, candidates: "b is null", needed: "true" },
  ];
  await f.run({ ...fill, writes }, {}, "k", { TimeZone: "Asia/Tokyo" });
  expect(await f.query("table items")).toEqual([{ a: "sync/Asia/Tokyo", b: "/Asia/Tokyo" }]);
  await f.query("alter table items enable row level security, force row level security");
  await expect(f.start({ ...fill, writes }, {}, "hidden")).rejects.toThrow(/row-level security/);
});
