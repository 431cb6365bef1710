import type { Database } from "../postgres/connection/database.js";
import { readBackfill } from "../store/backfills.js";
import type { Lease } from "../store/leases.js";
import { lockPlan, renew, setRangeDone } from "../store/leases.js";
import { storeRanges } from "../store/ranges.js";
import type { PlannedRange } from "../store/stored-backfill.js";
import { comparePages } from "./compare.js";
import { asVerification } from "./migration/sql.js";
import { RowSql } from "./row-sql.js";
import { pageOf } from "./scans.js";

const MAX_PAGES = 1000;

/**
 * A verification or data migration by pages can miss a row that moves, so it ends by reading the partition under one snapshot.
 * Each page with a failing row becomes a range of its own, and the confirmation runs again after those.
 */
export async function confirm(db: Database, lease: Lease, signal: AbortSignal): Promise<void> {
  const { stored, partition } = lease;
  const backfill = stored.backfill.migration
    ? asVerification(stored.backfill, stored.backfill.migration)
    : stored.backfill;
  const pages = new Set<number>();
  let complete = Boolean((await readBackfill(db, stored.plan, stored.key))?.badRowCount);
  if (!complete) {
    await db.session((session) =>
      comparePages(session, new RowSql(backfill, partition), stored.settings, async ({ failing, next }) => {
        for (const tid of failing) pages.add(pageOf(tid));
        complete = next === null;
        return !signal.aborted && pages.size < MAX_PAGES && (await renew(db, lease));
      }),
    );
  }
  const revisits = [...pages].map(
    (page): PlannedRange => ({
      partition,
      bounds: { kind: "pages", first: page, end: page + 1, rowsPerPage: 1, stride: 1, passes: 1 },
      rows: 0,
    }),
  );
  await db.transaction(async (session) => {
    await lockPlan(session, stored.plan);
    const isHeld = await setRangeDone(session, lease, complete && pages.size === 0);
    if (isHeld) await storeRanges(session, stored.id, revisits);
  });
}
