// One rename in many small schemas, with two workers and the server's default settings. Run `npm run build` first.
// npx jiti bench/tenants.ts [TENANTS...] [--statements]
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import pg from "pg";
import { watching } from "../src/engine/waiting.js";
import { startEmbedded } from "../src/postgres/embedded/server.js";
import { firstRow, timed } from "./lab.js";

const CLI = join(import.meta.dirname, "../dist/cli/main.js");
const ROWS = 100;
const WORKERS = 2;
const PLAN = {
  schemas: { query: "select nspname from pg_namespace where nspname like 'tenant%' order by 1" },
  changes: [{ op: "renameColumn", table: "users", from: "name", to: "full_name" }],
};
const REPORT_PEAK = `process.on("exit", () => require("node:fs").writeFileSync(process.pid + ".peak", String(process.resourceUsage().maxRSS)));`;

const { values, positionals } = parseArgs({ allowPositionals: true, options: { statements: { type: "boolean" } } });
const sizes = positionals.length > 0 ? positionals.map(Number) : [100, 1000];
if (!sizes.every((size) => Number.isInteger(size) && size > 0)) throw new Error("Give whole numbers of tenants.");

const tenant = (name: string): string => `create schema ${name};
  create table ${name}.users (id bigint generated always as identity primary key, email text not null unique, name text not null);
  create table ${name}.orders (id bigint primary key, user_id bigint not null references ${name}.users, total numeric);
  insert into ${name}.users (email, name) select n || '@example.com', 'User ' || n from generate_series(1, ${ROWS}) n`;

interface Command {
  /** Its peak memory in MB. */
  readonly ended: Promise<number>;
  stop(): void;
}

function start(cwd: string, url: string, args: readonly string[]): Command {
  const env = { DATABASE_URL: url };
  const child = spawn(process.execPath, ["--require", "./peak.cjs", CLI, ...args], { cwd, env });
  let errors = "";
  child.stdout.resume();
  child.stderr.on("data", (text: Buffer) => {
    errors = `${errors}${text}`.slice(-4000);
  });
  const ended = once(child, "close").then(([code]: unknown[]) => {
    if (code !== 0) throw new Error(`bellows ${args.join(" ")} ended with ${code}: ${errors}`);
    return Number(readFileSync(join(cwd, `${child.pid}.peak`), "utf8")) / 1024;
  });
  return { ended, stop: () => child.kill() };
}

async function requireRenamed(client: pg.Client, names: readonly string[]): Promise<void> {
  for (const name of names) {
    const { isRight } = await firstRow<{ isRight: boolean }>(
      client,
      `select count(*) = ${ROWS} and bool_and(to_jsonb(u) - 'email' = jsonb_build_object('id', id, 'full_name', 'User ' || id))
         and not exists (select from pg_trigger where tgrelid = '${name}.users'::regclass and not tgisinternal) as "isRight"
       from ${name}.users u`,
    );
    if (!isRight) throw new Error(`${name}.users is not as the plain rename leaves it.`);
  }
}

async function showStatements(admin: pg.Client, size: number): Promise<void> {
  const { rows } = await admin.query<{ text: string; ms: number; calls: number; pages: number }>(
    `select left(regexp_replace(regexp_replace(query, '\\s+', ' ', 'g'), 'tenant_\\d+|[0-9a-f]{10,}', '', 'g'), 130) as text,
       sum(total_plan_time + total_exec_time) / $1 as ms, sum(calls)::float8 / $1 as calls,
       sum(shared_blks_hit + shared_blks_read)::float8 / $1 as pages
     from pg_stat_statements group by rollup (1) order by 2 desc limit 40`,
    [size],
  );
  console.log("  For each tenant: ms on the server, calls, pages");
  for (const { text, ms, calls, pages } of rows)
    console.log(`  ${[ms, calls, pages].map((each) => each.toFixed(1).padStart(8)).join("")}  ${text ?? "(all)"}`);
}

