import { expect, test } from "vitest";
import type { Bellows } from "../../../src/index.js";
import { add, holdOpen, RENAME, rename, setUp, statusOf } from "../../engine/fixtures.js";
import { until } from "../../support/until.js";

async function found(bellows: Bellows, level = "problem") {
  const { findings } = await bellows.doctor();
  return findings.filter((each) => each.level === level).map(({ check, message }) => `${check}: ${message}`);
}
const like = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));

test("on a new database it only advises, exits 0 and creates nothing", async () => {
  const { db, project } = await setUp({ [RENAME]: rename() });
  const { code, stdout } = await project.run("doctor", "--json");
  expect([code, JSON.parse(stdout).ok]).toEqual([0, true]);
  expect(JSON.parse(stdout).findings).toContainEqual(
    expect.objectContaining({ check: "pg_stat_statements", level: "advice" }),
  );
  expect(await db.query("select from pg_namespace where nspname like 'bellows%'")).toEqual([]);
});

test("it names the rights that a role lacks, and exits 1", async () => {
  const { db, project, bellows } = await setUp({ "1_a": add("a") });
  const { code, stdout } = await project.run("doctor", "--database-url", db.readerUrl);
  expect(code).toBe(1);
  expect(stdout).toContain(`GRANT CREATE ON DATABASE ${db.name} TO reader`);
  expect(stdout).toContain("Plan 1_a changes users, which belongs to owner");
  await bellows.up();
  expect(await found(project.bellows({ databaseUrl: db.readerUrl }))).toEqual(
    expect.arrayContaining(like(/^store: .*permission denied/, /The schema bellows belongs to owner/)),
  );
});

test("it neither upgrades an older store nor fails on a newer one", async () => {
  const { db, bellows } = await setUp({ "1_a": add("a") });
  await bellows.up();
  await db.query("insert into bellows.migrations (version) values (1000)");
  expect(await found(bellows)).toEqual(like(/^store: .*version 1000/));
  await db.query("delete from bellows.migrations where version > 2; drop table bellows.workers");
  expect(await found(bellows, "advice")).toEqual(expect.arrayContaining(like(/^store: .*version 2 of/)));
  expect(await db.query("select max(version) from bellows.migrations")).toEqual([{ max: 2 }]);
});

test("queued work without a worker is a problem, and work that `up` holds back is none", async () => {
  const { db, bellows } = await setUp({ [RENAME]: { ...rename(), backfill: { probe: "select ok from go" } } }, 100);
  await db.query("create table go as select false as ok");
  await bellows.up({ detach: true });
  expect(await found(bellows)).toEqual(like(/^workers: .* no live worker/));
  const up = bellows.up();
  await until(async () => (await statusOf(bellows, RENAME)).holding);
  expect(await found(bellows)).toEqual([]);
  await db.query("update go set ok = true");
  await up;
});

test("an index that is being built is no leftover, and one that failed is", async () => {
  const index = { changes: [{ op: "createIndex", table: "users", name: "by_name", columns: ["name"] }] };
  const { db, bellows } = await setUp({ "1_index": index }, 10);
  await db.query("create table other as select 1 as n from generate_series(1, 2)");
  await expect(db.query("create unique index concurrently broken on other (n)")).rejects.toThrow();
  const writer = await holdOpen(db, "update users set name = 'x' where id = 1");
  const work = [bellows.up()];
  await until(async () => (await db.query("select from pg_index where not indisvalid")).length === 2);
  expect(await found(bellows)).toEqual([]);
  expect((await found(bellows, "advice")).filter((line) => line.includes("index"))).toEqual(like(/broken is invalid/));
  await writer.commit();
  await Promise.all(work);
});

test("triggers that are off or gone are found on either side of the switch, as is a lost plan's scaffolding", async () => {
  const { db, bellows } = await setUp({ [RENAME]: rename() }, 10);
  const triggers = async () =>
    (await db.query("select quote_ident(tgname) as name from pg_trigger where tgrelid = 'users'::regclass")).map(
      ({ name }) => name,
    );
  await bellows.up();
  expect(await found(bellows)).toEqual([]);
  const [first] = await triggers();
  await db.query(`alter table users disable trigger ${first}`);
  expect(await found(bellows)).toEqual(like(/^triggers: .* on users is disabled/));
  const { hint } = (await bellows.doctor()).findings.find(({ check }) => check === "triggers") ?? {};
  await db.query(/ALTER TABLE .*;/.exec(hint ?? "")?.[0] ?? "");
  expect(await found(bellows)).toEqual([]);

  await bellows.approve(RENAME, "switch-reads", { force: true, reason: "A test" });
  await bellows.up();
  expect(await found(bellows)).toEqual([]);
  await db.query(`drop trigger ${(await triggers())[0]} on users`);
  expect(await found(bellows)).toEqual(like(/^triggers: .* is missing from users/));

  await db.query("update bellows.plans set state = 'rolled-back'");
  expect(await found(bellows)).toEqual(
    expect.arrayContaining(
      like(/^leftovers: The trigger/, /^leftovers: The function/, /column public.users._bellows_/),
    ),
  );
});
