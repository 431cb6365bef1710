// What a plan means for the subscribers of its tables. It is asked only before a plan starts.
import type { Draft } from "../../compiler/draft/draft.js";
import { adviseSubscribers, backfillsOf, tablesSent } from "../../compiler/replication/subscribers.js";
import { refusal } from "../../errors.js";
import type { Change } from "../../plan/change-schema.js";
import type { Step } from "../../plan/step.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { readPublished } from "../../postgres/catalog/published.js";
import { describeError, sqlState } from "../../postgres/connection/pg-error.js";
import type { Session } from "../../postgres/connection/session.js";
import { ident, qualified } from "../../postgres/sql/quote.js";

export async function subscriberWarnings(
  session: Session,
  draft: Draft,
  changes: readonly Change[],
  steps: readonly Step[],
): Promise<string[]> {
  const all = await readPublished(session, tablesSent(draft));
  const warnings = adviseSubscribers(draft, changes, steps, all);
  for (const { stored, label, found } of draft.tables) {
    const [column] = found.columns;
    const isNarrowed = all.some(({ table, narrowed }) => narrowed && sameRelation(table, stored));
    const isWritten = backfillsOf(steps, stored).some(({ writes, migration }) => writes.length > 0 || migration);
    if (!column || !isNarrowed || !isWritten || found.empty) continue;
    // PostgreSQL checks a row filter and a column list against the replica identity only when it meets an UPDATE.
    await session
      .query(`explain update ${qualified(stored)} set ${ident(column.name)} = default`)
      .catch((error: unknown) => {
        if (sqlState(error) !== "42P10") throw error;
        throw refusal(
          `The backfill of ${label} does not work: ${describeError(error)}.`,
          "A row filter may read only the columns of the replica identity, and a column list must hold them all. Change the publication or the replica identity first.",
        );
      });
  }
  return warnings;
}
