// Takes what a plan has put on a partitioned table off the partitions that have left it.
import { listOriginals } from "../../compiler/sync/column-triggers.js";
import { type Family, STALE_STATE, type Transaction } from "../../plan/step.js";
import { type Detached, detachedFrom, leavingFrom } from "../../postgres/catalog/detached.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { restoreDefaults } from "../../postgres/sql/noted-default.js";
import { raiseIfAny } from "../../postgres/sql/partition-parts.js";
import { display, dollarQuoted, ident, qualified } from "../../postgres/sql/quote.js";
import { ifStillThere } from "../../postgres/sql/run-each.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import type { Hold } from "./lock-guard.js";
import { runTask } from "./run-task.js";

const warned = new WeakMap<Hold, Set<string>>();

function queriesOf({ program }: StoredPlan): { family: Family; query: string }[] {
  const { families = [], steps, seen } = program;
  if (families.length === 0) return [];
  const digests = [...new Set(JSON.stringify(steps).match(/(?<=_)[0-9a-f]{10}\b/g))];
  return families.map((family) => ({ family, query: detachedFrom(family, digests, seen?.lookalikes) }));
}

const cleanable = (query: string): string => `select from (${query}) detached where obstacle is null`;

export async function hasDetached(q: Queryable, plan: StoredPlan): Promise<boolean> {
  for (const { query } of queriesOf(plan)) if ((await q.query(cleanable(query))).length > 0) return true;
  return false;
}

/** For a step that holds its locks. Once it has dropped the parent's scaffolding, nobody would look for the rest. */
export function assertNoneDetached(plan: StoredPlan): string[] {
  return queriesOf(plan).flatMap(({ family, query }) => [
    `do ${dollarQuoted(`declare leaving regclass := (${leavingFrom(family)} limit 1);
begin
  if leaving is not null then
    raise lock_not_available using message = format('the partition %s is being detached. If that was interrupted, end it with DETACH PARTITION ... FINALIZE', leaving);
  end if;
end`)}`,
    raiseIfAny(cleanable(query), STALE_STATE, "A partition has been detached"),
  ]);
}

function cleaning({ copies, noted }: Family, { schema, name, columns, drops }: Detached): Transaction {
  const table = { schema, name };
  const sql = [
    ...listOriginals(
      table,
      copies.filter(({ copy }) => columns.includes(copy)),
    ),
    restoreDefaults(noted, table),
    ...drops,
    ...columns.map((column) => `alter table ${qualified(table)} drop column if exists ${ident(column)}`),
  ];
  const title = `Clean the detached partition ${display(table)}`;
  return { kind: "transaction", title, locks: [{ table, mode: "access exclusive" }], sql: sql.map(ifStillThere) };
}

export async function cleanDetached(hold: Hold, plan: StoredPlan): Promise<StoredPlan> {
  const { session, context } = hold;
  const told = warned.get(hold) ?? new Set();
  warned.set(hold, told);
  for (const { family, query } of queriesOf(plan)) {
    for (const table of await session.query<Detached>(query)) {
      if (table.obstacle === null) {
        // If it has been attached again meanwhile, it needs all that it has.
        const isBack = `select from pg_class where oid = to_regclass(${dollarQuoted(qualified(table))}) and relispartition`;
        const task = cleaning(family, table);
        const sql = [raiseIfAny(isBack, STALE_STATE, "It is attached again"), ...task.sql];
        await runTask(hold, plan, { ...task, sql }, async () => plan);
        context.logger.info({ plan: plan.id }, `The detached partition ${display(table)} was cleaned.`);
      } else if (!told.has(qualified(table))) {
        told.add(qualified(table));
        const message = `The detached partition ${display(table)} keeps ${table.columns.join(", ")}, since ${table.obstacle} reads that. Change it, and then drop what is named here.`;
        context.logger.warn({ plan: plan.id }, message);
      }
    }
  }
  return plan;
}
