// One batch of a data migration: read without locks, compute, then write and commit with the checkpoint.

import type { Transform } from "../../plan/transform.js";
import type { Session } from "../../postgres/connection/session.js";
import { display } from "../../postgres/sql/quote.js";
import type { BatchOutcome } from "../../store/batches.js";
import { commitMigrationBatch } from "../../store/batches.js";
import type { Position } from "../../store/stored-backfill.js";
import { batchCall } from "../batch.js";
import { type FailedRow, type Reading, type ReadRequest, readBatch } from "./read.js";
import type { MigrationSql } from "./sql.js";
import { transformRows } from "./transform.js";

export interface MigrationRequest extends ReadRequest {
  readonly transform: Transform | undefined;
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

/** A row to write, with the place of its statement in `writes`. */
interface Item {
  readonly key: Position;
  readonly version: string;
  readonly write: number;
  readonly values?: readonly (string | null)[];
}

interface Work {
  readonly writes: readonly string[];
  readonly items: readonly Item[];
  readonly bad: readonly FailedRow[];
}

function setWork(sql: MigrationSql, { due }: Reading): Work {
  return { writes: [sql.write], items: due.map(({ key, version }) => ({ key, version, write: 0 })), bad: [] };
}

/** Rows in which the same columns differ share a statement, which names no other column. */
async function transformWork({ sql, signal }: MigrationRequest, run: Transform, reading: Reading): Promise<Work> {
  const columns = sql.migration.transform?.columns ?? [];
  const keyNames = sql.migration.key.map(({ stored }) => columns.find((each) => each.stored === stored)?.name ?? "");
  const results = await transformRows({ run, columns, types: reading.types, keyNames, signal }, reading.due);
  const writes = new Map<string, number>();
  const items = results.flatMap((row): Item[] => {
    if (!("edits" in row) || (row.edits.size === 0 && sql.isKeyed)) return [];
    const statement = sql.assign([...row.edits.keys()]);
    const write = writes.get(statement) ?? writes.size;
    writes.set(statement, write);
    return [{ key: row.key, version: row.version, write, values: [...row.edits.values()] }];
  });
  return { writes: [...writes.keys()], items, bad: results.filter((row) => "cause" in row) };
}

/** The statement that waits for a locked row. Only a batch that has come back for such rows has one. */
function queueFor({ sql, bounds, checkpoint, transform }: MigrationRequest): string | undefined {
  if (bounds.kind === "key") return checkpoint.pass > 0 ? sql.lock : undefined;
  if (bounds.newFrom !== undefined) return undefined;
  return transform ? sql.lock : sql.lockOnPages(bounds);
}

/** A worker that stops does not wait for the author's code. Nothing of the batch is written yet. */
function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => resolve(undefined);
    if (signal.aborted) giveUp();
    signal.addEventListener("abort", giveUp);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", giveUp));
  });
}

/** Undefined if the range is paused, discarded or another's, or if the worker stops. */
export async function migrateBatch(session: Session, request: MigrationRequest): Promise<BatchOutcome | undefined> {
  const { range, sql, checkpoint, transform, signal } = request;
  const reading = await readBatch(session, request);
  const work = transform
    ? await unlessAborted(transformWork(request, transform, reading), signal)
    : setWork(sql, reading);
  if (!work) return undefined;
  const storable = ({ key, cause }: FailedRow): FailedRow => ({ key, cause: cause.replace(/[\0\p{Cs}]/gu, "?") });
  const outcome = await commitMigrationBatch(session, batchCall(request), {
    ...work,
    bad: [...reading.bad, ...work.bad].map(storable),
    // The rows that are not held become pending, and a range comes back to those after its first pass.
    lock: sql.isKeyed && sql.migration.deletes?.judgesFirst && checkpoint.pass === 0 ? sql.lockNone : sql.lock,
    survivors: sql.survivors,
    keyed: sql.isKeyed,
    queue: queueFor(request),
    taken: reading.taken ?? [],
    seen: reading.seen,
    next: reading.next,
    table: display(sql.isKeyed ? range.stored.backfill.table : range.partition.table),
    keyNames: sql.migration.key.map(({ stored }) => stored).join(", ") || "ctid",
  });
  if (!outcome) return undefined;
  const { done, position } = outcome.checkpoint;
  const isWaiting = checkpoint.pass > 0 && !done && position === null && outcome.written === 0;
  return { ...outcome, picked: reading.tids.length, blocked: isWaiting };
}
