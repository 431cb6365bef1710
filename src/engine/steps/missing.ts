// A rollback has nothing to take back on an object that someone has dropped.

import type { Task } from "../../plan/step.js";
import { SWITCH_BACK } from "../../plan/step.js";
import { sqlState } from "../../postgres/connection/pg-error.js";
import { ifStillThere } from "../../postgres/sql/run-each.js";

const UNDEFINED = ["42P01", "42703", "42704", "3F000"];

/** The step of a rollback, passing over what is missing. The switch and the user's own SQL must run whole. */
export function withoutMissing(task: Task, error: unknown): Task | undefined {
  if (!UNDEFINED.includes(sqlState(error) ?? "") || task.title === SWITCH_BACK || task.title.startsWith("Run "))
    return undefined;
  // What it builds again may be left out only with its whole table.
  if ((task.twin || task.recorded) && sqlState(error) !== "42P01") return undefined;
  if (task.kind === "transaction") return { ...task, partwise: undefined, sql: task.sql.map(ifStillThere) };
  return { kind: "transaction", title: task.title, locks: [], sql: [] };
}
