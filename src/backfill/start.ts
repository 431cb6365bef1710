import { BellowsError } from "../errors.js";
import type { BackfillSettings } from "../plan/schema.js";
import type { Backfill } from "../plan/step.js";
import type { Database } from "../postgres/connection/database.js";
import type { Session } from "../postgres/connection/session.js";
import { readWalk, type WalkState } from "./backfills.js";
import { isTransient, stepFailure } from "./failures.js";
import { setLimits } from "./limits.js";
import { readLeaves } from "./partitions.js";
import { planRanges, storeRanges } from "./ranges.js";
import { batchSettings, type Settings } from "./row-sql.js";

export interface WalkRequest {
  readonly plan: string;
  /** Tells this walk from the plan's others. */
  readonly key: string;
  readonly walk: Backfill;
  readonly settings: Settings;
  readonly limits: BackfillSettings;
}

/** Stores a walk and its ranges for workers to find. If it is stored already, only reports its state. */
export async function startWalk(db: Pick<Database, "query" | "transaction">, request: WalkRequest): Promise<WalkState> {
  const { plan, key, walk } = request;
  try {
    return (await readWalk(db, plan, key)) ?? (await db.transaction((session) => createWalk(session, request)));
  } catch (error) {
    throw isTransient(error) ? error : stepFailure(plan, walk, error);
  }
}

async function createWalk(session: Session, { plan, key, walk, settings, limits }: WalkRequest): Promise<WalkState> {
  await session.setLocal(batchSettings(settings));
  const leaves = await readLeaves(session, walk);
  const ranges = await planRanges(session, walk, leaves);
  await setLimits(session, plan, limits);
  const [created] = await session.query<{ id: string }>(
    `insert into bellows.walks (plan, key, walk, settings, verifies, leaves, state)
     values ($1, $2, $3, $4, $5, $6, $7) on conflict (plan, key) do nothing returning id`,
    [
      plan,
      key,
      JSON.stringify(walk),
      JSON.stringify(settings),
      walk.checks.length > 0,
      leaves.map((leaf) => leaf.fingerprint),
      ranges.length > 0 ? "running" : "done",
    ],
  );
  if (created) await storeRanges(session, created.id, ranges);
  const state = await readWalk(session, plan, key);
  if (state) return state;
  throw new BellowsError("internal_error", `The walk ${key} of ${plan} was not stored.`, "Run the command again.");
}
