// What the slices of every kind of walk share.

import type { Backfill } from "../plan/step.js";
import type { Transform } from "../plan/transform.js";
import type { Database } from "../postgres/connection/database.js";
import { sqlState } from "../postgres/connection/pg-error.js";
import type { BatchOutcome } from "./batch.js";
import type { BatchSize } from "./batch-size.js";
import type { Lease } from "./leases.js";
import type { Stalls } from "./stalls.js";

export const SLICE_MS = 2000;
export const BLOCKED_REST_MS = 400;
/** Under a rate limit, a batch writes at most this many seconds' worth of rows. */
export const BATCH_SECONDS = 0.05;
const QUERY_CANCELED = "57014";
const LOCK_CONFLICTS: ReadonlySet<string | undefined> = new Set(["55P03", "40P01"]);

type Attempt = BatchOutcome | "lost" | "slow" | "locked";

export type OnBatch = (plan: string, outcome: Attempt | "error", took: { walk: Backfill; ms: number }) => void;

export interface Slice {
  readonly db: Database;
  readonly lease: Lease;
  readonly size: BatchSize;
  readonly stalls: Stalls;
  /** Ends the slice after the batch in flight. */
  readonly signal: AbortSignal;
  readonly transform: Transform | undefined;
  readonly onBatch?: OnBatch;
}

/** Runs a batch, and names the ways in which it can give way. */
export async function attempt(
  { lease, onBatch }: Pick<Slice, "lease" | "onBatch">,
  batch: () => Promise<BatchOutcome | undefined>,
): Promise<Attempt> {
  const { plan, walk } = lease.stored;
  const began = performance.now();
  let outcome: Attempt;
  try {
    outcome = (await batch()) ?? "lost";
  } catch (error) {
    if (sqlState(error) === QUERY_CANCELED) outcome = "slow";
    else if (LOCK_CONFLICTS.has(sqlState(error))) outcome = "locked";
    else {
      onBatch?.(plan, "error", { walk, ms: performance.now() - began });
      throw error;
    }
  }
  onBatch?.(plan, outcome, { walk, ms: performance.now() - began });
  return outcome;
}
