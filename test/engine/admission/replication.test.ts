import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { silentLogger } from "../../../src/logger.js";
import { type EmbeddedServer, startEmbedded } from "../../../src/postgres/embedded/server.js";
import { tempProject } from "../../support/project.js";
import { until } from "../../support/until.js";

let server: EmbeddedServer;
let databases = 0;

const urlOf = (database: string, login = {}) =>
  Object.assign(new URL(server.url), { pathname: `/${database}` }, login).href;

async function connect(url: string) {
  const client = new pg.Client(url).on("error", () => {});
  await client.connect();
  onTestFinished(() => client.end());
  return async (sql: string) => [await client.query(sql)].flat().at(-1)?.rows ?? [];
}

beforeAll(async () => {
  const settings = {
    fsync: "off",
    wal_level: "logical",
    wal_retrieve_retry_interval: "50ms",
    wal_writer_delay: "10ms",
    autovacuum_naptime: 1,
  };
  server = await startEmbedded({ settings, binDir: process.env.TEST_POSTGRES_BIN });
  const admin = new pg.Client(server.url);
  await admin.connect();
  await admin.query("create role owner login password 'owner'").finally(() => admin.end());
});
afterAll(() => server.stop());

async function database(schema: string) {
  const name = `d${++databases}`;
  await (await connect(server.url))(`create database ${name} owner owner`);
  const url = urlOf(name, { username: "owner", password: "owner" });
  const query = await connect(url);
  await query(schema);
  return { name, url, query, admin: await connect(urlOf(name)) };
}

async function replicated(schema: string, rows: string, published = "all tables") {
  const [pub, sub] = [
    await database(`${schema}; create table beats (id serial primary key)`),
    await database(`${schema}; create table beats (id int primary key)`),
  ];
  await pub.admin(
    `${rows}; create publication feed for ${published}; ${published === "all tables" ? "" : "alter publication feed add table beats"}`,
  );
  await pub.admin(`select pg_create_logical_replication_slot('${pub.name}', 'pgoutput')`);
  await sub.admin(
    `create subscription ${pub.name} connection '${urlOf(pub.name)}' publication feed with (create_slot = false)`,
  );
  onTestFinished(async () => void (await sub.admin(`alter subscription ${pub.name} disable`)));
  async function caughtUp() {
    await until(async () => (await sub.admin("select from pg_subscription_rel where srsubstate <> 'r'")).length === 0, {
      timeoutMs: 30_000,
    });
    const [{ id }] = await pub.query("insert into beats default values returning id");
    await until(async () => (await sub.query(`select from beats where id = ${id}`)).length > 0, { timeoutMs: 30_000 });
  }
  await caughtUp();
  const project = tempProject(pub);
  const bellows = project.bellows();
  const refresh = () => sub.admin(`alter subscription ${pub.name} refresh publication`);

  /** Runs a plan, and on the subscriber what `plan` prints. `writes` come at each gate and at the end. */
  async function follow(id: string, plan: object, writes: string[] = [], runner = bellows) {
    project.writePlan(id, plan);
    const { warnings } = (await bellows.plan(id)).plans[0];
    async function prepare(moment: string) {
      await caughtUp();
      const sql = warnings.find((warning) => warning.includes(`needs this. ${moment}`))?.replace(/.*\n/, "");
      if (sql) await sub.query(sql);
    }
    await prepare("Before `bellows up`");
    let { gate } = (await runner.up({ id })).plans[0];
    for (; gate; { gate } = (await bellows.up({ id })).plans[0]) {
      await pub.query(writes.shift() ?? "");
      await prepare(gate === "contract" ? "Just before you approve `contract`" : "Before you approve `switch-reads`");
      await pub.query(writes.shift() ?? "");
      await bellows.approve(id, gate, { force: true, reason: "The test writes both shapes" });
    }
    await pub.query(writes.shift() ?? "");
    await caughtUp();
    if (warnings.some((warning) => warning.includes("refresh publication"))) await refresh();
    await prepare("When the plan is done");
  }

  async function expectEqual(table: string) {
    await caughtUp();
    const contents = `select array(select to_jsonb(t) from ${table} t order by 1) as rows,
      array(select attname || ' ' || format_type(atttypid, atttypmod) from pg_attribute
        where attrelid = '${table}'::regclass and attnum > 0 and not attisdropped order by 1) as columns`;
    expect(await sub.query(contents)).toEqual(await pub.query(contents));
  }

  async function refusalOf(...changes: object[]) {
    project.writePlan("refused", { changes });
    const error = await bellows.plan("refused").catch((thrown) => thrown);
    project.writePlan("refused", { changes: [{ op: "sql", up: "select" }] });
    expect(error.code).toBe("plan_refused");
    return `${error.message} ${error.hint}`;
  }
  return { pub, sub, project, bellows, refresh, follow, expectEqual, refusalOf };
}

const on = (table: string, ...changes: object[]) => changes.map((change) => ({ table, ...change }));
const statementsIn = (hint: string) => hint.replace(/.*\n/, "");

