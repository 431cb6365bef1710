import { expect, test } from "vitest";
import { compareRows } from "../../src/backfill/compare.js";
import { readProgress, retryBackfills } from "../../src/store/backfills.js";
import { until } from "../support/until.js";
import { fill, fixture, items, PLAN, verification } from "./fixture.js";

test("rows that raise stop no others, are named by the verification, and pass once repaired", async () => {
  const f = await fixture(`${items(5000)}
    update items set old = 'n/a' where id = 4321;
    update items set old = '1' where id = 4000;
    alter table items add constraint not_seven check (new <> 7), add unique (new) deferrable initially deferred;
    create function veto() returns trigger language plpgsql as $$ begin raise 'vetoed' using errcode = 'ZZ001'; end $$;
    create trigger veto after update on items for each row when (new.id = 99) execute function veto()`);
  expect(await f.run(fill, {}, "fill")).toMatchObject({ state: "done", rowsDone: 5000 });
  expect(await f.count("new is null")).toBe(4);

  const failed = await f.run(verification);
  expect(failed).toMatchObject({ state: "failed", badRowCount: 4, error: { code: "bad_rows" } });
  expect(failed.error?.message).toMatch(/^4 rows of items .*\(id\)=\(4321\): invalid input syntax .*"n\/a"/);
  expect(failed.error?.message).toMatch(/\(id\)=\(7\): new differs from old: [^;]*not_seven/);
  expect(failed.error?.message).toContain("(id)=(99): new differs from old: vetoed");
  expect(failed.error?.hint).toContain("bellows retry p");

  await f.query(`drop trigger veto on items; alter table items drop constraint not_seven;
    update items set old = id where id in (4000, 4321)`);
  await retryBackfills(f.db, PLAN);
  expect(await f.run(verification)).toMatchObject({ state: "done", rowsDone: 5000, badRows: [], error: null });
  expect(await f.count("new = id")).toBe(5000);
});

test.each(["primary key", ""])("every bad row is counted and twenty are kept (%s)", async (key) => {
  const f = await fixture(`${items(300, key)} update items set old = 'x' where id % 2 = 0`);
  const compared = await compareRows(f.db, verification, {});
  expect(compared).toMatchObject({ rowsChecked: 300, badRowCount: 300, badRows: { length: 20 } });
  expect(await f.count("new is null")).toBe(300);
  const state = await f.run(verification);
  expect(state).toMatchObject({ state: "failed", badRowCount: 150, badRows: { length: 20 } });
  expect(state.error?.message).toContain("and 145 more");
});

test("an error that is about no row fails the backfill, and a retry goes on", async () => {
  const f = await fixture(`${items(100)} alter table items rename writes to other`);
  const { state, error } = await f.run(fill);
  expect([state, error?.code]).toEqual(["failed", "step_failed"]);
  expect(error?.message).toMatch(/items: column "writes"/);
  await f.query("alter table items rename other to writes");
  await retryBackfills(f.db, PLAN);
  expect(await f.run(fill)).toMatchObject({ state: "done", rowsDone: 100 });
});

test("a fill skips a locked row, and a verification comes back to it", async () => {
  const f = await fixture(items(2000));
  const holder = await f.connect();
  await holder.query("begin; update items set old = '-1' where id = 1000");
  expect(await f.run(fill, {}, "fill")).toMatchObject({ state: "done" });
  expect(await f.query("select id from items where new is null")).toEqual([{ id: 1000 }]);

  await f.start(verification);
  await f.worker();
  await until(() => f.count("state = 'created' and start_after > now()", "bellows_queue.job"));
  expect((await readProgress(f.db)).get(PLAN)?.verification).toMatchObject({ rowsTotal: expect.any(Number) });
  await holder.query("commit");
  expect(await f.ended()).toMatchObject({ state: "done", rowsDone: 2000 });
  expect(await f.query("select new from items where id = 1000")).toEqual([{ new: -1 }]);
});

test("a verification says when it waits for a locked row", async () => {
  const f = await fixture(items(1));
  const holder = await f.connect();
  await holder.query("begin; select from items for update");
  await f.start(verification);
  await f.worker();
  await until(() => f.warnings.length > 0, { timeoutMs: 20_000 });
  expect(f.warnings).toEqual([{ plan: PLAN }]);
  await holder.query("commit");
});

test.each(["primary key", ""])("rows that never stop moving are mended, and lose no write (%s)", async (key) => {
  const f = await fixture(`${items(2000, key)} alter table items add visits int default 0; create index on items (id)`);
  let running = true;
  let visits = 0;
  const traffic = [0, 1].map(async () => {
    const client = await f.connect();
    for (; running; visits++) await client.query("update items set visits = visits + 1 where id = 500");
  });
  const state = await f.run(verification).finally(() => (running = false));
  await Promise.all(traffic);
  expect(state.state).toBe("done");
  expect(await f.count("new = id")).toBe(2000);
  expect(await f.count(`visits = ${visits}`)).toBe(1);
});

test("a verification finds rows that came after its start: above the last key, or beyond the last page", async () => {
  const f = await fixture("");
  for (const key of ["primary key", "not null"]) {
    await f.query(`drop table if exists items; ${items(100, key)}`);
    await f.start(verification, {}, key);
    await f.query(
      `insert into items select g, g from generate_series(101, 1000) g; insert into items values (1001, 'x')`,
    );
    expect(await f.run(verification, {}, key), key).toMatchObject({ state: "failed", badRowCount: 1 });
    expect(await f.count("new is null"), key).toBe(1);
  }
});

test("a row that takes longer than a batch may is still written", async () => {
  const f = await fixture(items(2));
  const writes = [{ set: "new = (select id from pg_sleep(0.25))", candidates: "new is null", needed: "true" }];
  expect(await f.run({ ...fill, writes }, { batchSize: 4 })).toMatchObject({ state: "done" });
  expect(await f.count("new = id")).toBe(2);
});
