// The checkpoint of one range. It is the only fence: whoever does not own it under its lock can commit nothing.

import type { BackfillSettings } from "../plan/schema.js";
import type { Queryable } from "../postgres/connection/session.js";
import { DEBT_MS } from "./limits.js";
import { IS_OPEN, RANGES } from "./ranges.js";
import { STORED_BACKFILL } from "./running-backfills.js";
import type { Bounds, Checkpoint, KeyRange, PageRange, Partition, StoredBackfill } from "./stored-backfill.js";

/** A range that a job is advancing. */
export interface ActiveRange {
  readonly id: string;
  /** New for each job, so that a job which the queue has given up on cannot undo the work of the next. */
  readonly owner: string;
  readonly stored: StoredBackfill;
  readonly limits: BackfillSettings;
  readonly partition: Partition;
  readonly bounds: Bounds;
  readonly checkpoint: Checkpoint;
  /** Until the rows written so far are paid for. */
  readonly waitMs: number;
}

/** The latest job to ask owns the range. Undefined if it may not run now, or a batch is running on it. */
export async function takeRange(q: Queryable, id: string): Promise<ActiveRange | undefined> {
  const [range] = await q.query<ActiveRange>(
    `with free as (select r.id from ${RANGES} where r.id = $1 and ${IS_OPEN} for no key update of r skip locked)
     update bellows.walk_ranges r set owner = gen_random_uuid()
     from free, bellows.walks w join bellows.walk_plans p using (plan) where r.id = free.id and w.id = r.walk_id
     returning r.id, owner, ${STORED_BACKFILL} as stored, limits, leaf as partition, span as bounds, ${DEBT_MS} as "waitMs",
       jsonb_build_object('pass', pass, 'position', position, 'done', done,
         'rowsWritten', rows_written, 'rowsStayed', rows_stayed) as checkpoint`,
    [id],
  );
  return range;
}

const IS_OURS = "id = $1 and owner = $2";

/** For work outside batches. False once the range is discarded or another job's. */
export async function ownsRange(q: Queryable, { id, owner }: ActiveRange): Promise<boolean> {
  return (await q.query(`select from bellows.walk_ranges where ${IS_OURS}`, [id, owner])).length > 0;
}

/** Counts a round of a confirmation. False if the range is no longer the caller's. */
export async function endRound(q: Queryable, { id, owner }: ActiveRange, isDone: boolean): Promise<boolean> {
  const ended = await q.query(
    `update bellows.walk_ranges set done = $3, pass = pass + 1 where ${IS_OURS} returning id`,
    [id, owner, isDone],
  );
  return ended.length > 0;
}

export async function storeBounds<Kind extends KeyRange | PageRange>(
  q: Queryable,
  { id, owner }: ActiveRange,
  bounds: Kind,
): Promise<Kind> {
  await q.query(`update bellows.walk_ranges set span = $3 where ${IS_OURS}`, [id, owner, JSON.stringify(bounds)]);
  return bounds;
}