test("under FOR ALL TABLES nothing of ours is made until the subscriber has it", async () => {
  const { pub, sub, project, bellows, refresh, follow, expectEqual } = await replicated(
    "create table users (id int primary key, nick text, age int)",
    "insert into users values (1, 'a', 1)",
  );
  const slug = { changes: on("users", { op: "addColumn", column: "slug", type: "text", up: "nick || now()" }) };
  project.writePlan("a", slug);
  const refused = await project.run("up", "--json");
  expect(refused.code).toBe(2);
  for (const command of [() => bellows.startWorker(), () => bellows.preDeploy()])
    await expect(command()).rejects.toMatchObject({ code: "subscribers_not_ready" });
  expect(await pub.query("select from pg_namespace where nspname like 'bellows%'")).toEqual([]);

  await sub.query(statementsIn(JSON.parse(refused.stdout).error.hint));
  await sub.query("alter table users add slug text");
  expect((await project.run("up", "--subscribers-ready")).code).toBe(0);
  await pub.query("insert into users (id, slug) values (2, 'named')");
  await refresh();
  await bellows.up({ autoApprove: true });
  await expectEqual("users");

  const archived = { archive: true, changes: on("users", { op: "dropColumn", column: "age" }) };
  project.writePlan("b", archived);
  const { code, hint } = await bellows.up().catch((error) => error);
  expect(code).toBe("subscribers_not_ready");
  expect(hint).not.toContain("bellows.plans");
  await sub.query(statementsIn(hint));
  await follow("b", archived, [], project.bellows({ subscribersReady: true }));
  await expectEqual("users");

  const columns = [{ column: "id", type: "int" }];
  await follow("c", { changes: on("tags", { op: "createTable", columns, primaryKey: ["id"] }) }, [
    "insert into tags values (1)",
  ]);
  await expectEqual("tags");
});

test("a subscriber that runs what `plan` prints follows an add, a rename, changes of type and a drop", async () => {
  const { follow, expectEqual, sub } = await replicated(
    `create type mood as enum ('ok', 'sad');
     create table users (id serial primary key, name text not null unique, nick text not null check (nick <> ''), flag text,
       admin int default 0, code varchar(2), mood mood default 'ok');
     create table drafts (id int primary key references users on delete cascade);
     create table log (line text); alter table log replica identity full`,
    `insert into users (name, nick, flag, admin) select 'n' || g, 'k', 'y', 5 from generate_series(1, 9) g;
     insert into drafts values (9); insert into log values ('a')`,
    "table users, drafts, log",
  );
  const changes = [
    ...on(
      "users",
      { op: "addColumn", column: "plan", type: "text", default: "'free'", nullable: false },
      { op: "renameColumn", from: "name", to: "full_name" },
      { op: "changeColumnType", column: "id", type: "bigint" },
      { op: "changeColumnType", column: "admin", type: "boolean", default: "false" },
      { op: "changeColumnType", column: "code", type: "varchar(9)" },
      { op: "dropColumn", column: "nick" },
      {
        op: "replaceColumns",
        add: [{ column: "on", type: "boolean", up: "flag = 'y'" }],
        remove: [{ column: "flag", down: `left("on"::text, 1)` }],
      },
    ),
    { op: "renameEnumValue", name: "mood", from: "ok", to: "fine" },
    { op: "backfill", table: "log", set: { line: "upper(line)" } },
  ];
  const write = (id: number, admin: string) =>
    `insert into users (full_name, code, admin) values ('w${id}', 'long', ${admin}); update users set admin = ${admin} where id = ${id}`;
  await follow("a", { changes }, [
    write(1, "7"),
    write(2, "0"),
    `${write(3, "false")}; ${write(4, "null")}`,
    write(5, "true"),
    write(6, "false"),
  ]);
  await expectEqual("users");
  await expectEqual("log");

  await follow("b", { changes: [{ op: "dropTable", table: "drafts" }] }, ["", "", "delete from users where id = 9"]);
  await expectEqual("users");
  expect(await sub.query("select to_regclass('drafts') as drafts")).toEqual([{ drafts: null }]);
});

test("a rollback after the switch says how a subscriber gets the values that were sent under the new name", async () => {
  const { pub, sub, project, expectEqual } = await replicated(
    "create table users (id int primary key, name text)",
    "insert into users values (1, 'a')",
    "table users",
  );
  const said: string[] = [];
  const bellows = project.bellows({ logger: { ...silentLogger, warn: (_, message) => void said.push(message) } });
  const run = (moment: string) => sub.query(statementsIn(said.findLast((each) => each.includes(moment))));
  project.writePlan("a", { changes: on("users", { op: "renameColumn", from: "name", to: "nick" }) });
  said.push(...(await bellows.plan()).plans[0].warnings);
  await run("Before `bellows up`");
  await bellows.up();
  await bellows.approve("a", "switch-reads");
  await bellows.up();
  await pub.query("update users set nick = 'new'");
  said.length = 0;
  await bellows.rollback({ id: "a" });
  await until(async () => (await sub.query("select from users where nick = 'new'")).length > 0);
  await run("If you roll back");
  await bellows.rollback({ id: "a", autoApprove: true });
  const extra = await sub.query("select attname from pg_attribute where attrelid = 'users'::regclass and attnum > 2");
  await sub.query(`alter table users ${extra.map(({ attname }) => `drop ${attname}`)}`);
  await expectEqual("users");
});

