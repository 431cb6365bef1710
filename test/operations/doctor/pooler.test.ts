import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { silentLogger } from "../../../src/logger.js";
import { Database } from "../../../src/postgres/connection/database.js";
import { freshDatabase } from "../../support/database.js";
import { ask, PGBOUNCER, pgbouncer } from "../../support/pgbouncer.js";
import { tempProject } from "../../support/project.js";
import { tcpProxy } from "../../support/proxy.js";

async function detect(url: string) {
  const database = new Database(url, silentLogger);
  return database.pooling().finally(() => database.close());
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

  test.each([
    ["transaction", 2],
    ["transaction", 5],
    ["session", 2],
  ])("is found to be in %s mode as %i processes behind one address, and keeps nothing", async (mode, count) => {
    const db = await freshDatabase();
    const size = `default_pool_size = ${mode === "session" ? 2 : 1}`;
    const urls = await Promise.all(Array.from({ length: count }, () => pgbouncer(db, `pool_mode = ${mode}`, size)));
    let turn = 0;
    const balancer = createServer((near) => {
      const far = connect(`${new URL(urls[turn++ % count] ?? "").searchParams.get("host")}/.s.PGSQL.6432`);
      near
        .on("error", () => far.destroy())
        .pipe(far.on("error", () => near.destroy()))
        .pipe(near);
    });
    await once(balancer.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void balancer.close());
    const settings = () => Promise.all(urls.map((url) => ask(url, "select name, setting from pg_settings")));
    const before = await settings();
    expect(await detect(`postgres://owner@127.0.0.1:${(balancer.address() as AddressInfo).port}/app`)).toBe(mode);
    expect(await settings()).toEqual(before);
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
