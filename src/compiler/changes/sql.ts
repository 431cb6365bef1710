import { type Change, type ChangeOf, runsLast } from "../../plan/change-schema.js";
import type { Phase } from "../../plan/lifecycle.js";
import type { Relation, Task } from "../../plan/step.js";
import { locate, searchPathSetting, searchPathWith } from "../../postgres/catalog/read.js";
import type { Statement } from "../../postgres/sql/parser.js";
import { qualified } from "../../postgres/sql/quote.js";
import { locksOf, type Named, named, relationsIn, runsAlone, splitStatements } from "../../postgres/sql/statements.js";
import type { Draft, Slot } from "../draft/draft.js";
import { indexOn } from "../parts/indexes.js";
import { transaction } from "../parts/tasks.js";

const SLOT_OF: Readonly<Record<NonNullable<ChangeOf<"sql">["phase"]> & Phase, Slot>> = {
  expand: "expand",
  "dual-write": "sync",
  backfill: "backfill",
  verify: "link",
  "switch-reads": "resync",
  contract: "release",
};

function titleOf({ text }: Statement): string {
  const line = text.replace(/\s+/g, " ");
  // The title is stored, and not every encoding has an ellipsis.
  return `Run ${line.length > 60 ? `${[...line].slice(0, 57).join("")}...` : line}`;
}

/** Neighbours commit together, apart from those that PostgreSQL will not have in a transaction. */
function tasksOf(statements: readonly Statement[], place: (name: Named) => Relation): Task[] {
  const tasks: Task[] = [];
  let open = false;
  for (const statement of statements) {
    const { node, text } = statement;
    if (runsAlone(node)) {
      const [table] = "DropStmt" in node ? [] : relationsIn(node).map(place);
      const name = "IndexStmt" in node ? node.IndexStmt.idxname : undefined;
      const index = "IndexStmt" in node && name ? indexOn(place(named(node.IndexStmt.relation)), name) : undefined;
      tasks.push({
        kind: "statement",
        title: titleOf(statement),
        sql: text,
        ...(table && { table }),
        ...(index && { index }),
      });
      open = false;
      continue;
    }
    const held = locksOf(node).map(({ table, mode }) => ({ table: place(table), mode }));
    const last = tasks.at(-1);
    if (open && last?.kind === "transaction")
      tasks[tasks.length - 1] = transaction(last.title, [...last.locks, ...held], [...last.sql, text]);
    else tasks.push(transaction(titleOf(statement), held, [text]));
    // A new label can be used only after its commit.
    open = !("AlterEnumStmt" in node);
  }
  return tasks;
}

/** Runs the tasks under another search path. A transaction may be merged with others, so it sets the plan's own again. */
function under(path: string, own: string, tasks: readonly Task[]): Task[] {
  const use = (value: string): string => `set local search_path = ${value}`;
  return tasks.map((task) => {
    if (task.kind === "transaction") return { ...task, sql: [use(path), ...task.sql, use(own)] };
    return task.kind === "statement" ? { ...task, searchPath: path } : task;
  });
}

export function sql(draft: Draft, change: ChangeOf<"sql">, later: readonly Change[]): void {
  const { phase = "expand" } = change;
  const up = splitStatements(change.up, "up");
  const own = draft.catalog.searchPath;
  const searchPath = searchPathWith(change.schema, own);
  const place = (name: Named): Relation =>
    change.schema === undefined ? draft.locate(name) : locate({ ...draft.catalog, searchPath }, name);
  const compile = (statements: readonly Statement[]): Task[] => {
    const tasks = tasksOf(statements, place);
    return change.schema === undefined ? tasks : under(searchPathSetting(searchPath), searchPathSetting(own), tasks);
  };
  const undo = change.down === undefined ? undefined : compile(splitStatements(change.down, "down"));
  draft.changed.push(...up.flatMap(({ node }) => relationsIn(node).map((name) => [qualified(place(name))])));
  if (phase === "contract") draft.retire();
  if (phase === "switch-reads") draft.gates.add(phase);
  // `down` goes with the first task, so that it also runs when a later one has failed.
  const tasks = compile(up).map((task, at): Task => {
    if (at > 0) return task;
    return undo ? { ...task, undo } : { ...task, remains: `"${task.title}" has no \`down\`, so its effects stay.` };
  });
  draft.add(runsLast(change, later) ? "last" : SLOT_OF[phase], () => tasks);
}
