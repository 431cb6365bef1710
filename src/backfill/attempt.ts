// What the slices of every kind of walk share.
import type { Database } from "../db/database.js";
import { sqlState } from "../db/pg-error.js";
import type { Transform } from "../plan/transform.js";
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

export interface Slice {
  readonly db: Database;
  readonly lease: Lease;
  readonly size: BatchSize;
  readonly stalls: Stalls;
  /** Ends the slice after the batch in flight. */
  readonly signal: AbortSignal;
  readonly transform: Transform | undefined;
}

/** Runs a batch, and names the ways in which it can give way. */
export async function attempt(
  batch: () => Promise<BatchOutcome | undefined>,
): Promise<BatchOutcome | "lost" | "slow" | "locked"> {
  try {
    return (await batch()) ?? "lost";
  } catch (error) {
    if (sqlState(error) === QUERY_CANCELED) return "slow";
    if (LOCK_CONFLICTS.has(sqlState(error))) return "locked";
    throw error;
  }
}
