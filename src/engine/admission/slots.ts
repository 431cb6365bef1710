// A table has 1,600 column slots. A dropped column keeps its slot for good, even through VACUUM FULL.
import { refusal } from "../../errors.js";
import type { Relation, Task } from "../../plan/step.js";
import type { Catalog } from "../../postgres/catalog/model.js";
import { locate } from "../../postgres/catalog/read.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { parseStatements } from "../../postgres/sql/parser.js";
import { qualified } from "../../postgres/sql/quote.js";
import { addedColumns } from "../../postgres/sql/statements.js";

const SLOTS = 1600;

/** The table of each column that the tasks add. A rollback must find its slots too. */
function tablesGrown(tasks: readonly Task[], catalog: Catalog): Relation[] {
  return tasks.flatMap((task) => {
    const alters = "sql" in task ? [task.sql].flat().filter((sql) => /\balter\s+table\b.*\badd\b/is.test(sql)) : [];
    const added = alters.flatMap((sql) => parseStatements(sql).flatMap(addedColumns));
    return [...added.map(({ table }) => locate(catalog, table)), ...tablesGrown(task.undo ?? [], catalog)];
  });
}

interface Crowded {
  readonly name: string;
  readonly needed: number;
  readonly used: number;
  readonly dropped: number;
}

// A partition has slots of its own, and may have lost more of them than its parent.
const CROWDED = `with recursive family (oid) as (
    select pg_catalog.to_regclass(name)::oid from unnest($1::text[]) name
    union all select inhrelid from family join pg_inherits on inhparent = oid)
  select oid::regclass::text as name, count(*)::integer as needed, relnatts as used,
    (select count(*)::integer from pg_attribute where attrelid = oid and attisdropped) as dropped
  from family join pg_class using (oid) group by oid, relnatts having relnatts + count(*) > ${SLOTS} order by oid limit 1`;

export async function requireSlots(q: Queryable, steps: readonly Task[], catalog: Catalog): Promise<void> {
  const tables = tablesGrown(steps, catalog);
  const [crowded] = tables.length > 0 ? await q.query<Crowded>(CROWDED, [tables.map(qualified)]) : [];
  if (!crowded) return;
  const { name, needed, used, dropped } = crowded;
  const wayOut =
    used - dropped + needed <= SLOTS
      ? "Only a new table has the slots of dropped columns free: dump and restore this one, or copy its rows into a `create table … (like … including all)` that then takes its place."
      : "Move some of its columns to another table, and then dump and restore this one, since a dropped column keeps its slot.";
  throw refusal(
    `The table ${name} has ${SLOTS - used} of its ${SLOTS} column slots left, and the plan needs ${needed}. Dropped columns hold ${dropped} of them.`,
    `${wayOut} A rename with \`strategy: "alias"\` needs no slot.`,
  );
}
