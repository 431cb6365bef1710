import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { onTestFinished } from "vitest";
import { serverAccount } from "../../src/postgres/embedded/account.js";
import type { TestDatabase } from "./database.js";
import { tempFolder } from "./folder.js";
import { until } from "./until.js";

export const PGBOUNCER = ["/usr/sbin/pgbouncer", "/usr/bin/pgbouncer", "/opt/homebrew/bin/pgbouncer"].find(existsSync);

/** A PgBouncer of the test's own in front of the database, and the URL that leads through it. */
export async function pgbouncer(db: TestDatabase, ...settings: string[]) {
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

/** Runs one query on a connection of its own. */
export async function ask(url: string, sql: string) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}
