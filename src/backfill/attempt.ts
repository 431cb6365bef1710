// What the jobs of every kind of backfill have in common.

import type { Backfill } from "../plan/step.js";
import type { Transform } from "../plan/transform.js";
import type { Database } from "../postgres/connection/database.js";
import { sqlState } from "../postgres/connection/pg-error.js";
import type { BatchOutcome } from "../store/batches.js";
import type { Lease } from "../store/leases.js";
import type { BatchSize } from "./batch-size.js";
import type { Stalls } from "./stalls.js";

export const JOB_MS = 2000;
export const BLOCKED_REST_MS = 400;
/** Under a rate limit, a batch writes at most this many seconds' worth of rows. */
export const BATCH_SECONDS = 0.05;
const QUERY_CANCELED = "57014";
const LOCK_CONFLICTS: ReadonlySet<string | undefined> = new Set(["55P03", "40P01"]);

type Attempt = BatchOutcome | "lost" | "slow" | "locked";

export type OnBatch = (plan: string, outcome: Attempt | "error", took: { backfill: Backfill; ms: number }) => void;

export interface Job {
  readonly db: Database;
  readonly lease: Lease;
  readonly size: BatchSize;
  readonly stalls: Stalls;
  /** Ends the job after the batch in flight. */
  readonly signal: AbortSignal;
  readonly transform: Transform | undefined;
  readonly onBatch?: OnBatch;
}

/** Runs a batch, and names the ways in which it can give way. */
export async function attempt(
  { lease, onBatch }: Pick<Job, "lease" | "onBatch">,
  batch: () => Promise<BatchOutcome | undefined>,
): Promise<Attempt> {
  const { plan, backfill } = lease.stored;
  const began = performance.now();
  let outcome: Attempt;
  try {
    outcome = (await batch()) ?? "lost";
  } catch (error) {
    if (sqlState(error) === QUERY_CANCELED) outcome = "slow";
    else if (LOCK_CONFLICTS.has(sqlState(error))) outcome = "locked";
    else {
      onBatch?.(plan, "error", { backfill, ms: performance.now() - began });
      throw error;
    }
  }
  onBatch?.(plan, outcome, { backfill, ms: performance.now() - began });
  return outcome;
}
