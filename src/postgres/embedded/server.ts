import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { appendFile, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { BellowsError, messageOf } from "../../errors.js";
import { type Account, runAs, serverAccount, succeeds } from "./account.js";
import { handOver, packagedBinDir, programPath } from "./binaries.js";
import { type Janitor, startJanitor } from "./janitor.js";

export interface EmbeddedOptions {
  /** Entries for postgresql.conf. */
  readonly settings?: Readonly<Record<string, string | number>>;
  /** A folder with `initdb`, `pg_ctl` and `postgres`, in place of the packaged ones. */
  readonly binDir?: string;
}

export interface EmbeddedServer {
  /** Connects as the superuser. */
  readonly url: string;
  /** Holds the data and `server.log`. */
  readonly dir: string;
  /** Stops the server and deletes its data. The end of this process does the same. */
  stop(): Promise<void>;
}

const START_ATTEMPTS = 3;

/** Starts a throwaway PostgreSQL on a free loopback port. */
export async function startEmbedded(options: EmbeddedOptions = {}): Promise<EmbeddedServer> {
  const account = serverAccount();
  let janitor: Janitor | undefined;
  try {
    const dir = await makeServerDir(account);
    janitor = startJanitor(account, dir);
    const password = randomBytes(16).toString("hex");
    await writeFile(join(dir, "password"), password, { mode: 0o600 });
    await handOver(account, dir);
    const binDir = options.binDir ? resolve(options.binDir) : await packagedBinDir(account, dir);
    janitor.stopWith([programPath(binDir, "pg_ctl"), "stop", "--pgdata=data", "--mode=immediate"]);
    await runAs(account, dir, programPath(binDir, "initdb"), [
      ...["--pgdata=data", "--username=postgres", "--pwfile=password", "--auth=scram-sha-256"],
      ...["--encoding=UTF8", "--locale=C", "--no-sync"],
    ]);
    const port = await listen(account, dir, binDir, options);
    return { url: `postgres://postgres:${password}@127.0.0.1:${port}/postgres`, dir, stop: janitor.clean };
  } catch (cause) {
    await janitor?.clean();
    if (cause instanceof BellowsError) throw cause;
    throw new BellowsError(
      "embedded_unavailable",
      `The embedded PostgreSQL did not start: ${messageOf(cause).trim()}`,
      "It needs a temporary folder (TMPDIR) in which programs may run, and glibc on Linux.",
      { cause },
    );
  }
}

async function makeServerDir(account: Account): Promise<string> {
  // Root's TMPDIR may be closed to the server's account.
  const open = account.uid === undefined || (await succeeds(runAs(account, "/", "test", ["-x", tmpdir()])));
  return mkdtemp(join(open ? resolve(tmpdir()) : "/tmp", "bellows-postgres-"));
}

/** Another program can take the port between our probe and the server's bind, so that failure is tried again. */
async function listen(account: Account, dir: string, binDir: string, options: EmbeddedOptions): Promise<number> {
  const logFile = join(dir, "server.log");
  for (let attempt = 1; ; attempt++) {
    const port = await freePort();
    const settings = { ...options.settings, listen_addresses: "127.0.0.1", unix_socket_directories: "", port };
    await appendFile(join(dir, "data", "postgresql.conf"), Object.entries(settings).map(settingLine).join(""));
    try {
      await runAs(account, dir, programPath(binDir, "pg_ctl"), ["start", "--pgdata=data", "--wait", "-l", logFile]);
      return port;
    } catch (error) {
      const log = await readFile(logFile, "utf8").catch(() => messageOf(error));
      if (attempt === START_ATTEMPTS || !log.includes("could not bind")) throw new Error(log, { cause: error });
      await rm(logFile);
    }
  }
}

function settingLine([name, value]: [string, string | number]): string {
  return `${name} = '${String(value).replace(/['\\]/g, "$&$&")}'\n`;
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}
