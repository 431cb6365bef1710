import pg from "pg";
import { BellowsError, type ErrorReport } from "../errors.js";
import type { Backfill } from "../plan/step.js";
import { describeError, sqlState } from "../postgres/connection/pg-error.js";
import { display } from "../postgres/sql/quote.js";
import { byCause } from "../store/backfill-reports.js";
import type { BackfillState } from "../store/backfills.js";

/** Connections, deadlocks, resources, shutdowns and timeouts, locks, and a server that has become a standby. */
const TRANSIENT = /^(08|40|53|57|55P03|55006|25006|25P03)/;
const ROWS_IN_MESSAGE = 5;

/** Whether the same work may succeed later. An error that the server did not send is a broken connection. */
export function isTransient(error: unknown): boolean {
  if (error instanceof BellowsError) return error.code === "connection_failed";
  const state = sqlState(error);
  return state === undefined || TRANSIENT.test(state);
}

/** The user's code raised it, in PL/pgSQL, Python, Perl or Tcl. So its SQLSTATE says nothing about the server. */
export function isRaised(error: unknown): boolean {
  return error instanceof pg.DatabaseError && /^(exec_stmt_raise$|PLy_|plperl_|throw_tcl_)/.test(error.routine ?? "");
}

export function stepFailure(plan: string, backfill: Backfill, error: unknown): BellowsError {
  if (error instanceof BellowsError) return error;
  return new BellowsError(
    "step_failed",
    `Cannot ${backfill.checks.length > 0 ? "verify" : backfill.migration?.deletes ? "delete from" : "backfill"} ${display(backfill.table)}: ${describeError(error)}.`,
    `Remove the cause, then run \`bellows retry ${plan}\`.`,
    { cause: error },
  );
}

export function badRowsFailure(plan: string, backfill: Backfill, { badRowCount, badRows }: BackfillState): ErrorReport {
  const shown = badRows.slice(0, ROWS_IN_MESSAGE);
  const named = byCause(shown, ({ key }) => key);
  if (badRowCount > shown.length) named.push(`and ${badRowCount - shown.length} more`);
  const one = badRowCount === 1;
  const outcome = backfill.migration
    ? `could not be ${backfill.migration.deletes ? "deleted" : "backfilled"}`
    : "failed verification";
  return {
    code: "bad_rows",
    message: `${badRowCount} ${one ? "row" : "rows"} of ${display(backfill.table)} ${outcome}: ${named.join("; ")}.`,
    hint: `Repair ${one ? "the row" : "the rows"}, then run \`bellows retry ${plan}\`.`,
  };
}
