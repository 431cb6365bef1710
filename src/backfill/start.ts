import { BellowsError } from "../errors.js";
import type { BackfillSettings } from "../plan/schema.js";
import type { Backfill } from "../plan/step.js";
import { ownerOf } from "../plan/tenants.js";
import type { Session } from "../postgres/connection/session.js";
import type { BackfillState } from "../store/backfills.js";
import { readBackfill } from "../store/backfills.js";
import { setLimits, setLimitsIfNone } from "../store/limits.js";
import { storeRanges } from "../store/ranges.js";
import { insertBackfill } from "../store/running-backfills.js";
import type { Settings } from "../store/stored-backfill.js";
import { isTransient, stepFailure } from "./failures.js";
import { readPartitions } from "./partitions.js";
import { planRanges } from "./ranges.js";
import { batchSettings } from "./row-sql.js";

export interface BackfillRequest {
  readonly plan: string;
  /** Tells this backfill from the plan's others. */
  readonly key: string;
  readonly backfill: Backfill;
  readonly settings: Settings;
  readonly limits: BackfillSettings;
}

/** Stores a backfill and its ranges for workers to find. If it is stored already, only reports its state. */
export async function startBackfill(session: Session, request: BackfillRequest): Promise<BackfillState> {
  const { plan, key, backfill } = request;
  try {
    return (
      (await readBackfill(session, plan, key)) ?? (await session.transaction(() => createBackfill(session, request)))
    );
  } catch (error) {
    throw isTransient(error) ? error : stepFailure(plan, backfill, error);
  }
}

async function createBackfill(session: Session, request: BackfillRequest): Promise<BackfillState> {
  const { plan, key, backfill, settings, limits } = request;
  await session.setLocal(batchSettings(settings));
  const partitions = await readPartitions(session, backfill);
  const ranges = await planRanges(session, backfill, partitions);
  await (ownerOf(plan) === plan ? setLimits : setLimitsIfNone)(session, ownerOf(plan), limits);
  const id = await insertBackfill(
    session,
    { ...request, plan: ownerOf(plan) },
    partitions,
    ranges.length > 0 ? "running" : "done",
  );
  if (id) await storeRanges(session, id, ranges);
  const state = await readBackfill(session, plan, key);
  if (state) return state;
  throw new BellowsError("internal_error", `The backfill ${key} of ${plan} was not stored.`, "Run the command again.");
}
