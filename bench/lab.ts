// A throwaway server, the table under test, and the measurements that every method shares.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import type { PlanInput } from "../src/plan/schema.js";
import { startEmbedded } from "../src/postgres/embedded/server.js";

const CLI = join(import.meta.dirname, "../dist/cli/main.js");

const KEYS = { bigint: "n", uuid: "md5('key' || n)::uuid" } as const;

export interface Table {
  readonly key?: keyof typeof KEYS;
  readonly rows: number;
}

export interface Figures {
  readonly seconds: number;
  readonly walMb: number;
  /** The size of the table and its indexes, as a multiple of what it was. */
  readonly growth: number;
}

export interface Trial {
  readonly client: pg.Client;
  measure(run: () => Promise<unknown>): Promise<Figures>;
}

export interface Lab {
  readonly version: string;
  connect(): Promise<pg.Client>;
  /** Runs the built command. Resolves to its peak memory in MB, where the system tells it. */
  bellows(...args: string[]): Promise<number | null>;
  /** Gives `work` a fresh copy of the table, after a checkpoint, and a function that measures what it does. */
  trial<T>(table: Table, work: (trial: Trial) => Promise<T>): Promise<T>;
  writePlan(plan: PlanInput): Promise<void>;
  close(): Promise<void>;
}

/** About 200 bytes a row, with a primary key and three more indexes. */
const seed = (key: keyof typeof KEYS, rows: number): string => `
  create table items (id ${key} not null, account int not null, created_at timestamptz not null, email text not null,
    name text not null, visits int not null default 0, note text not null);
  insert into items select ${KEYS[key]}, abs(hashint4(n)) % 50000, timestamptz '2026-01-01' + n * interval '1 second',
    left(md5(n::text), 12) || '@example.com', 'Item ' || n, 0, repeat(md5(n::text), 3) from generate_series(1, ${rows}) n;
  alter table items add primary key (id);
  create index on items (account); create index on items (created_at); create index on items (email)`;

export async function firstRow<Row extends pg.QueryResultRow>(client: pg.Client, sql: string): Promise<Row> {
  const [row] = (await client.query<Row>(sql)).rows;
  if (!row) throw new Error(`No row came back from: ${sql}`);
  return row;
}

export async function timed(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1000;
}

export async function openLab(): Promise<Lab> {
  const server = await startEmbedded({
    binDir: process.env.BENCH_POSTGRES_BIN,
    settings: { shared_buffers: "1GB", max_wal_size: "8GB" },
  });
  const cwd = await mkdtemp(join(tmpdir(), "bellows-bench-"));
  await mkdir(join(cwd, "plans"));
  const urlOf = (database: string): string =>
    Object.assign(new URL(server.url), { pathname: database, username: "owner", password: "owner" }).href;
  const admin = new pg.Client(server.url);
  await admin.connect();
  await admin.query("create role owner login password 'owner'");
  const { server_version: version } = await firstRow<{ server_version: string }>(admin, "show server_version");
  const seeded = new Set<string>();

  async function connect(database = "trial"): Promise<pg.Client> {
    const client = new pg.Client(urlOf(database));
    await client.connect();
    return client;
  }

  async function bellows(...args: string[]): Promise<number | null> {
    const child = spawn(process.execPath, [CLI, ...args], {
      cwd,
      env: { ...process.env, DATABASE_URL: urlOf("trial") },
      stdio: ["ignore", "ignore", "pipe"],
    });
    let errors = "";
    let peak: number | null = null;
    child.stderr.on("data", (text: Buffer) => {
      errors += text;
    });
    const watch = setInterval(async () => {
      const kilobytes = /VmHWM:\s+(\d+)/.exec(await readFile(`/proc/${child.pid}/status`, "utf8").catch(() => ""))?.[1];
      if (kilobytes) peak = Number(kilobytes) / 1024;
    }, 250);
    const [code]: unknown[] = await once(child, "close");
    clearInterval(watch);
    if (code !== 0) throw new Error(`bellows ${args.join(" ")} ended with ${code}: ${errors}`);
    return peak;
  }

  async function trial<T>({ key = "bigint", rows }: Table, work: (trial: Trial) => Promise<T>): Promise<T> {
    const template = `seed_${key}_${rows}`;
    if (!seeded.has(template)) {
      await admin.query(`create database ${template} owner owner`);
      const client = await connect(template);
      await client.query(seed(key, rows));
      await client.query("vacuum analyze items");
      await client.end();
      seeded.add(template);
    }
    const strategy = Number.parseInt(version, 10) >= 15 ? "strategy file_copy" : "";
    await admin.query(`create database trial template ${template} owner owner ${strategy}`);
    const client = await connect();
    const state = (): Promise<{ size: number; wal: number }> =>
      firstRow(
        client,
        "select pg_total_relation_size('items')::float8 as size, (pg_current_wal_insert_lsn() - '0/0')::float8 as wal",
      );
    async function measure(run: () => Promise<unknown>): Promise<Figures> {
      await admin.query("checkpoint");
      const before = await state();
      const seconds = await timed(run);
      const after = await state();
      return { seconds, walMb: (after.wal - before.wal) / 2 ** 20, growth: after.size / before.size };
    }
    try {
      return await work({ client, measure });
    } finally {
      await client.end();
      await admin.query("drop database trial with (force)");
    }
  }

  return {
    version,
    connect,
    bellows,
    trial,
    writePlan: (plan) => writeFile(join(cwd, "plans", "20260101000000_bench.json"), JSON.stringify(plan)),
    async close() {
      await admin.end();
      await Promise.all([server.stop(), rm(cwd, { recursive: true })]);
    },
  };
}
