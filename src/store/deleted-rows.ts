// Calls the routines that keep deleted rows and put them back.
import type { Relation } from "../plan/step.js";
import { KEPT_BY } from "../postgres/sql/names.js";
import { dollarQuoted, literal, qualified } from "../postgres/sql/quote.js";

/** An expression that deletes the rows of a partition with these tids, keeps them in `archive`, and gives their number. */
export function deleteIntoArchive(archive: Relation, partition: Relation, tids: string): string {
  return `bellows.delete_rows(${literal(qualified(archive))}, ${literal(qualified(partition))}, ${tids})`;
}

/** Each batch commits by itself and leaves the archive, so this statement can be interrupted and repeated. */
export function restoreFromArchive(archive: Relation, plan: string): string {
  const [table, name] = [qualified(archive), literal(qualified(archive))];
  return `do ${dollarQuoted(`declare bound bigint := ${Number.MAX_SAFE_INTEGER};
begin
  if to_regclass(${name}) is null then return; end if;
  while bound is not null loop
    bound := bellows.restore_batch(${name}, bound);
    commit;
  end loop;
  if not exists (select from ${table}) then drop table ${table}; return; end if;
  comment on table ${table} is ${literal(`the deleted rows that could not be put back${KEPT_BY}${plan}`)};
end`)}`;
}
