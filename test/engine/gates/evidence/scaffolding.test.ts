import { expect, test } from "vitest";
import { ID, start } from "../../../compiler/harness.js";

const HOUR = { "switch-reads": { quietFor: "1h" }, contract: { quietFor: "1h" } };
const WIDEN = { op: "changeColumnType", table: "posts", column: "id", type: "bigint" };
const ADVICE = /ignore the columns that start with _bellows_.*restart it/;

/** A plan at `switch-reads`. Within an hour's window, each `up` takes a sample and nothing ages out. */
async function atGate(changes: object[], { extension = true, gates = HOUR as object } = {}) {
  const setup = "create table posts (id serial primary key, title text, fax text); insert into posts default values";
  const { db, project, bellows } = await start({ setup, changes, options: { gates } });
  if (extension) await db.admin("create extension pg_stat_statements");
  await bellows.up();
  const app = await db.connect();
  return {
    db,
    project,
    app,
    /** Leaves no trace in `pg_stat_activity`. */
    unseen: (sql: string) => app.query(sql).then(() => app.query("select")),
    columns: async () => (await app.query("select * from posts")).fields.map(({ name }) => name),
    async look() {
      const { obstacles = [], usage } = (await bellows.up()).plans[0]?.evidence ?? {};
      return { ...usage, advised: ADVICE.test(obstacles.join()) };
    },
    async pass() {
      await bellows.approve(ID, "switch-reads", { force: true, reason: "A test" });
      await bellows.up();
    },
  };
}

const QUIET = { statements: [], writes: [], advised: false };

test("a shadow shuts switch-reads and a hidden column shuts contract, whichever text came first", async () => {
  const { app, unseen, columns, look, pass } = await atGate([WIDEN]);
  const [, , , shadow] = await columns();
  const copy = "copy (select id from posts) to stdout";
  await unseen(`select id from posts; insert into posts select * from posts where false; ${copy}`);
  expect(await look()).toMatchObject(QUIET);
  const cached = `select id, title, fax, ${shadow} from posts`;
  await app.query(cached);
  expect(await look()).toMatchObject({ statements: [{ query: cached, uses: [`posts.${shadow}`] }], advised: true });
  await unseen(`select ${shadow} from posts`);
  expect((await look()).statements).toHaveLength(2);

  await pass();
  const [hidden] = await columns();
  await unseen(`select id from posts; update posts set id = id; ${copy}`);
  expect(await look()).toMatchObject(QUIET);
  await unseen(`select ${hidden} from posts`);
  expect(await look()).toMatchObject({ statements: [{ query: "select id from posts" }], advised: true });
});

test("`select *` is not taken for the list of a process that has stopped", async () => {
  const { db, app, unseen, look } = await atGate([WIDEN], { extension: false });
  const [row] = await db.query("select attname from pg_attribute where attrelid = 'posts'::regclass and attnum = 4");
  await unseen(`select id, title, fax, ${row?.attname} from posts`);
  await db.admin("create extension pg_stat_statements");
  await look();
  await app.query("select * from posts");
  expect(await look()).toMatchObject({
    ...QUIET,
    unknowns: expect.arrayContaining([expect.stringMatching(/cannot tell/)]),
  });
});

test("without the extension, writes are counted, and a session's text is shown without its values", async () => {
  const { app, unseen, columns, look, pass } = await atGate([WIDEN], { extension: false });
  const [, , , shadow] = await columns();
  await unseen(`update posts set ${shadow} = 1`);
  expect(await look()).toMatchObject({ statements: [], writes: [{ count: 1 }], advised: true });
  await app.query(`select ${shadow} from posts where id = 77 or title = '${"secret".repeat(900)}'`);
  expect((await look()).statements).toMatchObject([{ query: `select ${shadow} from posts where id = $1 or title = ` }]);
  await pass();
  await unseen(`update posts set ${(await columns())[0]} = 1`);
  expect(await look()).toMatchObject({ writes: [{ count: 1 }], advised: true });
});

test("an approval exits 3 while a process names the shadow, and succeeds once it has stopped", async () => {
  const { project, app, columns } = await atGate([WIDEN], { gates: {} });
  const cached = `select ${await columns()} from posts`;
  const bellows = project.bellows({ watchMs: 300 });
  let running = true;
  const client = (async () => {
    while (running) await app.query(cached);
  })();
  const refusal = await bellows.approve(ID, "switch-reads").catch((error) => error);
  running = false;
  await client;
  expect(refusal).toMatchObject({ exitCode: 3, message: expect.stringMatching(ADVICE) });
  expect(refusal.message).toContain("select id,title,fax,_bellows_new_id");
  expect((await bellows.approve(ID, "switch-reads")).plans[0]?.approved).toBe(true);
});

test("both gates look for a column that is dropped without being hidden", async () => {
  const { app, look, pass } = await atGate([{ op: "dropColumn", table: "posts", column: "fax", hide: false }]);
  for (const next of [pass, () => {}]) {
    await app.query("insert into posts (title) values ('new'); select * from posts");
    expect(await look()).toMatchObject(QUIET);
    await app.query("insert into posts (fax) values ('old')");
    expect(await look()).toMatchObject({
      statements: [{ uses: ["posts.fax"] }],
      writes: [{ count: 1 }],
      advised: false,
    });
    await next();
  }
});
