import { expect, onTestFinished, test } from "vitest";
import { tryLock, unlock } from "../../../src/postgres/connection/advisory-lock.js";
import { Database } from "../../../src/postgres/connection/database.js";
import { isConnectionLost } from "../../../src/postgres/connection/pg-error.js";
import { openWire } from "../../chaos/wire.js";
import { freshDatabase } from "../../support/database.js";
import { until } from "../../support/until.js";
import { RENAME, rename, setUp } from "../fixtures.js";

const quiet = { debug() {}, info() {}, warn() {}, error() {} };

function open(url: string) {
  const database = new Database(url, quiet);
  onTestFinished(() => database.close());
  return database;
}

// One test, since each part waits for the same timeouts.
test("a half-open connection fails and frees its lock, while a quiet holder and a long query carry on", async () => {
  const db = await freshDatabase();
  const wire = await openWire(db.url, async ({ link, text }) => {
    if (text.includes("'into the void'")) link.silence();
  });
  onTestFinished(wire.close);
  const direct = open(db.url);
  const isFree = async (key: number) => (await db.query("select pg_try_advisory_xact_lock($1) as is", [key]))[0]?.is;

  await direct.session(async (holder) => {
    expect(await tryLock(holder, "1")).toBe(true);
    const long = direct.query("select 'answered' as word from pg_sleep(12)");
    const lost = open(wire.url).session(async (session) => {
      expect(await tryLock(session, "2")).toBe(true);
      await session.query("select 'into the void'");
    });
    await expect(lost).rejects.toSatisfy(isConnectionLost);
    await until(() => isFree(2), { intervalMs: 250 });
    expect(await long).toEqual([{ word: "answered" }]);
    expect(await isFree(1)).toBe(false);
    await unlock(holder, "1");
    expect(await holder.query("show idle_session_timeout")).toEqual([{ idle_session_timeout: "0" }]);
  });
});

test("a driver that has lost the plan's lock starts no backfill", async () => {
  const { db, project } = await setUp({ [RENAME]: rename() });
  let isCut = false;
  const wire = await openWire(db.url, async ({ text }) => {
    if (isCut || !text.includes("insert into bellows.walks ")) return;
    isCut = true;
    await db.query(`select pg_terminate_backend(pid, 30000) from pg_locks join pg_database d on d.oid = database
      where locktype = 'advisory' and datname = current_database()`);
  });
  onTestFinished(wire.close);
  await expect(project.bellows({ databaseUrl: wire.url }).up()).rejects.toMatchObject({ code: "connection_failed" });
  expect(isCut).toBe(true);
  expect(await db.query("select from bellows.walks")).toEqual([]);
});
