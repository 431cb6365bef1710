import { expect, test } from "vitest";
import { freshDatabase } from "../../../support/database.js";
import { tempProject } from "../../../support/project.js";
import { replicatedServer } from "../../../support/standby.js";
import { until } from "../../../support/until.js";

const ID = "20260101000000_change";
const RENAME = { op: "renameColumn", table: "users", from: "name", to: "full_name" };
const HOUR = { "switch-reads": { quietFor: "1h" }, contract: { quietFor: "1h" } };
const USERS = `create table users (id serial primary key, name text default 'anon', age int, fax text);
  insert into users (name) select 'user ' || g from generate_series(1, 20) g`;

/** A plan at `switch-reads`. With the default window, each `up` takes a sample and nothing ages out. */
async function atGate(
  changes: object[],
  { setup = USERS, extension = true, track = "top", gates = HOUR as object } = {},
) {
  const db = await freshDatabase(setup);
  if (extension) await db.admin("create extension pg_stat_statements");
  await db.admin(`alter database ${db.name} set pg_stat_statements.track = '${track}'`);
  const project = tempProject(db, { [ID]: { changes, gates } });
  const bellows = project.bellows();
  async function usage() {
    const found = (await bellows.up()).plans[0]?.evidence?.usage;
    if (!found) throw new Error("Nothing was looked for");
    // Other tests fill the statistics of the server that they share.
    return { ...found, unknowns: found.unknowns.filter((text) => !/evicted/.test(text)) };
  }
  async function force(gate: "switch-reads" | "contract") {
    await bellows.approve(ID, gate, { force: true, reason: "A test" });
    await bellows.up();
  }
  await bellows.up();
  return { db, project, bellows, usage, force };
}

const NOTHING = { statements: [], writes: [], unknowns: [] };

test("old reads and writes are seen and counted; the new release, SELECT * and our own statements are not", async () => {
  const checks = { named: "select count(name) > 0 from users" };
  const gates = { "switch-reads": { quietFor: "1h", checks } };
  const { db, bellows, usage } = await atGate([RENAME], { gates });
  await db.query(`insert into users (full_name) values ('new'); insert into users default values;
    update users set full_name = 'newer', age = 3; select * from users`);
  await bellows.verify(ID);
  expect(await usage()).toMatchObject({ ...NOTHING, stars: [{ query: "select * from users", calls: 1 }] });

  for (const id of [1, 2, 3]) await db.query("select name from users where id = $1", [id]);
  await usage();
  await db.query("select name from users where id = $1", [4]);
  await db.query("insert into users (name) values ('old'); update users set name = name where id < 3");
  const found = await usage();
  expect(found).toMatchObject({ verdict: "seen", writes: [{ table: "users", count: 2 }] });
  expect(found.statements[0]).toEqual({
    query: "select name from users where id = $1",
    role: "owner",
    calls: 4,
    uses: ["users.name"],
  });
  await expect(bellows.approve(ID, "switch-reads")).rejects.toMatchObject({
    code: "gate_closed",
    message: expect.stringContaining("4 calls by owner: select name from users"),
  });
});

test("the counter needs no extension and no rights, spares lastval(), and leaves nothing behind", async () => {
  const setup = `${USERS}; grant all on users, users_id_seq to reader`;
  const { db, bellows, usage, force } = await atGate([{ op: "dropColumn", table: "users", column: "fax" }], {
    setup,
    extension: false,
  });
  const leftovers = () =>
    db.admin(
      "select relname from pg_class where relname ~ '^sync_' union all select proname from pg_proc where proname ~ '^sync_'",
    );
  const app = await db.connect("reader");
  await app.query("insert into users (name) values ('new')");
  expect(await usage()).toMatchObject({
    verdict: "unknown",
    writes: [],
    unknowns: [expect.stringContaining("not installed")],
  });
  await app.query("insert into users (fax) values ('1')");
  expect((await app.query("select lastval()::int")).rows).toEqual([{ lastval: 22 }]);
  expect(await usage()).toMatchObject({ verdict: "seen", writes: [{ count: 1 }] });
  expect(await leftovers()).toHaveLength(2);

  await force("switch-reads");
  await bellows.rollback({ id: ID, autoApprove: true });
  expect(await leftovers()).toEqual([]);
  await bellows.up({ id: ID, autoApprove: true });
  expect(await leftovers()).toEqual([]);
});

test("after the names are swapped, the new release is not taken for the old one", async () => {
  const { db, usage, force } = await atGate([RENAME, { op: "dropColumn", table: "users", column: "fax" }]);
  await db.query("select name from users");
  await force("switch-reads");
  await db.query("select full_name from users");
  expect(await usage()).toMatchObject(NOTHING);
  const [hidden] = await db.query("select attname from pg_attribute where attname ~ '^_bellows_old_fax'");
  await db.query(`select ${hidden?.attname} from users`);
  expect((await usage()).verdict).toBe("seen");
});

