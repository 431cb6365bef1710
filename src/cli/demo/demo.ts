import { once } from "node:events";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Bellows } from "../../bellows.js";
import type { PlanStatus } from "../../engine/reports.js";
import { BellowsError } from "../../errors.js";
import type { PlanInput } from "../../plan/schema.js";
import { startEmbedded } from "../../postgres/embedded/server.js";
import { withClient } from "./client.js";
import { seedUsers, Traffic, type TrafficFigures } from "./traffic.js";
import { Workers } from "./workers.js";

export interface DemoOptions {
  /** Takes the story, a line at a time. */
  readonly print: (line: string) => void;
  readonly onProgress?: ((status: PlanStatus) => void) | undefined;
  readonly signal?: AbortSignal | undefined;
  /** Serves the dashboard on this port, goes slowly enough to follow there, and stays until `signal` aborts. */
  readonly dashboardPort?: number | undefined;
}

export type DemoResult = TrafficFigures;

const ROWS = 100_000;
const ID = "20260101000000_rename_name";
const PLAN: PlanInput = {
  description: "Rename users.name to full_name",
  changes: [{ op: "renameColumn", table: "users", from: "name", to: "full_name" }],
};
/** Slow enough to watch, and to kill a worker in the middle. */
const TERMINAL_PACE = { dwellMs: 1000, backfill: { batchSize: 1000, maxRowsPerSecond: 20_000 } };
const DASHBOARD_PACE = { dwellMs: 4000, backfill: { batchSize: 250, maxRowsPerSecond: 4000 } };
const PATIENCE_MS = 120_000;

/** Renames a column on a throwaway PostgreSQL under traffic from two releases, and counts what the traffic saw. */
export async function runDemo(options: DemoOptions): Promise<DemoResult> {
  options.print(`Starting a throwaway PostgreSQL, with ${count(ROWS)} rows in the table users.`);
  const { dwellMs, backfill } = options.dashboardPort === undefined ? TERMINAL_PACE : DASHBOARD_PACE;
  const server = await startEmbedded();
  let viewer: Bellows | undefined;
  try {
    const databaseUrl = await createDatabase(server.url);
    await seedUsers(databaseUrl, ROWS);
    const plansDir = join(server.dir, "plans");
    await mkdir(plansDir);
    await writeFile(join(plansDir, `${ID}.json`), JSON.stringify({ ...PLAN, backfill }));
    if (options.dashboardPort !== undefined) {
      viewer = new Bellows({ databaseUrl, plansDir });
      const { url } = await viewer.startDashboard({ port: options.dashboardPort });
      options.print(`Follow it on the dashboard: ${url}`);
    }

    const bellows = new Bellows({ databaseUrl, plansDir, actor: "demo" });
    const traffic = new Traffic(databaseUrl, ROWS);
    const workers = new Workers(databaseUrl, server.dir);
    const signal = AbortSignal.any([workers.crashed, ...(options.signal ? [options.signal] : [])]);
    try {
      await migrate({ ...options, signal, dwellMs, bellows, traffic, workers });
    } catch (error) {
      if (options.signal?.aborted) {
        throw new BellowsError("interrupted", "The demo was interrupted.", "Its database is deleted. Run it again.");
      }
      throw workers.crashed.reason ?? error;
    } finally {
      await Promise.all([traffic.stop(), workers.killAll(), bellows.close()]);
    }
    options.print("Comparing every row with the application's ledger of acknowledged writes.");
    await traffic.audit("new");
    for (const line of summary(traffic)) options.print(line);
    if (viewer && options.signal && !options.signal.aborted) {
      options.print("\nThe dashboard stays up. Ctrl-C ends the demo and deletes its database.");
      await once(options.signal, "abort");
    }
    return traffic.figures;
  } finally {
    await viewer?.close();
    await server.stop();
  }
}

