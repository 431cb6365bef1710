import type { Queryable } from "../../postgres/connection/session.js";

/** What to tell someone who starts a plan whose data migrations have written rows before. */
export async function repeatWarnings(q: Queryable, plan: string): Promise<string[]> {
  const [store] = await q.query("select where pg_catalog.to_regclass('bellows.migrated_rows') is not null");
  if (!store) return [];
  const [earlier] = await q.query<{ rows: string }>(
    "select row_count as rows from bellows.migrated_rows where plan = $1",
    [plan],
  );
  if (!earlier) return [];
  return [
    `Plan ${plan} backfilled ${earlier.rows} rows before it was rolled back, and they kept their new values. Starting it again changes them a second time, unless \`where\` leaves them out.`,
  ];
}
