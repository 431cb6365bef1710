import { expect, onTestFinished, test, vi } from "vitest";
import { silentLogger } from "../../src/logger.js";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { until } from "../support/until.js";
import { expectSameAs, ID } from "./harness.js";

const plan = (...transforms: string[]) =>
  `export default { backfill: { batchSize: 20 }, changes: [
    ${transforms.map((code) => `{ op: "backfill", table: "items", transform: ${code} }`).join(",\n")} ] }`;
const items = (key = "primary key") => `create table items (id int ${key}, n int not null default 0, note varchar(8));
  insert into items (id) select generate_series(1, 50)`;

async function start(setup: string, ...transforms: string[]) {
  const db = await freshDatabase(setup);
  const project = tempProject(db, { [ID]: plan(...transforms) });
  return { db, project, bellows: project.bellows() };
}

test("any form of result writes what differs, and every other value survives exactly", async () => {
  const setup = `${items()}; alter table items add at timestamptz default '2020-01-01 00:00:00.123456+00',
    add big bigint default 9007199254740993, add price numeric default 1.500, add doc json default '{"a":  9007199254740993}',
    add tags text[] default '{a,"b c",NULL}', add blob bytea default '\\x00ff', add list jsonb default 'null',
    add span interval default '1.000001 s', add code char(3) default 'a'`;
  const { db, bellows } = await start(
    setup,
    "(rows) => rows.map((row) => ({ ...row, n: row.n + 1 }))",
    "async (rows) => rows.filter(({ id }) => id % 2).reverse().map(({ id }) => ({ id, note: '#' + id }))",
    "(rows) => rows.map(({ id, n }) => (id > 2 ? null : { n: n * 10, big: 7n, blob: Buffer.from('hi'), code: 'xyz' }))",
    `(rows) => { for (const row of rows) if (row.id === 3) {
       row.tags.push('"'); row.list = [1, "x"]; row.at = new Date(0); row.note = null; row.id += 100; } }`,
  );
  await bellows.up();
  await expectSameAs(
    db,
    `${setup}; update items set n = 1, note = case when id % 2 = 1 then '#' || id end;
    update items set n = 10, big = 7, blob = 'hi', code = 'xyz' where id <= 2;
    update items set tags = tags || '"'::text, list = '[1, "x"]', at = 'epoch', note = null, id = 103 where id = 3`,
  );
});

test.each(["primary key", ""])("a write made while the function runs is neither blocked nor lost (%s)", async (key) => {
  const { db, bellows } = await start(
    items(key),
    "async (rows) => { await globalThis.meanwhile(rows); return rows.map(({ n }) => ({ n: n + 1 })); }",
  );
  const seen = new Set<number>();
  vi.stubGlobal("meanwhile", async (rows: { id: number }[]) => {
    const fresh = rows.map(({ id }) => id).filter((id) => id % 2 === 0 && !seen.has(id));
    for (const id of fresh) seen.add(id);
    await db.query("update items set n = n + 100 where id = any ($1)", [fresh]);
  });
  onTestFinished(() => void vi.unstubAllGlobals());
  await bellows.up();
  await expectSameAs(db, `${items(key)}; update items set n = case when id % 2 = 0 then 101 else 1 end`);
});

test("rows that the function throws for or gets wrong are named, and done after a repair", async () => {
  const { db, bellows } = await start(
    `${items()}; update items set note = id where id <= 4`,
    `(rows) => rows.map(({ n, note }) => {
      if (note === "1") throw new Error("no ones");
      return { n: n + 1, ...{ 2: { typo: 1 }, 3: { note: "far too long" }, 4: { note: "\\0" } }[note] };
    })`,
  );
  const { message } = await bellows.up().catch((error) => error);
  for (const part of [
    /^4 rows/,
    /\(1\): [^;]*no ones/,
    /\(2\): [^;]*"typo"/,
    /\(3\): value too long/,
    /\(4\): [^;]*NUL/,
  ]) {
    expect(message).toMatch(part);
  }
  expect(await db.query("select from items where n = 1")).toHaveLength(46);
  await db.query("update items set note = null");
  await bellows.retry(ID);
  await bellows.up();
  expect(await db.query("select from items where n = 1")).toHaveLength(50);
});

test("a worker without the code says so once, and leaves the job to one that has it", async () => {
  const code = "(rows) => {\n  return rows.map(({ n }) => ({ n: n + 1 }));\n}";
  const other = plan(code.replace("+ 1", "+ 2"));
  const { db, project, bellows } = await start(items(), code);
  await bellows.up({ detach: true });
  const warnings: string[] = [];
  const logger = { ...silentLogger, warn: (_: object, message: string) => void warnings.push(message) };
  await tempProject(db).bellows({ logger }).startWorker();
  await tempProject(db, { [ID]: other })
    .bellows({ logger })
    .startWorker();
  await until(() => warnings.length === 2);
  expect((await bellows.status(ID)).plans[0]).toMatchObject({
    state: "running",
    step: expect.stringContaining("a worker that has this plan's file"),
    progress: { rowsDone: 0 },
  });

  project.writePlan(ID, plan(code).replaceAll("\n", "\r\n\t"));
  project.start("worker");
  await until(async () => (await bellows.status(ID)).plans[0]?.state === "done", { timeoutMs: 30_000 });
  expect(await db.query("select from items where n = 1")).toHaveLength(50);
  expect(warnings).toEqual([expect.stringContaining("has no file"), expect.stringContaining("another version")]);
  project.writePlan(ID, other);
  await expect(bellows.up()).rejects.toMatchObject({ code: "plan_edited" });
});