/** Bellows needs no superuser, so the demo runs as the table's owner. */
async function createDatabase(superuserUrl: string): Promise<string> {
  const url = new URL(superuserUrl);
  // Overrides a PGSSLMODE that is meant for a real server.
  url.search = "sslmode=disable&channel_binding=disable&sslnegotiation=postgres";
  await withClient(url.href, async (client) => {
    await client.query(`create role app login password ${client.escapeLiteral(url.password)}`);
    await client.query("create database demo owner app");
  });
  return Object.assign(url, { username: "app", pathname: "/demo" }).href;
}

interface Stage extends DemoOptions {
  readonly signal: AbortSignal;
  readonly dwellMs: number;
  readonly bellows: Bellows;
  readonly traffic: Traffic;
  readonly workers: Workers;
}

async function migrate(stage: Stage): Promise<void> {
  const { print, signal, bellows, traffic, workers } = stage;
  const dwell = (): Promise<void> => sleep(stage.dwellMs, undefined, { signal });

  print("The old release is live: it reads and writes users.name. The plan renames that to full_name.");
  await traffic.deploy("old");
  await dwell();

  announce(stage, "up --detach", "Adds the new column and the trigger that keeps both in step; queues the backfill.");
  await bellows.up({ id: ID, detach: true, signal });

  announce(stage, "worker", "Fills the existing rows, in batches that commit with their checkpoint.");
  const { pid } = workers.start();
  await watch(stage, ({ progress }) => (progress?.rowsDone ?? 0) >= ROWS / 4);
  await workers.killAll();
  const { progress } = await watch(stage, () => true);
  announce(stage, "worker", `The first worker (pid ${pid}) got SIGKILL at ${count(progress?.rowsDone ?? 0)} rows.`);
  print("A second one takes up its ranges from their checkpoints, then verifies every row.");
  workers.start();
  await watch(stage, ({ gate }) => gate === "switch-reads");

  print("The plan waits at the gate switch-reads. The new release rolls out: both are live, on the same rows.");
  await traffic.deploy("old", "new");
  await dwell();
  await dwell();
  print("The last instance of the old release stops.");
  await traffic.deploy("new");

  for (const [gate, effect] of [
    ["switch-reads", "The new column takes over. The old one is hidden but kept in step, as the way back."],
    ["contract", "The old column and the trigger are dropped."],
  ] as const) {
    announce(stage, `approve ${ID} ${gate} && bellows up`, effect);
    await bellows.approve(ID, gate, { by: "demo" });
    await bellows.up({ id: ID, signal });
    await watch(stage, (status) => (gate === "contract" ? status.state === "done" : status.gate === "contract"));
    await dwell();
  }
}

function summary({ figures, firstError }: Traffic): string[] {
  return [
    "",
    `queries       ${count(figures.queries)}`,
    `errors        ${count(figures.errors)}${firstError ? ` (the first: ${firstError})` : ""}`,
    `lost writes   ${count(figures.lostWrites)}`,
    `longest wait  ${count(figures.longestWaitMs)} ms`,
  ];
}

function announce({ print }: Stage, command: string, effect: string): void {
  for (const line of ["", `$ bellows ${command}`, effect]) print(line);
}

async function watch(stage: Stage, reached: (status: PlanStatus) => boolean): Promise<PlanStatus> {
  const deadline = Date.now() + PATIENCE_MS;
  while (Date.now() < deadline) {
    const [status] = (await stage.bellows.status(ID)).plans;
    if (status) {
      stage.onProgress?.(status);
      if (status.state === "failed" && status.error) {
        throw new BellowsError(status.error.code, status.error.message, status.error.hint);
      }
      if (reached(status)) return status;
    }
    await sleep(100, undefined, { signal: stage.signal });
  }
  throw new BellowsError("wait_timeout", "The demo's plan stopped advancing.", "Run it again on a less busy machine.");
}

function count(value: number): string {
  return value.toLocaleString("en-US");
}
