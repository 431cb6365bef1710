// ATTACH PARTITION brings rows that passed through no trigger, and may come long after the verification.
import { type Backfill, DRIFT_STATE } from "../../plan/step.js";
import { dollarQuoted, ident, literal } from "../../postgres/sql/quote.js";

const HINT =
  "Nothing was hidden or dropped. Detach it, and insert its rows through the partitioned table, without the new columns.";

/** Stops its transaction if one of `partitions`, a query, has a row that the backfill would fill. */
export function assertLatePartitionsFilled({ table, writes }: Backfill, partitions: string): string {
  const unfilled = writes.map(({ candidates, needed }) => `case when ${candidates} then ${needed} else false end`);
  const rest = ` as ${ident(table.name)} where ${unfilled.join(" or ")})`;
  return `do ${dollarQuoted(`declare member regclass; unfilled boolean;
begin
  for member in ${partitions} loop
    execute 'select exists (select from only ' || member::text || ${literal(rest)} into unfilled;
    if unfilled then
      raise exception using errcode = '${DRIFT_STATE}', hint = ${literal(HINT)},
        message = format('The partition %s was attached after the verification, with rows whose new columns are empty.', member);
    end if;
  end loop;
end`)}`;
}
