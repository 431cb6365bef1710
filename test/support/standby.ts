import { appendFile, cp, mkdtemp, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import pg from "pg";
import { onTestFinished } from "vitest";
import { runAs, serverAccount } from "../../src/postgres/embedded/account.js";
import { handOver, programPath } from "../../src/postgres/embedded/binaries.js";
import { startJanitor } from "../../src/postgres/embedded/janitor.js";
import { freePort, startEmbedded } from "../../src/postgres/embedded/server.js";

async function connect(url: URL | string) {
  const client = new pg.Client(String(url)).on("error", () => {});
  await client.connect();
  onTestFinished(() => client.end());
  return async (sql: string) => [await client.query(sql)].flat().at(-1)?.rows ?? [];
}

/** A primary of the test's own, and a standby that streams from a copy of it. `url` is that of a plain role. */
export async function replicatedServer(settings: Record<string, string>) {
  const server = await startEmbedded({
    settings: { fsync: "off", ...settings },
    binDir: process.env.TEST_POSTGRES_BIN,
  });
  onTestFinished(() => server.stop());
  const admin = await connect(server.url);
  await admin("create role owner login password 'owner'; alter database postgres owner to owner");
  await admin("grant create on schema public to owner");
  const [{ setting: binDir }] = await admin("select setting from pg_config where name = 'BINDIR'");
  const pgCtl = programPath(binDir, "pg_ctl");

  const account = serverAccount();
  const dir = await mkdtemp(join(dirname(server.dir), "bellows-postgres-"));
  const janitor = startJanitor(account, dir);
  janitor.stopWith([pgCtl, "stop", "--pgdata=data", "--mode=immediate"]);
  onTestFinished(() => janitor.clean());
  const data = join(dir, "data");
  await admin("select pg_create_physical_replication_slot('spare', true)");
  // An idle server's files can be copied as they lie: the copy recovers as after a crash.
  await admin("checkpoint");
  await cp(join(server.dir, "data"), data, { recursive: true });
  await Promise.all(["postmaster.pid", "pg_replslot/spare"].map((name) => rm(join(data, name), { recursive: true })));
  await writeFile(join(data, "standby.signal"), "");
  const port = await freePort();
  await appendFile(
    join(data, "postgresql.conf"),
    `port = ${port}\nprimary_slot_name = 'spare'\nprimary_conninfo = '${server.url}?application_name=spare'\n`,
  );
  await handOver(account, dir);
  await runAs(account, dir, pgCtl, ["start", "--pgdata=data", "--wait", "-l", "server.log"]);

  const url = Object.assign(new URL(server.url), { username: "owner", password: "owner" }).href;
  const standby = await connect(Object.assign(new URL(server.url), { port }));
  return { url, admin, standby, query: await connect(url) };
}