test("nothing that Bellows runs is taken for use, even where nested statements are tracked", async () => {
  const setup = `${USERS}; create table posts (id int primary key, author int references users)`;
  const changes = [{ ...RENAME, from: "id", to: "key" }, RENAME, { op: "renameTable", table: "users", to: "people" }];
  const { db, project, usage } = await atGate(changes, { setup, track: "all" });
  const other = project.bellows();
  await other.verify(ID);
  await other.plan();
  await (await db.connect()).query("insert into posts values (1, 1); update people set full_name = 'new'");
  expect(await usage()).toMatchObject(NOTHING);
});

test("a type change keeps its name, which therefore proves nothing", async () => {
  const { db, usage } = await atGate([{ op: "changeColumnType", table: "users", column: "age", type: "bigint" }]);
  await db.query("update users set age = 1; select age from users");
  expect(await usage()).toMatchObject({ verdict: "unknown", statements: [], writes: [] });
});

test.each([
  [{ op: "renameTable", table: "users", to: "people" }, "select id from people", "select id from users", "users"],
  [{ op: "dropTable", table: "users" }, "select 'users'", "delete from users where id = 1", "users"],
  [{ ...RENAME, strategy: "alias" }, "update users set full_name = ''", "update users set name = ''", "users.name"],
  [
    {
      op: "replaceColumns",
      table: "users",
      add: [{ column: "months", type: "int", up: "age * 12" }],
      remove: [{ column: "age", down: "months / 12" }],
    },
    "insert into users (months) values (24); update users set months = 36",
    "select age from users",
    "users.age",
  ],
])("$op: the old release is told from the new", async (change, newer, older, use) => {
  const { db, usage } = await atGate([change]);
  await db.query(newer);
  expect(await usage()).toMatchObject(NOTHING);
  await db.query(older);
  expect(await usage()).toMatchObject({ verdict: "seen", statements: [{ uses: [use] }] });
});

test("a row that the new release moves to another partition is no old write", async () => {
  const setup = `create table users (id int primary key, name text) partition by range (id);
    create table low partition of users for values from (0) to (10); create table high partition of users default;
    insert into users values (1, 'one')`;
  const { db, usage } = await atGate([RENAME], { setup });
  await db.query("update users set id = 11");
  expect(await usage()).toMatchObject(NOTHING);
  await db.query("insert into low (id, name) values (2, 'two')");
  expect(await usage()).toMatchObject({ writes: [{ count: 1 }], statements: [{ uses: ["users.name"] }] });
});

test("a replica, hidden text, an eviction and a reset are each said, and do not shut the gate", async () => {
  const settings = { shared_preload_libraries: "pg_stat_statements", "pg_stat_statements.max": "100" };
  const server = await replicatedServer(settings);
  await server.admin("create extension pg_stat_statements");
  await server.query(USERS);
  await until(async () => (await server.admin("select from pg_stat_replication")).length > 0);
  const project = tempProject(server, { [ID]: { changes: [RENAME], gates: HOUR } });
  const bellows = project.bellows();
  await bellows.up();
  for (let width = 1; width <= 120; width++) await server.admin(`select ${Array(width).fill("now()")}`);
  await bellows.up();
  await server.admin("select pg_stat_statements_reset(); select name from users");
  const usage = (await bellows.up()).plans[0]?.evidence?.usage;
  expect(usage?.verdict).toBe("unknown");
  for (const word of ["replica", "pg_read_all_stats", "evicted", "was reset"])
    expect(String(usage?.unknowns)).toContain(word);

  project.writePlan(ID, { changes: [RENAME], gates: { "switch-reads": { quietFor: "10ms" } } });
  await bellows.up();
  expect((await project.run("approve", ID, "switch-reads")).stdout).toMatch(/approved.*Unknown: A replica/s);
});

test("an approval watches what comes next, and a straggler keeps the gate shut until it stops", async () => {
  const { db, project } = await atGate([RENAME], { gates: {} });
  const bellows = project.bellows({ watchMs: 400 });
  let straggling = true;
  const straggler = (async () => {
    while (straggling) await db.query("select name from users");
  })();
  const refusal = await bellows.approve(ID, "switch-reads").catch((error) => error);
  straggling = false;
  await straggler;
  expect(refusal).toMatchObject({ code: "gate_closed", exitCode: 3 });
  const [plan] = (await bellows.approve(ID, "switch-reads")).plans;
  expect(plan).toMatchObject({ approved: true, evidence: { obstacles: [], usage: { statements: [] } } });
  const { verdict, unknowns = [] } = plan?.evidence?.usage ?? {};
  expect(verdict).toBe(unknowns.some((text) => /evicted/.test(text)) ? "unknown" : "not-seen");
});