test("what no subscriber could follow is refused, with a way that one can", async () => {
  const { pub, sub, follow, expectEqual, refusalOf, bellows, project } = await replicated(
    "create table users (id int primary key, name text)",
    "insert into users values (1, 'a'), (2, 'b')",
    "table users",
  );
  const rename = (from: string, to: string, strategy = "copy") => ({
    op: "renameColumn",
    table: "users",
    from,
    to,
    strategy,
  });
  expect(await refusalOf(rename("name", "nick", "alias"))).toContain('strategy: "copy"');
  expect(
    await refusalOf({
      op: "changeColumnType",
      table: "users",
      column: "id",
      type: "text",
      up: "'u' || id",
      down: "substr(id, 2)::int",
    }),
  ).toContain("replaceColumns");
  expect(await refusalOf(rename("id", "key"))).toContain("replica identity full");
  await pub.query("alter table users replica identity full");
  const write = (id: number) => `insert into users values (${id}); update users set name = 'w${id}'`;
  await follow("a", { changes: [rename("id", "key")] }, [3, 4, 5, 6, 7].map(write));
  await expectEqual("users");

  if ((await pub.query("select where current_setting('server_version_num')::int >= 150000")).length > 0) {
    await pub.admin(
      "alter table users replica identity default; alter publication feed set table beats, users where (name <> '')",
    );
    expect(await refusalOf(rename("name", "nick"))).toContain("row filter");
    await pub.admin("alter publication feed set table beats, users (key, name)");
    expect(await refusalOf(rename("name", "nick"))).toContain("without a column list");
    await pub.admin("alter publication feed set table beats, users where (key > 0)");
    await follow("b", { changes: [rename("name", "nick")] }, ["", "", "update users set nick = 'z' where key = 1"]);
    await expectEqual("users");
  }

  expect(await refusalOf({ op: "renameTable", table: "users", to: "people" })).toContain("`sql` change");
  project.writePlan("c", {
    changes: [{ op: "sql", up: "alter table users rename to people", allow: ["breaking-rename"] }],
  });
  await bellows.up({ id: "c" });
  await pub.query("insert into people values (8)");
  await sub.query("alter table users rename to people");
  await expectEqual("people");
});

// It is here for the server of its own, on which autovacuum comes at once.
test("an anti-wraparound vacuum is named as the blocker, with a way past it", async () => {
  const db =
    await database(`create table users (id int) with (autovacuum_enabled = off, autovacuum_freeze_max_age = 100000,
    autovacuum_vacuum_cost_delay = 100, autovacuum_vacuum_cost_limit = 1); insert into users select generate_series(1, 100000)`);
  await db.admin(`alter database ${db.name} set deadlock_timeout = '50ms'; set synchronous_commit = off`);
  await db.admin("do $$ begin for i in 0..100000 loop perform txid_current(); commit; end loop; end $$");
  await until(
    async () => (await db.admin("select from pg_stat_progress_vacuum where relid = 'users'::regclass")).length > 0,
  );
  const project = tempProject(db, { p: { changes: on("users", { op: "addColumn", column: "age", type: "int" }) } });
  const { message, hint } = await project
    .bellows({ lockDeadlineMs: 1 })
    .up()
    .catch((error) => error);
  expect(message).toContain("blocked by an anti-wraparound vacuum of users");

  const [vacuum, cancel] = [...hint.matchAll(/`(.*?)`/g)].map(([, sql]) => sql);
  const vacuumed = db.query(vacuum);
  await until(
    async () => (await db.admin("select from pg_locks where relation = 'users'::regclass and not granted")).length > 0,
  );
  await db.admin(cancel);
  await vacuumed;
  expect((await project.bellows().up()).plans[0].state).toBe("done");
});

test("a publication of all tables sends no row of what a rollback archives", async () => {
  const db = await database("create table users (id int primary key, name text); insert into users values (1, 'a')");
  await db.admin("create publication everything for all tables");
  const changes = [
    { op: "addColumn", table: "users", column: "bio", type: "text" },
    { op: "renameColumn", table: "users", from: "name", to: "title" },
  ];
  const bellows = tempProject(db, { p: { changes } }).bellows({ subscribersReady: true });
  await bellows.up();
  await db.query("update users set bio = 'b'");
  await db.admin(`select pg_create_logical_replication_slot('${db.name}', 'pgoutput', true)`);
  const [{ kept }] = (await bellows.rollback({ id: "p" })).plans;
  expect(await db.query(`select bio from ${kept[0].table}`)).toEqual([{ bio: "b" }]);
  const sent = await db.admin(
    `select encode(data, 'escape') as text from pg_logical_slot_get_binary_changes('${db.name}', null, null,
       'proto_version', '1', 'publication_names', 'everything') where get_byte(data, 0) = ascii('R')`,
  );
  expect(sent.map(({ text }) => text).join()).toContain("plans");
  expect(sent.filter(({ text }) => /bellows_archive/.test(text))).toEqual([]);
});
