import type { Queryable } from "../../postgres/connection/session.js";
import { readMigratedRowCount } from "../../store/migration-rows.js";

/** What to tell someone who starts a plan whose data migrations have written rows before. */
export async function repeatWarnings(q: Queryable, plan: string): Promise<string[]> {
  const rows = await readMigratedRowCount(q, plan);
  if (rows === undefined) return [];
  return [
    `Plan ${plan} backfilled ${rows} rows before it was rolled back, and they kept their new values. Starting it again changes them a second time, unless \`where\` leaves them out.`,
  ];
}
