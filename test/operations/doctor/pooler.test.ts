import { describe, expect, test } from "vitest";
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

  test("keeps none of doctor's settings for the application", async () => {
    const url = await pgbouncer(await freshDatabase(), "pool_mode = transaction", "default_pool_size = 1");
    const settings =
      "select pg_backend_pid(), name, setting from pg_settings where source = 'session' and name <> 'application_name'";
    const before = await ask(url, settings);
    expect((await tempProject({ url }).bellows().doctor()).ok).toBe(false);
    expect(await ask(url, settings)).toEqual(before);
  });
});