/** Takes the plan through both gates. Returns the seconds that `up` and `approve` took. */
async function runPlan(size: number, run: (...args: string[]) => Promise<void>): Promise<number> {
  let total = 0;
  for (const [approved, goal] of [
    [undefined, "to switch-reads"],
    ["switch-reads", "to contract"],
    ["contract", "to the end"],
  ]) {
    const approval = approved ? await timed(() => run("approve", "rename", approved)) : 0;
    const seconds = approval + (await timed(() => run("up")));
    const status = await timed(() => run("status"));
    const parts = `${((1000 * seconds) / size).toFixed(1)} ms a tenant, approve ${approval.toFixed(1)} s of it`;
    console.log(`  ${goal}: ${seconds.toFixed(1)} s, ${parts}; then status ${status.toFixed(2)} s`);
    total += seconds;
  }
  return total;
}

/** Milliseconds a tenant. */
async function measure(cwd: string, serverUrl: string, size: number): Promise<number> {
  const url = Object.assign(new URL(serverUrl), { username: "owner", password: "owner" }).href;
  const [admin, owner] = [new pg.Client(serverUrl), new pg.Client(url)];
  await admin.connect();
  await admin.query("create role owner login password 'owner'; alter database postgres owner to owner");
  await owner.connect();
  const names = Array.from({ length: size }, (_, at) => `tenant_${String(at).padStart(5, "0")}`);
  for (const name of names) await owner.query(tenant(name));
  await admin.query("vacuum analyze");
  await admin.query("checkpoint");
  if (values.statements) await admin.query("create extension pg_stat_statements; select pg_stat_statements_reset()");

  let connections = 0;
  const count = async (): Promise<void> => {
    const sql = "select count(*)::int - 1 as open from pg_stat_activity where usename = 'owner'";
    connections = Math.max(connections, (await firstRow<{ open: number }>(admin, sql)).open);
  };
  const peaks = new Map<string, number>();
  const workers = Array.from({ length: WORKERS }, () => start(cwd, url, ["worker"]));
  try {
    const run = async (command = "", ...args: string[]): Promise<void> => {
      peaks.set(command, Math.max(peaks.get(command) ?? 0, await start(cwd, url, [command, ...args]).ended));
    };
    const seconds = await watching(250, count, () => runPlan(size, run));
    for (const worker of workers) worker.stop();
    for (const [at, { ended }] of workers.entries()) peaks.set(`worker ${at + 1}`, await ended);
    console.log(`  in all: ${seconds.toFixed(1)} s, ${((1000 * seconds) / size).toFixed(1)} ms a tenant`);
    console.log(`  peak memory: ${[...peaks].map(([name, mb]) => `${name} ${mb.toFixed(0)} MB`).join(", ")}`);
    console.log(`  most connections: ${connections}`);
    if (values.statements) await showStatements(admin, size);
    await requireRenamed(owner, names);
    return (1000 * seconds) / size;
  } finally {
    for (const worker of workers) worker.stop();
    await Promise.allSettled([...workers.map(({ ended }) => ended), admin.end(), owner.end()]);
  }
}

const PROFILING = {
  shared_preload_libraries: "pg_stat_statements",
  "pg_stat_statements.track_planning": "on",
  "pg_stat_statements.max": 200_000,
};
const cwd = mkdtempSync(join(tmpdir(), "bellows-tenants-"));
try {
  mkdirSync(join(cwd, "plans"));
  writeFileSync(join(cwd, "plans", "rename.json"), JSON.stringify(PLAN));
  writeFileSync(join(cwd, "peak.cjs"), REPORT_PEAK);
  const times: number[] = [];
  for (const size of sizes) {
    console.log(`${size} tenants of ${ROWS} rows`);
    const settings = values.statements ? PROFILING : {};
    const server = await startEmbedded({ binDir: process.env.BENCH_POSTGRES_BIN, settings });
    times.push(await measure(cwd, server.url, size).finally(() => server.stop()));
  }
  const ratio = (times.at(-1) ?? 0) / (times[0] ?? 1);
  if (sizes.length > 1) console.log(`Time a tenant, ${sizes.at(-1)} against ${sizes[0]}: ${ratio.toFixed(2)}x`);
} finally {
  rmSync(cwd, { recursive: true });
}
