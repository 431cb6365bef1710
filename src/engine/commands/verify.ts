import { compareRows } from "../../backfill/compare.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { BAD_ROWS_SHOWN } from "../../store/backfill-reports.js";
import { readPlan } from "../../store/plans.js";
import { isGoingBack, stepsOf } from "../../store/stored-plan.js";
import { failedAssertions } from "../conditions.js";
import type { Context } from "../context.js";
import { findStarted } from "../inventory.js";
import type { BadRow, VerifyReport } from "../reports.js";
import { wrongState } from "./controls.js";

/** Runs the audit in force, and the plan's assertions. It changes neither a row nor the plan's state. */
export async function verify(context: Context, wanted: string): Promise<VerifyReport> {
  const { db } = context;
  const plan = await readPlan(db, await findStarted(context, wanted));
  const { settings } = plan.program;
  const done = stepsOf(plan).slice(0, plan.cursor);
  const audit = isInFlight(plan.state) ? done.findLast((step) => step.audit)?.audit : undefined;
  const asserts = Boolean(plan.definition.verify?.length) && !isGoingBack(plan) && plan.state !== "skipped";
  if (!audit && !asserts) throw wrongState(plan, "it keeps no two shapes in step that could be compared");

  const switched = done.some(({ phase }) => phase === "switch-reads" || phase === "contract");
  const problems = asserts ? await failedAssertions(db, plan.definition, settings, switched) : [];
  for (const sql of audit?.queries ?? []) {
    const rows = await db.transaction(async (tx) => {
      await tx.setLocal({ ...settings, transaction_read_only: "on" });
      return tx.query<{ problem: string }>(sql);
    });
    problems.push(...rows.map(({ problem }) => problem));
  }
  let rowsChecked = 0;
  let badRowCount = 0;
  const badRows: BadRow[] = [];
  for (const backfill of audit?.walks ?? []) {
    const found = await compareRows(db, backfill, settings);
    rowsChecked += found.rowsChecked;
    badRowCount += found.badRowCount;
    badRows.push(...found.badRows.slice(0, BAD_ROWS_SHOWN - badRows.length));
  }
  const ok = badRowCount === 0 && problems.length === 0;
  return { version: 1, id: plan.id, ok, rowsChecked, badRowCount, badRows, problems };
}
