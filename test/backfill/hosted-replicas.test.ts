// Mocks of what Aurora and Neon show in place of ordinary standbys.
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { readReplicas } from "../../src/backfill/health/replicas.js";
import { takeSample } from "../../src/engine/gates/evidence/sample.js";
import { Session } from "../../src/postgres/connection/session.js";
import { startEmbedded } from "../../src/postgres/embedded/server.js";
import { freshDatabase } from "../support/database.js";

const LIMITS = { ms: 1000, bytes: 1000, ignored: [] };
const SHAPES = [{ table: { schema: "public", name: "users" } }] as never;
const blindSpots = async (session: Session) =>
  (await session.trial(() => takeSample(session, SHAPES))).unknowns.filter((text) => /replica|reader/.test(text));

test("Aurora's readers count for lag, and as a blind spot", async () => {
  const db = await freshDatabase(`create table instances (server_id text, session_id text, replica_lag_in_msec real,
      last_update_timestamp timestamptz);
    insert into instances values ('writer', 'MASTER_SESSION_ID', null, null), ('gone', 'a', 9000, '2020-01-01')`);
  await db.admin(
    "create function pg_catalog.aurora_replica_status() returns setof instances language sql as 'table instances'",
  );
  const session = new Session(await db.connect());
  const lag = async (ignored: string[] = []) => (await readReplicas(session, { ...LIMITS, ignored }, null)).replicaLag;
  expect([(await lag()).state, await blindSpots(session)]).toEqual(["ok", []]);

  await db.query("insert into instances values ('near', 'b', 20, now()), ('far', 'c', 5000, now())");
  expect(await lag()).toMatchObject({ state: "holding", detail: 'the reader "far" is 5s behind (limit 1s)' });
  expect(await lag(["far"])).toMatchObject({ state: "ok", value: 20 });
  expect(await blindSpots(session)).toHaveLength(1);

  await db.admin("revoke all on function aurora_replica_status from public");
  expect([(await lag()).state, await blindSpots(session)]).toEqual(["unknown", [expect.stringContaining("denied")]]);
});

test("Neon's walproposer is no replica", async () => {
  const server = await startEmbedded({ binDir: process.env.TEST_POSTGRES_BIN });
  onTestFinished(() => server.stop());
  async function connect(url: URL | string) {
    const client = new pg.Client(String(url)).on("error", () => {});
    await client.connect();
    onTestFinished(() => client.end());
    return client;
  }
  await (await connect(server.url)).query("create role owner login password 'owner'");
  const session = new Session(
    await connect(Object.assign(new URL(server.url), { username: "owner", password: "owner" })),
  );
  const seen = async () => [
    (await readReplicas(session, LIMITS, null)).replicaLag.state,
    (await blindSpots(session)).length,
  ];
  await connect(`${server.url}?replication=database&application_name=walproposer`);
  expect(await seen()).toEqual(["ok", 0]);
  await connect(`${server.url}?replication=database&application_name=standby`);
  expect(await seen()).toEqual(["unknown", 1]);
});
