import { BellowsError } from "../errors.js";
import { lockKey } from "../postgres/connection/advisory-lock.js";
import type { Database } from "../postgres/connection/database.js";
import type { Queryable } from "../postgres/connection/session.js";
import { closeContents, createPrivateSchema } from "../postgres/sql/private.js";
import { plans } from "./migrations/001-plans.js";
import { backfills } from "./migrations/002-backfills.js";
import { dataMigrations } from "./migrations/003-data-migrations.js";
import { gates } from "./migrations/004-gates.js";
import { operations } from "./migrations/005-operations.js";
import { queue } from "./migrations/006-queue.js";
import { installRoutines, ROUTINES_VERSION, readInstalledRoutines } from "./routines/install.js";
import { publishesOurs, refuseIfPublished } from "./subscribers.js";

/** A migration's version is its place here, from 1. What a released one does to stored data never changes. */
const MIGRATIONS: readonly string[] = [plans, backfills, dataMigrations, gates, operations, queue];
/** Formats from this one on have the same tables, and differ only for workers. */
const OLDEST_READABLE = 5;

export const STORE_VERSION: number = MIGRATIONS.length;

/** 0 without a store. It changes nothing. */
export async function storedVersion(q: Queryable): Promise<number> {
  // Not to_regclass: its cache can miss a table that was committed while we waited for the lock.
  const tables = await q.query(
    "select from pg_catalog.pg_tables where schemaname = 'bellows' and tablename = 'migrations'",
  );
  if (tables.length === 0) return 0;
  const [row] = await q.query<{ version: number | null }>("select max(version) as version from bellows.migrations");
  const version = row?.version ?? 0;
  if (version > MIGRATIONS.length) {
    throw new BellowsError(
      "store_too_new",
      `The bellows schema is at version ${version}, and this Bellows knows versions up to ${MIGRATIONS.length}.`,
      "Nothing was changed. Upgrade pg-bellows to the release that last ran on this database.",
    );
  }
  return version;
}

const takeTurn = (tx: Queryable): Promise<unknown> =>
  tx.query("select pg_catalog.pg_advisory_xact_lock($1)", [lockKey("store")]);

/** Call it in a transaction. */
export async function applyMigrations(tx: Queryable): Promise<void> {
  await takeTurn(tx);
  const version = await storedVersion(tx);
  await tx.query(createPrivateSchema("bellows"));
  await tx.query(`create table if not exists bellows.migrations (
      version integer primary key, applied_at timestamptz not null default now())`);
  for (const [at, sql] of MIGRATIONS.entries()) {
    if (at < version) continue;
    await tx.query(sql);
    await tx.query("insert into bellows.migrations (version) values ($1)", [at + 1]);
  }
  if ((await readInstalledRoutines(tx)).version < ROUTINES_VERSION) await installRoutines(tx);
  if (version === 0) await tx.query(closeContents("bellows"));
}

async function migrate(db: Database): Promise<void> {
  await db.transaction(async (tx) => {
    if (db.subscribersReady || !(await publishesOurs(tx))) return applyMigrations(tx);
    await takeTurn(tx);
    await refuseIfPublished(tx, () => applyMigrations(tx));
  });
}

/** A role that only reads, or a standby, leaves an older store as it is, if it can be read. */
async function isDue(db: Database, version: number): Promise<boolean> {
  if (version < OLDEST_READABLE) return true;
  if (version === STORE_VERSION && (await readInstalledRoutines(db)).version >= ROUTINES_VERSION) return false;
  // Behind a pooler, only a transaction shows that it is read-only.
  return (await db.transaction(readInstalledRoutines)).mayReplace;
}

/** Whether Bellows has its tables here. Older tables and routines are brought up to date; a missing store is not created. */
export async function openStore(db: Database): Promise<boolean> {
  const version = await storedVersion(db);
  if (version === 0) return false;
  if (await isDue(db, version)) await migrate(db);
  return true;
}

/** For work that needs the present format. */
export async function createStore(db: Database): Promise<void> {
  const version = await storedVersion(db);
  if (version < STORE_VERSION || (await isDue(db, version))) await migrate(db);
}

/** Throws unless the store can be read. */
export async function pingStore(q: Queryable): Promise<true> {
  await q.query("select from bellows.migrations limit 1");
  return true;
}
