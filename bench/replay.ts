// Times `bellows up --auto-approve` over a history of 200 plans on an empty database. Run `npm run build` first.
import { execFile } from "node:child_process";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import pg from "pg";
import type { PlanInput } from "../src/plan/schema.js";
import { startEmbedded } from "../src/postgres/embedded/server.js";
import { firstRow } from "./lab.js";

const TABLES = 20;

/** Ten plans. Every other table gets a few seed rows, so that its backfills have work to do. */
function historyOf(table: string, seeded: boolean): PlanInput["changes"] {
  const columns = [
    { column: "id", type: "int" },
    { column: "name", type: "text" },
    { column: "score", type: "int" },
  ];
  const seed = `insert into ${table} select n, 'name ' || n, n from generate_series(1, ${seeded ? 5 : 0}) n`;
  return [
    { op: "createTable", table, columns, primaryKey: ["id"] },
    { op: "sql", up: seed },
    { op: "addColumn", table, column: "note", type: "text" },
    { op: "addColumn", table, column: "slug", type: "text", up: "lower(name)" },
    { op: "createIndex", table, name: `${table}_slug`, columns: ["slug"] },
    { op: "renameColumn", table, from: "name", to: "title" },
    { op: "changeColumnType", table, column: "score", type: "bigint" },
    { op: "addConstraint", table, name: `${table}_positive`, check: "score > 0" },
    { op: "backfill", table, set: { score: "score + 1" } },
    { op: "dropColumn", table, column: "note" },
  ];
}

const changes = Array.from({ length: TABLES }, (_, at) => historyOf(`table_${at}`, at % 2 === 1)).flat();
const server = await startEmbedded();
const cwd = await mkdtemp(join(tmpdir(), "bellows-replay-"));
const client = new pg.Client(server.url);
try {
  await client.connect();
  await mkdir(join(cwd, "plans"));
  for (const [at, change] of changes.entries()) {
    const file = `${20260101000000 + at}_${change.op.toLowerCase()}.json`;
    await writeFile(join(cwd, "plans", file), JSON.stringify({ changes: [change] }));
  }
  const cli = join(import.meta.dirname, "../dist/cli/main.js");
  const env = { ...process.env, DATABASE_URL: server.url };
  const began = performance.now();
  await promisify(execFile)(process.execPath, [cli, "up", "--auto-approve"], { cwd, env });
  const seconds = (performance.now() - began) / 1000;
  const { done } = await firstRow<{ done: string }>(
    client,
    "select count(*) as done from bellows.plans where state = 'done'",
  );
  console.log(`${done} of ${changes.length} plans done in ${seconds.toFixed(1)} s`);
} finally {
  await client.end();
  await server.stop();
  await rm(cwd, { recursive: true });
}
