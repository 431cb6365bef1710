import { compareRows } from "../../backfill/compare.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { ownerOf, SHARED, tenantId } from "../../plan/tenants.js";
import { BAD_ROWS_SHOWN } from "../../store/backfill-reports.js";
import { readPlan } from "../../store/plans.js";
import { isGoingBack, type StoredPlan, stepsOf } from "../../store/stored-plan.js";
import { readTenants } from "../../store/tenants.js";
import { failedAssertions } from "../conditions.js";
import type { Context } from "../context.js";
import { findStarted } from "../inventory.js";
import type { BadRow, VerifyReport } from "../reports.js";
import { existing } from "../tenants/list.js";
import { wrongState } from "./controls.js";

type Findings = Omit<VerifyReport, "version" | "id" | "ok">;

/** Undefined if the plan has nothing to look at. */
async function examine({ db }: Context, plan: StoredPlan): Promise<Findings | undefined> {
  const { settings } = plan.program;
  const done = stepsOf(plan).slice(0, plan.cursor);
  const audit = isInFlight(plan.state) ? done.findLast((step) => step.audit)?.audit : undefined;
  const asserts = Boolean(plan.definition.verify?.length) && !isGoingBack(plan) && plan.state !== "skipped";
  if (!audit && !asserts) return undefined;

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
  return { rowsChecked, badRowCount, badRows, problems };
}

async function examineEach(context: Context, { id }: StoredPlan): Promise<Findings | undefined> {
  const all: Findings[] = [];
  for (const { name } of await readTenants(context.db, id)) {
    if (name !== SHARED && !(await existing(context.db, [name])).has(name)) continue;
    const found = await examine(context, await readPlan(context.db, tenantId(id, name)));
    if (found) all.push({ ...found, problems: found.problems.map((text) => (name ? `${name}: ${text}` : text)) });
  }
  if (all.length === 0) return undefined;
  return {
    rowsChecked: all.reduce((sum, { rowsChecked }) => sum + rowsChecked, 0),
    badRowCount: all.reduce((sum, { badRowCount }) => sum + badRowCount, 0),
    badRows: all.flatMap(({ badRows }) => badRows).slice(0, BAD_ROWS_SHOWN),
    problems: all.flatMap(({ problems }) => problems),
  };
}

/** Runs the audit in force, and the plan's assertions. It changes neither a row nor the plan's state. */
export async function verify(context: Context, wanted: string, schema?: string): Promise<VerifyReport> {
  const plan = await readPlan(context.db, await findStarted(context, wanted, schema));
  const found = await (plan.program.tenants ? examineEach : examine)(context, plan);
  if (!found) throw wrongState(plan, "it keeps no two shapes in step that could be compared");
  return { version: 1, id: ownerOf(plan.id), ok: found.badRowCount === 0 && found.problems.length === 0, ...found };
}
