// Does the part of a task that falls to each partition.
import { BellowsError } from "../../errors.js";
import type { Relation, Task } from "../../plan/step.js";
import { isConnectionLost, sqlState } from "../../postgres/connection/pg-error.js";
import { raiseIfAny } from "../../postgres/sql/partition-parts.js";
import { display } from "../../postgres/sql/quote.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import type { Hold } from "./lock-guard.js";

interface Part extends Relation {
  readonly index: string | null;
  readonly sql: string;
  readonly blocks: boolean;
}

/** The SQLSTATE of a transaction that finds, with its locks held, a partition whose part is not done. */
export const PART_MISSING = "BL003";

export const assertPartsDone = ({ partwise = [] }: Task): string[] =>
  partwise.map((query) => raiseIfAny(query, PART_MISSING, "A partition has been added"));

function taskOf(whole: Task, { schema, name, index, sql, blocks }: Part): Task {
  const table = { schema, name };
  const title = `${whole.title} (the partition ${display(table)})`;
  if (blocks) return { kind: "transaction", title, locks: whole.kind === "transaction" ? whole.locks : [], sql: [sql] };
  return { kind: "statement", title, table, sql, ...(index !== null && { index: { schema, name: index } }) };
}

/** Returns once no partition has anything left to do. */
export async function runParts(
  { session }: Hold,
  plan: StoredPlan,
  task: Task,
  run: (part: Task) => Promise<unknown>,
): Promise<void> {
  for (const query of task.partwise ?? []) {
    const list = (): Promise<Part[]> => session.query<Part>(query);
    const isLeft = async ({ sql }: Part): Promise<boolean> => (await list()).some((each) => each.sql === sql);
    const done = new Set<string>();
    for (let parts = await list(); parts.length > 0; parts = await list()) {
      for (const part of parts) {
        if (done.has(part.sql)) {
          const message = `Plan ${plan.id} has run "${taskOf(task, part).title}" to no effect.`;
          throw new BellowsError("step_failed", message, "Someone may have undone it meanwhile. Retry the plan.");
        }
        await run(taskOf(task, part)).then(
          () => done.add(part.sql),
          async (error: unknown) => {
            // It may have been dropped, detached or renamed since it was listed.
            if (!sqlState(error) || isConnectionLost(error) || (await isLeft(part))) throw error;
          },
        );
      }
    }
  }
}
