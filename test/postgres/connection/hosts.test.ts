import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { Bellows } from "../../../src/index.js";
import { silentLogger } from "../../../src/logger.js";
import { Database } from "../../../src/postgres/connection/database.js";
import { tlsAttempts } from "../../../src/postgres/connection/tls.js";
import { freshDatabase } from "../../support/database.js";
import { tempFolder } from "../../support/folder.js";
import { ask, PGBOUNCER, pgbouncer } from "../../support/pgbouncer.js";
import { tempProject } from "../../support/project.js";

const USERS = "create table users (id int primary key, name text); insert into users values (1, 'a'), (2, 'b')";
const PLANS = { "1_rename": { changes: [{ op: "renameColumn", table: "users", from: "name", to: "full_name" }] } };
const RENAMED = "select table_schema from information_schema.columns where column_name = 'full_name'";

function open(url: string, password?: () => string | Promise<string>) {
  const database = new Database(url, silentLogger, false, { password });
  onTestFinished(() => database.close());
  return database;
}

describe("Prisma's URL", () => {
  const SETUP = `${USERS}; create schema "My ""app"", too"; set search_path = "My ""app"", too"; ${USERS}`;
  const schema = 'My "app", too';
  const query = new URLSearchParams({ schema, connection_limit: "1", pool_timeout: "0", pgbouncer: "true" });

  test("a plan is rehearsed and run in its schema", async () => {
    const db = await freshDatabase(`${SETUP}; alter table public.users drop name`);
    const bellows = tempProject({ url: `${db.url}?${query}` }, PLANS).bellows();
    expect(await bellows.rehearse()).toMatchObject({ ok: true });
    await bellows.up({ autoApprove: true });
    expect(await db.query(RENAMED)).toEqual([{ table_schema: schema }]);
  });

  test("a schema that is missing is refused, and named by doctor", async () => {
    const db = await freshDatabase(USERS);
    const bellows = tempProject({ url: `${db.url}?schema=Public` }, PLANS).bellows();
    const message = expect.stringContaining('"Public", which does not exist');
    await expect(bellows.up()).rejects.toMatchObject({ exitCode: 2, message });
    expect((await bellows.doctor()).findings).toContainEqual(expect.objectContaining({ level: "problem", message }));
    expect(await db.query(RENAMED)).toEqual([]);
  });

  test.each([
    ["public", ["app"]],
    ["app,public", ["app", "public"]],
  ])("with the search path %s in options, the path is %j", async (given, path) => {
    const db = await freshDatabase("create schema app");
    const database = open(`${db.url}?schema=app&options=-c%20search_path%3D${given}`);
    expect(await database.query("select current_schemas(false)::text[] as path")).toEqual([{ path }]);
  });

  test.skipIf(!PGBOUNCER)("the schema holds behind a pooler, and does not stay there", async () => {
    const url = await pgbouncer(await freshDatabase(SETUP), "pool_mode = transaction", "default_pool_size = 1");
    const sql = "select current_schema() as schema";
    expect(await open(`${url}&${query}`).forReading().query(sql)).toEqual([{ schema }]);
    expect(await ask(url, sql)).toEqual([{ schema: "public" }]);
  });

  test("sslcert is the root certificate, and sslaccept=strict checks it", () => {
    const sslcert = join(tempFolder(), "root.pem");
    writeFileSync(sslcert, "root");
    expect(tlsAttempts({ sslmode: "require", sslaccept: "strict", sslcert }, "db")).toMatchObject([
      { rejectUnauthorized: true, ca: Buffer.from("root") },
    ]);
  });
});

test("the application's type parsers and defaults change nothing", async () => {
  const db = await freshDatabase(USERS);
  const defaults = { ...pg.defaults };
  const oids = [...Object.values(pg.types.builtins), 1007, 1009, 1016];
  const parsers = oids.map((oid) => pg.types.getTypeParser(oid));
  try {
    for (const oid of oids) pg.types.setTypeParser(oid, () => "the application's");
    Object.assign(pg.defaults, { binary: true, query_timeout: 1, options: "-c search_path=nowhere" });
    const sql = "select $1::int8 as big, 1.5 as exact, to_timestamp(0) as at, '[1]'::jsonb as json, array['a'] as list";
    expect(await open(db.url).query(sql, [1])).toEqual([
      { big: "1", exact: "1.5", at: new Date(0), json: [1], list: ["a"] },
    ]);
    expect((await tempProject(db, PLANS).bellows().up({ autoApprove: true })).plans).toMatchObject([{ state: "done" }]);
  } finally {
    Object.assign(pg.defaults, defaults);
    for (const [at, oid] of oids.entries()) pg.types.setTypeParser(oid, parsers[at]);
  }
});

describe("the password option", () => {
  const stale = (url: string) => Object.assign(new URL(url), { password: "stale" }).href;

  test("is asked for at each login, and comes before the URL's", async () => {
    const db = await freshDatabase();
    let token = "owner";
    const database = open(stale(db.url), async () => token);
    const login = () => database.bareSession((session) => session.query("select"));
    await login();
    token = "expired";
    await expect(login()).rejects.toMatchObject({ message: expect.stringContaining("authentication failed") });
    token = "owner";
    await login();
  });

  test("serves a rehearsal and a backfill, from the config file", async () => {
    const db = await freshDatabase(USERS);
    const project = tempProject({ url: stale(db.url) }, PLANS);
    writeFileSync(join(project.dir, "bellows.config.mjs"), 'export default { password: async () => "owner" }');
    expect(await project.run("up")).toMatchObject({ code: 0 });
    const bellows = tempProject({ url: stale((await freshDatabase(USERS)).url) }, PLANS).bellows({ password: "owner" });
    expect(await bellows.rehearse()).toMatchObject({ ok: true });
  });

  test("a bad one is explained and never shown", async () => {
    const { url } = await freshDatabase();
    await expect(open(url, () => Promise.reject(new Error("no credentials"))).query("select")).rejects.toThrow(
      "the password function failed: no credentials",
    );
    await expect(open(url, () => ({ token: "hush" }) as never).query("select")).rejects.toThrow(/returned no text\.$/);
    expect(() => new Bellows({ databaseUrl: url, password: 5 as never })).toThrow("is not text");
    const bellows = tempProject({ url }).bellows({ password: "hush" });
    const error = await bellows.status().catch((thrown) => thrown);
    expect(error).toMatchObject({ code: "connection_failed" });
    expect(inspect([error, bellows], { depth: 12 })).not.toContain("hush");
  });
});
