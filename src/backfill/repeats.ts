// Some errors bear the SQLSTATE of a passing fault, but come from the user's code and would come again for ever.

import pg from "pg";
import { BellowsError } from "../errors.js";
import { describeError } from "../postgres/connection/pg-error.js";
import type { Queryable } from "../postgres/connection/session.js";
import { display } from "../postgres/sql/quote.js";
import type { Lease } from "../store/leases.js";
import { isRaised } from "./failures.js";

const MOST_TRIES = 5;
/** From inside a function: a connection of its own, a serialization failure, a limit in the settings, an object in use. */
const SUSPECT = /^(08|40(?!P01)|53400|55006)/;

interface Repeat {
  readonly backfillId: string;
  readonly what: string;
  readonly tries: number;
}

export class Repeats {
  private readonly byRange = new Map<Lease["range"], Repeat>();

  /** Counts a job's error. True once the range has met it at the same checkpoint too many times in a row. */
  isStuck({ range, stored, checkpoint }: Lease, error: unknown): error is pg.DatabaseError {
    const last = this.byRange.get(range);
    this.forget(range);
    if (!(error instanceof pg.DatabaseError)) return false;
    if (!isRaised(error) && !(error.where && SUSPECT.test(error.code ?? ""))) return false;
    const what = JSON.stringify([error.code, checkpoint]);
    const tries = last?.what === what ? last.tries + 1 : 1;
    if (tries < MOST_TRIES) this.byRange.set(range, { backfillId: stored.id, what, tries });
    return tries >= MOST_TRIES;
  }

  forget(range: Lease["range"]): void {
    this.byRange.delete(range);
  }

  keepOnly(backfills: readonly { readonly id: string }[]): void {
    for (const [range, { backfillId }] of this.byRange)
      if (!backfills.some(({ id }) => id === backfillId)) this.forget(range);
  }
}

/** Names the trigger whose function is in the error's context, or else the place that the server gave. */
export async function stuckFailure(
  q: Queryable,
  { stored, partition }: Lease,
  error: pg.DatabaseError,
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
    `Cannot backfill ${display(backfill.table)}: ${MOST_TRIES} tries in a row got SQLSTATE ${error.code} from ${source}: ${describeError(error)}.`,
    `Make that code accept the write, then run \`bellows retry ${plan}\`.${canSkip ? ' Or roll the plan back, and run it with `backfill.triggers: "skip"`.' : ""}`,
    { cause: error },
  );
}
