import type { Backfill } from "../plan/step.js";
import type { Database } from "../postgres/connection/database.js";
import { literal } from "../postgres/sql/quote.js";
import { readBackfill } from "../store/backfills.js";
import { type ActiveRange, endRound, ownsRange } from "../store/checkpoints.js";
import { storeRanges } from "../store/ranges.js";
import { lockPlan } from "../store/running-backfills.js";
import type { Bounds, Confirmation } from "../store/stored-backfill.js";
import { comparePages } from "./compare.js";
import { asVerification } from "./migration/sql.js";
import { RowSql } from "./row-sql.js";
import { pageOf } from "./scans.js";

const MAX_PAGES = 1000;
/** A failing row that is updated without a break has left its page before each visit. Its key stays. */
const ROUNDS_BY_PAGE = 2;

function checksOf(backfill: Backfill, { since }: Confirmation): Backfill {
  if (backfill.migration) return asVerification(backfill, backfill.migration);
  if (since === undefined) return backfill;
  // An age below zero has wrapped around, and then every row is looked at.
  const age = `(select age(${literal(since)}::xid))`;
  const hasStayed = `age(xmin) > ${age} and ${age} >= 0`;
  const holds = (check: { holds: string }): string => `case when ${hasStayed} then true else (${check.holds}\n) end`;
  return { ...backfill, checks: backfill.checks.map((check) => ({ ...check, holds: holds(check) })) };
}

/**
 * A verification or data migration by pages can miss a row that moves, so it ends by reading the partition under one snapshot.
 * Each page with a failing row becomes a range of its own, and the confirmation runs again after those. True if it is done.
 */
export async function confirm(
  db: Database,
  range: ActiveRange,
  bounds: Confirmation,
  signal: AbortSignal,
): Promise<boolean> {
  const { stored, partition, checkpoint } = range;
  const sql = new RowSql(checksOf(stored.backfill, bounds), partition);
  const pages = new Set<number>();
  let complete = Boolean((await readBackfill(db, stored.plan, stored.key))?.badRowCount);
  if (!complete) {
    await db.session((session) =>
      comparePages(session, sql, stored.settings, async ({ failing, next }) => {
        for (const tid of failing) pages.add(pageOf(tid));
        complete = next === null;
        return !signal.aborted && pages.size < MAX_PAGES && (await ownsRange(db, range));
      }),
    );
  }
  const byKey = pages.size > 0 && checkpoint.pass >= ROUNDS_BY_PAGE && partition.key && !stored.backfill.migration;
  const revisits: Bounds[] = byKey
    ? [{ kind: "key", after: null, upTo: null }]
    : [...pages].map((page) => ({ kind: "pages", first: page, end: page + 1, rowsPerPage: 1, stride: 1, passes: 1 }));
  const isDone = Boolean(byKey) || (complete && pages.size === 0);
  await db.transaction(async (session) => {
    await lockPlan(session, stored.plan);
    if (!(await endRound(session, range, isDone))) return;
    await storeRanges(
      session,
      stored.id,
      revisits.map((revisit) => ({ partition, bounds: revisit, rows: 0 })),
    );
  });
  return isDone;
}
