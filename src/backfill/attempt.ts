// What the jobs of every kind of backfill have in common.

import type { Backfill } from "../plan/step.js";
import type { Transform } from "../plan/transform.js";
import type { Database } from "../postgres/connection/database.js";
import { sqlState } from "../postgres/connection/pg-error.js";
import { UNGUARDED_STATE } from "../postgres/sql/trigger-guards.js";
import type { BatchOutcome } from "../store/batches.js";
import type { ActiveRange } from "../store/checkpoints.js";
import type { BatchSize } from "./batch-size.js";
import { isRaised } from "./failures.js";
import type { Stalls } from "./stalls.js";

export const JOB_MS = 2000;
export const BLOCKED_REST_MS = 400;
/** Under a rate limit, a batch writes at most this many seconds' worth of rows. */
export const BATCH_SECONDS = 0.05;
const QUERY_CANCELED = "57014";
const LOCK_CONFLICTS: ReadonlySet<string | undefined> = new Set(["55P03", "40P01"]);

/** Whether a statement with this SQLSTATE ran out of the time that the application can spare it. */
export const givesWay = (state: string | undefined): boolean => state === QUERY_CANCELED || LOCK_CONFLICTS.has(state);

type Attempt = BatchOutcome | "lost" | "slow" | "locked";

export type OnBatch = (plan: string, outcome: Attempt | "error", took: { backfill: Backfill; ms: number }) => void;

export interface Job {
  readonly db: Database;
  readonly range: ActiveRange;
  readonly size: BatchSize;
  readonly stalls: Stalls;
  /** How long a statement that blocks the application's writes may wait for its lock. */
  readonly lockTimeoutMs: number;
  /** Ends the job after the batch in flight. */
  readonly signal: AbortSignal;
  readonly transform: Transform | undefined;
  readonly onBatch?: OnBatch;
}

/** Runs a batch, and names the ways in which it can give way. */
export async function attempt(
  { range, onBatch }: Pick<Job, "range" | "onBatch">,
  batch: () => Promise<BatchOutcome | undefined>,
): Promise<Attempt> {
  const { plan, backfill } = range.stored;
  const began = performance.now();
  let outcome: Attempt;
  try {
    outcome = (await batch()) ?? "lost";
  } catch (error) {
    const state = sqlState(error);
    if (givesWay(state) && !isRaised(error)) outcome = state === QUERY_CANCELED ? "slow" : "locked";
    else {
      if (state !== UNGUARDED_STATE) onBatch?.(plan, "error", { backfill, ms: performance.now() - began });
      throw error;
    }
  }
  onBatch?.(plan, outcome, { backfill, ms: performance.now() - began });
  return outcome;
}
