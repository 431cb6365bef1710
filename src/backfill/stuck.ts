// When passing faults do not pass. Some only bear such a SQLSTATE, but come from the user's code and would come for ever.

import pg from "pg";
import { BellowsError } from "../errors.js";
import { describeError } from "../postgres/connection/pg-error.js";
import type { Queryable } from "../postgres/connection/session.js";
import { display } from "../postgres/sql/quote.js";
import type { ActiveRange } from "../store/checkpoints.js";
import { HEARTBEAT_LOST, type SpentJob } from "../store/jobs.js";
import type { StoredBackfill } from "../store/stored-backfill.js";
import { isRaised, stepFailure } from "./failures.js";

const MOST_TRIES = 5;
/** From inside a function: a connection of its own, a serialization failure, a limit in the settings, an object in use. */
const SUSPECT = /^(08|40(?!P01)|53400|55006)/;

/** Such an error gets fewer tries than the queue allows. */
export function isStuck(error: unknown, tries: number): error is pg.DatabaseError {
  if (tries < MOST_TRIES || !(error instanceof pg.DatabaseError)) return false;
  return isRaised(error) || (Boolean(error.where) && SUSPECT.test(error.code ?? ""));
}

export function spentFailure({ plan, backfill }: StoredBackfill, { tries, cause }: SpentJob): BellowsError {
  const last = cause === HEARTBEAT_LOST ? "its worker died, or was too busy to answer for ten seconds" : cause;
  return stepFailure(plan, backfill, new Error(`a job failed ${tries} times in a row. The last time: ${last}`));
}

/** Names the trigger whose function is in the error's context, or else the place that the server gave. */
export async function stuckFailure(
  q: Queryable,
  { stored, partition }: ActiveRange,
  error: pg.DatabaseError,
  tries: number,
): Promise<BellowsError> {
  const { plan, backfill } = stored;
  const triggers = await q.query<{ name: string }>(
    `select tgname as name from pg_catalog.pg_trigger join pg_catalog.pg_proc p on p.oid = tgfoid
     where tgrelid = $1 and tgtype & 16 > 0 and tgenabled <> 'D' and exists (
       select from unnest(array[' ', '.']) before where strpos($2, before || quote_ident(proname) || '()') > 0) order by 1`,
    [partition.oid, error.where ?? ""],
  );
  const place = error.where?.split("\n")[0] ?? "the server";
  const source =
    triggers.length > 0 ? `the trigger ${triggers.map(({ name }) => name).join(" or ")} (${place})` : place;
  const canSkip = triggers.length > 0 && !backfill.migration && !backfill.guard;
  return new BellowsError(
    "step_failed",
    `Cannot backfill ${display(backfill.table)}: ${tries} tries in a row got SQLSTATE ${error.code} from ${source}: ${describeError(error)}.`,
    `Make that code accept the write, then run \`bellows retry ${plan}\`.${canSkip ? ' Or roll the plan back, and run it with `backfill.triggers: "skip"`.' : ""}`,
    { cause: error },
  );
}
