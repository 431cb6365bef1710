import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { measure } from "../../src/backfill/health/measure.js";
import type { Bellows } from "../../src/index.js";
import { storeReading } from "../../src/store/health.js";
import { eventsOf, RENAME, rename, setUp, statusOf } from "../engine/fixtures.js";
import { tempProject } from "../support/project.js";
import { replicatedServer } from "../support/standby.js";
import { until } from "../support/until.js";
import { fill, fixture, items, PLAN } from "./fixture.js";

const rowsDone = async (bellows: Bellows) => (await statusOf(bellows, RENAME)).progress?.rowsDone ?? 0;
const holdEvents = async (bellows: Bellows) =>
  (await eventsOf(bellows, RENAME)).filter((name) => name.startsWith("hold"));

function reads(bellows: Bellows, signal: string, state: string) {
  return until(async () => {
    const status = await statusOf(bellows, RENAME);
    return status.health?.[signal].state === state && status;
  }).then((status) => status || Promise.reject());
}

async function moves(bellows: Bellows) {
  const before = await rowsDone(bellows);
  await until(async () => (await rowsDone(bellows)) > before);
}

async function standsStill(bellows: Bellows, query) {
  await until(async () => (await query("select from bellows_queue.job where state = 'active'")).length === 0);
  const before = await rowsDone(bellows);
  await sleep(500);
  expect(await rowsDone(bellows)).toBe(before);
}

test("a paused standby and a stuck archive hold a backfill, and are unknown to a role that cannot read them", async () => {
  const server = await replicatedServer({ archive_mode: "on", archive_command: "false" });
  await server.query("create table users as select g as id, 'user' as name from generate_series(1, 20000) g");
  const backfill = { maxRowsPerSecond: 200, maxReplicaLag: "1s" };
  const bellows = tempProject(server, { [RENAME]: { ...rename(), backfill } }).bellows();
  await bellows.up({ detach: true });
  await bellows.startWorker();

  const blind = await reads(bellows, "replicaLag", "unknown");
  const unknown = { state: "unknown", value: null, detail: expect.stringContaining("GRANT pg_monitor TO owner") };
  expect(blind).toMatchObject({ holding: null, health: { replicaLagBytes: unknown, archiveBacklog: unknown } });
  await moves(bellows);

  await server.admin("grant pg_monitor to owner");
  await reads(bellows, "replicaLag", "ok");
  await server.standby("select pg_wal_replay_pause()");
  const held = await reads(bellows, "replicaLag", "holding");
  expect(held.holding?.reason).toMatch(/the standby "spare" is .*s behind \(limit 1s\)/);
  await standsStill(bellows, server.query);

  await bellows.tune(RENAME, { maxReplicaLag: "off", maxReplicaLagBytes: 100 });
  expect((await reads(bellows, "replicaLagBytes", "holding")).health?.replicaLag.state).toBe("off");
  await bellows.tune(RENAME, { ignoreReplicas: ["spare"] });
  await moves(bellows);
  await bellows.tune(RENAME, { reset: true });
  await reads(bellows, "replicaLag", "holding");
  await server.standby("select pg_wal_replay_resume()");
  await reads(bellows, "replicaLag", "ok");
  await moves(bellows);

  await server.admin("select pg_switch_wal()");
  await bellows.tune(RENAME, { maxArchiveBacklog: 0 });
  expect((await reads(bellows, "archiveBacklog", "holding")).holding?.reason).toContain("to be archived (limit 0)");
  await server.admin("alter system set archive_command = 'true'");
  await server.admin("select pg_reload_conf()");
  await reads(bellows, "archiveBacklog", "ok");
  await moves(bellows);
});

test("a probe holds a data migration in another process from its first row, and one that breaks is unknown", async () => {
  const { db, project, bellows } = await setUp({}, 5000);
  await db.query("create table load as select false as low; create sequence counter");
  const changes = [{ op: "backfill", table: "users", set: { name: "name || '!'" } }];
  const write = (probe: string) => project.writePlan(RENAME, { changes, backfill: { probe, maxRowsPerSecond: 200 } });
  for (const probe of ["select nothing from load", "nextval('counter') > 0", "true; drop table load"]) {
    write(probe);
    await expect(bellows.up(), probe).rejects.toMatchObject({ exitCode: 2 });
  }
  write("select low from load;");
  await bellows.up({ detach: true });
  const worker = project.start("worker");
  expect(await reads(bellows, "probe", "holding")).toMatchObject({ state: "running", progress: { rowsDone: 0 } });
  expect((await project.run("status")).stdout).toContain("Holding back: the probe is not true");
  expect(await rowsDone(bellows)).toBe(0);

  await db.query("alter table load rename low to calm");
  expect((await reads(bellows, "probe", "unknown")).holding).toBeNull();
  await moves(bellows);
  await db.query("alter table load rename calm to low");
  await reads(bellows, "probe", "holding");
  await standsStill(bellows, db.query);
  expect(await holdEvents(bellows)).toEqual(["hold-began", "hold-ended", "hold-began"]);

  worker.kill("SIGTERM");
  await worker.ended;
  await db.query("update bellows.walk_plans set health_at = health_at - interval '5 seconds'");
  expect(await statusOf(bellows, RENAME)).toMatchObject({ holding: null, health: null });
  await bellows.tune(RENAME, { probe: "off", maxRowsPerSecond: "off" });
  await bellows.up();
  expect(await db.query("select from users where name !~ '[0-9]!$'")).toEqual([]);
});

test("only sessions in line behind a batch count as waiters, and a flapping signal is announced five times", async () => {
  const f = await fixture(items(10));
  await f.start(fill);
  const read = () => f.db.session((session) => measure(session, { maxLockWaiters: 1 }, {}, null));
  const holder = await f.connect();
  await holder.query("begin; update items set new = 1");
  const waiters = [0, 1].map(async () => (await f.connect()).query("update items set old = '0' where id = 1"));
  const waiting = "pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
  await until(async () => (await f.query(`select from ${waiting}`)).length === 2);
  const calm = await read();
  expect(calm.health.lockWaiters).toMatchObject({ state: "ok", value: 0 });
  // What a batch does first.
  await holder.query("select from bellows.walk_ranges for no key update");
  const crowded = await read();
  expect(crowded.health.lockWaiters).toMatchObject({ state: "holding", value: 2, limit: 1 });
  await holder.query("commit");
  await Promise.all(waiters);

  const events: unknown[] = [];
  for (let flap = 0; flap < 40; flap++) events.push((await storeReading(f.db, PLAN, flap % 2 ? calm : crowded))?.event);
  const pairs = events.filter(Boolean).join(" ").split("hold-began hold-ended");
  expect(pairs.join("").trim()).toBe("");
  expect(pairs.length - 1).toBe(5);
});
