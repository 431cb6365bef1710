import { pathToFileURL } from "node:url";
import { onTestFinished } from "vitest";
import { startBackfill } from "../../src/backfill/start.js";
import { type BackfillWorkerOptions, startBackfillWorker } from "../../src/backfill/worker.js";
import { silentLogger } from "../../src/logger.js";
import type { BackfillSettings } from "../../src/plan/schema.js";
import type { Backfill } from "../../src/plan/step.js";
import { Database } from "../../src/postgres/connection/database.js";
import { readBackfill } from "../../src/store/backfills.js";
import { createStore } from "../../src/store/migrate.js";
import { freshDatabase } from "../support/database.js";
import { built, startNode } from "../support/process.js";
import { until } from "../support/until.js";

export const PLAN = "p";

/** A table whose `new` is to become `old` as an integer. */
export function items(rows: number, key = "primary key") {
  return `create table items (id int ${key}, old text, new int, writes int not null default 0)
      with (autovacuum_enabled = off);
    insert into items select g, g from generate_series(1, ${rows}) g;`;
}

export const fill: Backfill = {
  table: { schema: "public", name: "items" },
  order: "pages",
  writes: [
    { set: "new = old::int, writes = writes + 1", candidates: "new is null", needed: "new is distinct from old::int" },
  ],
  checks: [],
};

export const verification: Backfill = {
  ...fill,
  order: "key",
  checks: [{ holds: "new is not distinct from old::int", cause: "new differs from old" }],
};

/** Several ranges from few rows. */
export const wide = (rows: number) => `${items(0)} alter table items add pad text default repeat('x', 700);
  insert into items select g, g from generate_series(1, ${rows}) g;`;

/** Counts every visit, so a batch that ran twice would show. */
export const everyRow: Backfill = {
  ...fill,
  order: "key",
  writes: [{ set: "writes = writes + 1", candidates: "true", needed: "true" }],
};

const WORKER = `
  const [worker, database, logger] = await Promise.all(process.argv.slice(1).map((url) => import(url)));
  const log = { ...logger.silentLogger, debug: (_, message) => console.log(message) };
  await worker.startBackfillWorker({ db: new database.Database(process.env.DATABASE_URL, log), logger: log, jobsAtOnce: 1 });
  console.log("ready");`;

export async function fixture(setupSql: string) {
  const test = await freshDatabase(setupSql);
  const db = new Database(test.url, silentLogger);
  onTestFinished(() => db.close());
  await createStore(db);
  const warnings: object[] = [];
  const state = async (key = "k") =>
    (await readBackfill(db, PLAN, key)) ?? Promise.reject(new Error(`No backfill ${key}`));

  async function worker(options: Partial<BackfillWorkerOptions> = {}) {
    const logger = { ...silentLogger, warn: (fields: object) => warnings.push(fields) };
    const started = await startBackfillWorker({ db, logger, jobsAtOnce: 2, ...options });
    onTestFinished(() => started.stop());
    return started;
  }

  async function ended(key = "k") {
    await until(async () => (await state(key)).state !== "running", { timeoutMs: 30_000 }).catch((error) => {
      throw new Error(`${error.message}: ${JSON.stringify(warnings.slice(0, 3))}`);
    });
    return state(key);
  }

  const start = (backfill: Backfill, limits: BackfillSettings = {}, key = "k", settings = {}) =>
    db.session((session) => startBackfill(session, { plan: PLAN, key, backfill, settings, limits }));

  return {
    ...test,
    db,
    warnings,
    state,
    start,
    worker,
    ended,
    /** Runs a backfill to its end, with a worker of its own. */
    async run(...request: Parameters<typeof start>) {
      await start(...request);
      const own = await worker();
      return ended(request[2]).finally(() => own.stop());
    },
    async workerProcess() {
      const modules = ["backfill/worker.js", "postgres/connection/database.js", "logger.js"].map((path) =>
        pathToFileURL(built(path)),
      );
      const child = startNode(["--input-type=module", "-e", WORKER, ...modules.map(String)], {
        env: { DATABASE_URL: test.url },
      });
      await until(() => child.output.stdout.includes("ready") || child.exitCode !== null);
      if (child.exitCode !== null) throw new Error(child.output.stderr);
      return child;
    },
    count: async (where: string, from = "items"): Promise<number> =>
      (await test.query(`select count(*)::int as n from ${from} where ${where}`))[0]?.n,
    progressed: (rows = 1) => until(async () => (await state()).rowsDone >= rows),
  };
}
