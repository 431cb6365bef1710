import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { Database } from "../../src/db/database.js";
import { detectPooling } from "../../src/db/pooler.js";
import { serverAccount } from "../../src/embedded/account.js";
import { silentLogger } from "../../src/logger.js";
import { freshDatabase, type TestDatabase } from "../support/database.js";
import { tempFolder } from "../support/folder.js";
import { tempProject } from "../support/project.js";
import { tcpProxy } from "../support/proxy.js";
import { until } from "../support/until.js";

const PGBOUNCER = ["/usr/sbin/pgbouncer", "/usr/bin/pgbouncer", "/opt/homebrew/bin/pgbouncer"].find(existsSync);

async function detect(url: string) {
  const database = new Database(url, silentLogger);
  return detectPooling(database).finally(() => database.close());
}

async function pgbouncer(db: TestDatabase, ...settings: string[]) {
  const dir = tempFolder();
  chmodSync(dir, 0o777);
  const { hostname, port } = new URL(db.url);
  const lines = ["[databases]", `app = host=${hostname} port=${port} dbname=${db.name} user=owner password=owner`];
  lines.push("[pgbouncer]", `unix_socket_dir = ${dir}`, "auth_type = any", ...settings);
  writeFileSync(join(dir, "pgbouncer.ini"), lines.join("\n"));
  const child = spawn(PGBOUNCER ?? "", ["pgbouncer.ini"], { cwd: dir, stdio: "ignore", ...serverAccount() });
  const ended = once(child, "exit");
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });
  const url = `postgres://owner@localhost:6432/app?host=${dir}`;
  await until(() => ask(url, "select 1").catch(() => false));
  return url;
}

async function ask(url: string, sql: string) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

test("a direct connection and a TCP proxy are no pooler", async () => {
  const db = await freshDatabase();
  expect([await detect(db.url), await detect((await tcpProxy(db.url)).url)]).toEqual(["none", "none"]);
});

describe.skipIf(!PGBOUNCER)("PgBouncer", () => {
  test.each([
    ["transaction", "pool_mode = transaction"],
    ["transaction", "pool_mode = transaction\nserver_round_robin = 1"],
    ["transaction", "pool_mode = statement"],
    ["session", "pool_mode = session"],
  ])("is found to be in %s mode with %j, idle, busy and warm", async (mode, settings) => {
    const url = await pgbouncer(await freshDatabase(), settings);
    expect(await detect(url)).toBe(mode);
    const load = Promise.all([1, 2, 3, 4].map(() => ask(url, "select pg_sleep(0.1)")));
    expect(await detect(url)).toBe(mode);
    await load;
    expect(await detect(url)).toBe(mode);
    const { findings } = await tempProject({ url }).bellows().doctor();
    expect(findings.find(({ check }) => check === "pooler")?.level).toBe(mode === "session" ? "ok" : "problem");
  });

  test("keeps none of doctor's settings for the application", async () => {
    const url = await pgbouncer(await freshDatabase(), "pool_mode = transaction", "default_pool_size = 1");
    const settings =
      "select pg_backend_pid(), name, setting from pg_settings where source = 'session' and name <> 'application_name'";
    const before = await ask(url, settings);
    expect((await tempProject({ url }).bellows().doctor()).ok).toBe(false);
    expect(await ask(url, settings)).toEqual(before);
  });
});
