import { spawnSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, beforeEach, expect, inject, test, vi } from "vitest";
import { silentLogger } from "../../../src/logger.js";
import { Database } from "../../../src/postgres/connection/database.js";
import { ID, USERS } from "../../compiler/harness.js";
import { tempFolder } from "../../support/folder.js";
import { ask } from "../../support/pgbouncer.js";
import { tempProject } from "../../support/project.js";
import { startTlsServer } from "./tls-server.js";

const WAY = "select case when ssl then 'tls' else 'plain' end as way from pg_stat_ssl where pid = pg_backend_pid()";
const HAS_PSQL = spawnSync("psql", ["--version"]).status === 0;

let server: Awaited<ReturnType<typeof startTlsServer>>;
beforeAll(async () => {
  server = await startTlsServer();
});
afterAll(() => server?.stop());
beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith("PG")) vi.stubEnv(name, undefined);
  vi.stubEnv("HOME", tempFolder());
});
afterEach(() => void vi.unstubAllEnvs());

const withFiles = (text: string) => text.replace(/\w+\.(crt|key|crl)/g, (name) => join(server.dir, name));

function urlOf(who: string, query: string) {
  const [role, host = "localhost"] = who.split("@");
  return `postgres://${role}:swordfish@${host}:${server.port}/app${query && `?${withFiles(query)}`}`;
}

/** "tls", "plain", or the error. */
async function connect(url: string): Promise<string> {
  const db = new Database(url, silentLogger);
  const outcome = await db.query(WAY).then(
    ([row]) => row?.way,
    (error) => `${error.code}: ${error.message} ${error.hint}`,
  );
  await db.close();
  return outcome;
}

/** A pattern stands for a failure. Where psql is installed, it must agree. */
async function expectLikePsql(url: string, expected: string | RegExp) {
  expect(await connect(url)).toEqual(typeof expected === "string" ? expected : expect.stringMatching(expected));
  if (!HAS_PSQL) return;
  const { stdout, stderr } = spawnSync("psql", ["-XAtwc", WAY, url], { encoding: "utf8" });
  expect(stdout.trim(), stderr).toBe(typeof expected === "string" ? expected : "");
}

test.each<[string, string, string | RegExp]>([
  ["either", "", "tls"],
  ["plain", "", "plain"],
  ["either", "sslmode=disable", "plain"],
  ["secure", "sslmode=disable", /no encryption.*pg_hba/],
  ["either", "sslmode=allow", "plain"],
  ["secure", "sslmode=allow", "tls"],
  ["either", "sslmode=prefer&sslrootcert=other.crt", "plain"],
  ["either", "sslmode=require", "tls"],
  ["either", "sslmode=require&sslrootcert=missing.crt", "tls"],
  ["either", "sslmode=require&sslrootcert=other.crt", /certificate.*sslrootcert/],
  ["plain", "sslmode=require", /pg_hba/],
  ["plain", "ssl=true", /pg_hba/],
  ["either", "sslmode=verify-ca", /invalid_config.*root\.crt does not exist/],
  ["either@127.0.0.1", "sslmode=verify-ca&sslrootcert=ca.crt", "tls"],
  ["either", "sslmode=verify-ca&sslrootcert=other.crt", /certificate.*sslrootcert/],
  ["either", "sslmode=verify-ca&sslrootcert=ca.crt&sslcrl=revoked.crl", /revoked/],
  ["either", "sslmode=verify-full", /sslrootcert=system/],
  ["either", "sslmode=verify-full&sslrootcert=ca.crt", "tls"],
  ["either@127.0.0.1", "sslmode=verify-full&sslrootcert=ca.crt", /does not match.*verify-ca/],
  ["either", "sslmode=verify-full&sslrootcert=system", /connection_failed.*certificate/],
  ["either", "sslmode=required", /invalid_config.*verify-full/],
  ["certified", "sslcert=client.crt&sslkey=client.key", "tls"],
  ["certified", "sslcert=client.crt&sslkey=locked.key&sslpassword=open+sesame", "tls"],
  ["certified", "sslmode=require&sslcert=client.crt&sslkey=locked.key&sslpassword=no", /needs sslpassword/],
  ["certified", "sslmode=require&sslcert=client.crt", /Cannot read the file of sslkey/],
  ["certified", "", /valid client certificate.*sslcert/],
  ["either", "sslmode=require&channel_binding=require", "tls"],
  ["either", "sslmode=disable&channel_binding=require", /does not use channel binding/],
  ["trusted", "channel_binding=require", /does not use channel binding/],
])("%s with %j: %s", (who, query, expected) => expectLikePsql(urlOf(who, query), expected));

test("the variables apply, and the URL overrides each alone", async () => {
  vi.stubEnv("PGSSLMODE", "verify-full").stubEnv("PGSSLROOTCERT", withFiles("ca.crt"));
  vi.stubEnv("PGSSLCERT", withFiles("client.crt")).stubEnv("PGSSLKEY", withFiles("client.key"));
  await expectLikePsql(urlOf("certified", ""), "tls");
  await expectLikePsql(urlOf("certified@127.0.0.1", ""), /does not match/);
  await expectLikePsql(urlOf("certified@127.0.0.1", "sslmode=verify-ca"), "tls");
});

test("the files in ~/.postgresql apply", async () => {
  const files = { "ca.crt": "root.crt", "client.crt": "postgresql.crt", "client.key": "postgresql.key" };
  for (const [from, to] of Object.entries(files)) cpSync(withFiles(from), join(`${process.env.HOME}/.postgresql`, to));
  await expectLikePsql(urlOf("certified", "sslmode=verify-full"), "tls");
});

test.skipIf(process.env.TEST_DATABASE_URL)("a server without TLS is used, unless TLS is required", async () => {
  await expectLikePsql(inject("adminUrl"), "plain");
  await expectLikePsql(`${inject("adminUrl")}?sslmode=require`, /does not support SSL.*sslmode=prefer/);
});

test("what psql reads and Bellows cannot is refused by name", async () => {
  for (const query of ["service=x", "hostaddr=127.0.0.1", "dbname=x", "gssencmode=require", "host=localhost,localhost"])
    expect(await connect(urlOf("either", query))).toMatch(/^invalid_config: psql supports/);
  expect(await connect(urlOf("either@localhost:1,localhost", ""))).toMatch(/several hosts/);
});

test("a rehearsal and a backfill run where only TLS is admitted", async () => {
  await ask(urlOf("secure", "sslmode=no-verify"), USERS);
  vi.stubEnv("PGSSLMODE", "verify-full").stubEnv("PGSSLROOTCERT", withFiles("ca.crt"));
  const changes = [{ op: "addColumn", table: "users", column: "loud", type: "text", up: "upper(name)" }];
  const bellows = tempProject({ url: urlOf("secure", "") }, { [ID]: { changes } }).bellows();
  expect(await bellows.rehearse({ sample: 5 })).toMatchObject({ ok: true, copy: { server: "source" } });
  expect(await bellows.rehearse({ sample: 0, embedded: true })).toMatchObject({ ok: true });
  expect((await bellows.up({ autoApprove: true })).plans).toMatchObject([{ state: "done" }]);
});
