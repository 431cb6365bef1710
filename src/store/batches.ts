// Calls the routines in routines/. The keys of their argument are shared with the workers of every release of this format.

import type { QueryResult, QueryResultRow } from "pg";
import { sqlState } from "../postgres/connection/pg-error.js";
import type { Queryable, Session } from "../postgres/connection/session.js";
import { literal } from "../postgres/sql/quote.js";
import type { BadRow } from "./backfill-reports.js";
import type { ActiveRange } from "./checkpoints.js";
import type { Checkpoint, Position, Settings } from "./stored-backfill.js";

const NO_DATA_FOUND = "P0002";

export interface BatchCall {
  readonly range: ActiveRange;
  readonly checkpoint: Checkpoint;
  /** They last as long as the batch's transaction. */
  readonly settings: Settings;
  /** A statement that runs before the batch, and stops it by raising. */
  readonly precondition?: string;
}

export interface BatchOutcome {
  readonly picked: number;
  readonly written: number;
  /** It met a row that it must write and could not lock, and has not advanced. */
  readonly blocked: boolean;
  /** Measured in the server. */
  readonly ms: number;
  readonly checkpoint: Checkpoint;
}

export interface ComparedBatch {
  readonly seen: number;
  /** The tids of the rows that fail a check. */
  readonly failing: readonly string[];
  readonly badRows: readonly BadRow[];
  readonly next: Position | null;
}

function configure(settings: Settings): string {
  const calls = Object.entries(settings).map(
    ([name, value]) => `pg_catalog.set_config(${literal(name)}, ${literal(value)}, true)`,
  );
  return `select ${calls.join(", ")}`;
}

/** One message from begin to commit, so a worker that stalls holds no lock. Such a message takes no parameters. */
async function commitAtOnce<Row extends QueryResultRow>(
  session: Session,
  settings: Settings,
  sql: readonly string[],
): Promise<Row | undefined> {
  try {
    const statements = ["begin isolation level read committed", configure(settings), ...sql, "commit"];
    const results: QueryResult<Row> = await session.client.query(statements.join(";\n"));
    return [results].flat().at(-2)?.rows[0];
  } catch (error) {
    await session.abandon();
    throw error;
  }
}

/** Commits `sql`, unless the range is paused, discarded or another's. Like a batch, it is waited for by a rollback. */
export async function commitWhileHeld(
  session: Session,
  range: ActiveRange,
  settings: Settings,
  sql: readonly string[],
): Promise<void> {
  const fence = `do $$declare held bigint; begin
    select walk_id into strict held from bellows.walk_ranges
    where id = ${literal(range.id)} and owner = ${literal(range.owner)} and not done for no key update;
    select id into strict held from bellows.walks join bellows.walk_plans using (plan) where id = held and state = 'running' and not paused;
  end$$`;
  await commitAtOnce(session, settings, [fence, ...sql]).catch((error: unknown) => {
    if (sqlState(error) !== NO_DATA_FOUND) throw error;
  });
}

/** Calls a routine that runs one batch, and commits. Undefined if the range is paused, discarded or another's. */
async function commitBatch(
  session: Session,
  { range, checkpoint, settings, precondition }: BatchCall,
  routine: "run_batch" | "migrate_batch",
  fields: object,
): Promise<BatchOutcome | undefined> {
  const from = [checkpoint.pass, checkpoint.position];
  const batch = { range: range.id, owner: range.owner, from, ...fields };
  const call = `select bellows.${routine}(${literal(JSON.stringify(batch))}) as outcome`;
  const sql = precondition ? [precondition, call] : [call];
  return (await commitAtOnce<{ outcome: BatchOutcome | null }>(session, settings, sql))?.outcome ?? undefined;
}

/** One batch of a fill or a verification. */
export function commitRowBatch(session: Session, call: BatchCall, fields: object): Promise<BatchOutcome | undefined> {
  return commitBatch(session, call, "run_batch", fields);
}

export function commitMigrationBatch(
  session: Session,
  call: BatchCall,
  fields: object,
): Promise<BatchOutcome | undefined> {
  return commitBatch(session, call, "migrate_batch", fields);
}

/** Writes nothing, and moves no checkpoint. */
export async function compareBatchRows(q: Queryable, statements: object): Promise<ComparedBatch> {
  const [batch = { seen: 0, failing: [], badRows: [], next: null }] = await q.query<ComparedBatch>(
    `select seen::float8, tids::text[] as failing, bellows.describe_rows($1, tids, '{}') as "badRows",
       next_position as next
     from bellows.compare_rows($1)`,
    [JSON.stringify(statements)],
  );
  return batch;
}

// A batch is known by its lock on the checkpoints. Those in line behind a waiter wait for the batch too.
// Each call of pg_blocking_pids locks the lock table, so their number is bounded.
const LOCK_WAITERS = `
  with recursive locks as materialized (select pid, granted, database, relation, mode from pg_catalog.pg_locks),
  batches as (
    select pid from locks where relation = 'bellows.walk_ranges'::regclass and mode = 'RowShareLock'
      and database = (select oid from pg_catalog.pg_database where datname = current_database())),
  waiting as materialized (
    select pid, pg_catalog.pg_blocking_pids(pid) as blockers from (
      select pid from locks where not granted and exists (select from batches)
      except select pid from batches limit 200 + $1::bigint) waiter),
  behind as (select pid from batches union select waiting.pid from waiting join behind on behind.pid = any (blockers))
  select count(*)::integer as waiters from behind join waiting using (pid)`;

/** The sessions that wait for a batch's locks. The count is exact up to well over `limit`. */
export async function countBatchWaiters(q: Queryable, limit: number): Promise<number> {
  return (await q.query<{ waiters: number }>(LOCK_WAITERS, [limit]))[0]?.waiters ?? 0;
}
