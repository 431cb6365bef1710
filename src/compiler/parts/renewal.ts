import type { Relation, Task } from "../../plan/step.js";
import { digest } from "../../postgres/sql/names.js";
import { display } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import { exclusive } from "./tasks.js";

/** Notes on a task which triggers it leaves under `name`. `sql` puts them in the place of any others of that name. */
export function leavingTriggers(draft: Draft, task: Task, name: string, table: Relation, sql: readonly string[]): Task {
  const title = `Bring the triggers on ${display(table)} up to date`;
  draft.renewals.set(digest(...sql), { kind: "transaction", title, locks: exclusive(table), sql });
  return { ...task, triggers: { [name]: digest(...sql) } };
}
