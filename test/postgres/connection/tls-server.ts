// A real server with TLS, whose certificate names `localhost` and not its address.
import { execFileSync } from "node:child_process";
import { appendFileSync, chownSync, copyFileSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { serverAccount } from "../../../src/postgres/embedded/account.js";
import { startEmbedded } from "../../../src/postgres/embedded/server.js";
import { ask } from "../../support/pgbouncer.js";
import { until } from "../../support/until.js";

const HBA = `hostssl all secure all scram-sha-256
hostnossl all plain all scram-sha-256
hostssl all certified all cert
host all trusted all trust
host all either,postgres all scram-sha-256`;

function makeCertificates(dir: string) {
  const openssl = (line: string) => execFileSync("openssl", line.split(" "), { cwd: dir, stdio: "pipe" });
  const subject = (name: string, commonName: string) =>
    `-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout ${name}.key -subj /CN=${commonName}`;
  for (const name of ["ca", "other"]) openssl(`req -x509 ${subject(name, name)} -days 2 -out ${name}.crt`);
  for (const [name, commonName] of Object.entries({ server: "localhost", client: "certified" })) {
    openssl(`req ${subject(name, commonName)} -out ${name}.csr`);
    openssl(`x509 -req -in ${name}.csr -CA ca.crt -CAkey ca.key -CAcreateserial -days 2 -out ${name}.crt`);
  }
  openssl("pkey -in client.key -aes256 -passout pass:open+sesame -out locked.key");
  writeFileSync(join(dir, "index"), "");
  writeFileSync(join(dir, "ca.cnf"), "[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\n");
  const authority = "ca -config ca.cnf -cert ca.crt -keyfile ca.key";
  openssl(`${authority} -revoke server.crt`);
  openssl(`${authority} -gencrl -crldays 2 -out revoked.crl`);
}

export async function startTlsServer() {
  const dir = mkdtempSync(join(tmpdir(), "bellows-tls-"));
  makeCertificates(dir);
  const server = await startEmbedded({ binDir: process.env.TEST_POSTGRES_BIN, settings: { fsync: "off" } });
  const data = join(server.dir, "data");
  const { uid = -1, gid = -1 } = serverAccount();
  for (const name of ["server.crt", "server.key", "ca.crt"]) {
    copyFileSync(join(dir, name), join(data, name));
    chownSync(join(data, name), uid, gid);
  }
  appendFileSync(join(data, "postgresql.conf"), "ssl = on\nssl_ca_file = 'ca.crt'\n");
  writeFileSync(join(data, "pg_hba.conf"), HBA);
  const roles = ["secure", "plain", "certified", "trusted", "either"];
  await ask(server.url, roles.map((role) => `create role ${role} login createdb password 'swordfish'`).join(";"));
  await ask(server.url, "create database app owner secure");
  await ask(server.url, "select pg_reload_conf()");
  await until(async () => (await ask(server.url, "show ssl"))[0].ssl === "on");
  return {
    /** Holds the certificates and their keys. */
    dir,
    port: new URL(server.url).port,
    async stop() {
      await server.stop();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
