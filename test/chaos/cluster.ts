import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { runAs, serverAccount } from "../../src/postgres/embedded/account.js";
import { programPath } from "../../src/postgres/embedded/binaries.js";
import { type EmbeddedServer, startEmbedded } from "../../src/postgres/embedded/server.js";

const SETTINGS = { fsync: "on", synchronous_commit: "on", max_connections: 200, shared_buffers: "32MB" };
const RETRIES = 1200;

export function isDisconnect(error: unknown) {
  if (error instanceof pg.DatabaseError) return /^(08|57P0)/.test(error.code ?? "");
  return /ECONN|EPIPE|Connection terminated|not queryable/.test(String(error));
}

/** A server of the harness's own, which it may crash. */
export class Cluster {
  /** Rises before and after each fault that may end the application's sessions. */
  upsets = 0;
  private upsetting = 0;
  private restarted: Promise<unknown> = Promise.resolve();

  private constructor(private readonly server: EmbeddedServer) {}

  static async start() {
    const cluster = new Cluster(await startEmbedded({ settings: SETTINGS, binDir: process.env.TEST_POSTGRES_BIN }));
    await cluster.once("postgres", "create role owner login password 'owner'", "postgres");
    return cluster;
  }

  url(database: string, role = "owner") {
    const url = new URL(this.server.url);
    url.pathname = `/${database}`;
    if (role !== url.username) Object.assign(url, { username: role, password: role });
    return url.href;
  }

  async connect(database: string, config: pg.ClientConfig = {}, role = "owner") {
    const client = new pg.Client({ connectionString: this.url(database, role), application_name: "chaos", ...config });
    await client.on("error", () => {}).connect();
    return client;
  }

  async once(database: string, sql: string, role = "owner") {
    const client = await this.connect(database, {}, role);
    await client.query(sql).finally(() => client.end());
  }

  /** Makes a database afresh. The result reads it as the superuser, and waits out a restart. */
  async create(database: string, sql: string) {
    await this.once("postgres", `drop database if exists ${database} with (force)`, "postgres");
    await this.once("postgres", `create database ${database} owner owner`, "postgres");
    await this.once(database, sql);
    const pool = new pg.Pool({ connectionString: this.url(database, "postgres"), max: 3 });
    pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
    async function admin(text: string, values?: unknown[]) {
      for (let tries = 1; ; tries++) {
        try {
          return (await pool.query(text, values)).rows;
        } catch (error) {
          if (!isDisconnect(error) || tries === RETRIES) throw error;
          await sleep(100);
        }
      }
    }
    return { admin, close: () => pool.end() };
  }

  async upset(fault: () => Promise<unknown>) {
    this.upsets++;
    this.upsetting++;
    await fault().finally(() => {
      this.upsets++;
      this.upsetting--;
    });
  }

  /** Whether a fault can have ended a session that was opened at that count of `upsets`. */
  wasUpsetSince(upsets: number) {
    return this.upsetting > 0 || this.upsets > upsets;
  }

  /** Stops the server without a checkpoint or a flush of its WAL buffers, and starts it into crash recovery. */
  crash() {
    const { dir } = this.server;
    const [postgres = ""] = readFileSync(join(dir, "data/postmaster.opts"), "utf8").split(' "');
    const args = ["restart", "--pgdata=data", "--mode=immediate", "--wait", "--timeout=120", "-l", "server.log"];
    const restart = () => runAs(serverAccount(), dir, programPath(dirname(postgres), "pg_ctl"), args);
    this.restarted = this.restarted.then(() => this.upset(restart));
    return this.restarted;
  }

  stop() {
    return this.server.stop();
  }
}

export type Inspector = Awaited<ReturnType<Cluster["create"]>>;
