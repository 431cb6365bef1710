import type { Bellows } from "../../src/index.js";
import { silentLogger } from "../../src/logger.js";
import { COMPILER_VERSION, type Step } from "../../src/plan/step.js";
import { Database } from "../../src/postgres/connection/database.js";
import { createStore } from "../../src/store/migrate.js";
import { writePlan } from "../../src/store/plans.js";
import { freshDatabase, type TestDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";

export const USERS = { schema: "public", name: "users" };
export const RENAME = "20260101000000_rename";

export const rename = (from = "name", to = "full_name") => ({
  changes: [{ op: "renameColumn", table: "users", from, to }],
});
export const add = (column: string) => ({ changes: [{ op: "addColumn", table: "users", column, type: "text" }] });

/** A `users` table, a project with these plans, and the library with its warnings collected. */
export async function setUp(plans: Record<string, object> = {}, rows = 0) {
  const db = await freshDatabase(`create table users (id int primary key, name text not null, email text);
    insert into users select g, 'user ' || g, g || '@example.com' from generate_series(1, ${rows}) g; analyze users`);
  const project = tempProject(db, plans);
  const warnings: string[] = [];
  const logger = { ...silentLogger, warn: (_fields: object, message: string) => void warnings.push(message) };
  return { db, project, warnings, bellows: project.bellows({ logger, actor: "tester" }) };
}

/** Stores a running plan with exactly these steps, and no file. */
export async function storeSteps(db: TestDatabase, id: string, steps: Step[], settings: Record<string, string> = {}) {
  const database = new Database(db.url, silentLogger);
  const program = { compiler: COMPILER_VERSION, steps, settings, warnings: [], footprint: { changes: [], uses: [] } };
  const position = { run: 1, cursor: 0, state: "running", approved: false, error: null } as const;
  try {
    await createStore(database);
    await writePlan(database, {
      id,
      definition: { changes: [] },
      checksum: "",
      program,
      rollbackSteps: null,
      ...position,
    });
  } finally {
    await database.close();
  }
}

export function ddl(sql: string, more: Partial<Omit<Step, "kind">> = {}): Step {
  const locks = [{ table: USERS, mode: "access exclusive" } as const];
  return { kind: "transaction", phase: "expand", title: sql, locks, sql: [sql], ...more };
}

export async function statusOf(bellows: Bellows, id: string) {
  const [status] = (await bellows.status(id)).plans;
  if (!status) throw new Error(`No status for ${id}`);
  return status;
}

export async function statesOf(bellows: Bellows) {
  return (await bellows.status()).plans.map(({ state }) => state);
}

export async function eventsOf(bellows: Bellows, id: string) {
  return (await bellows.history(id)).events.map(({ event }) => event);
}

export async function columnsOf(db: TestDatabase) {
  const rows = await db.query(
    "select attname from pg_attribute where attrelid = 'users'::regclass and attnum > 0 and not attisdropped order by 1",
  );
  return rows.map(({ attname }) => attname);
}

/** Opens a transaction that has run `sql`, and leaves it open. */
export async function holdOpen(db: TestDatabase, sql = "select from users") {
  const client = await db.connect();
  const { rows } = await client.query("select pg_backend_pid() as pid");
  await client.query(`begin; ${sql}`);
  return { pid: rows[0].pid, commit: () => client.query("commit") };
}

/** Whether one of Bellows' sessions waits for a lock in a statement like this. */
export async function isWaiting(db: TestDatabase, like: string) {
  const rows = await db.admin(
    `select from pg_stat_activity where datname = current_database() and application_name = 'bellows'
       and wait_event_type = 'Lock' and query ilike $1`,
    [like],
  );
  return rows.length > 0;
}
