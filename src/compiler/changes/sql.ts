import { type Change, type ChangeOf, runsLast } from "../../plan/change-schema.js";
import type { Phase } from "../../plan/lifecycle.js";
import type { Relation, Task } from "../../plan/step.js";
import { locate, searchPathSetting, searchPathWith } from "../../postgres/catalog/read.js";
import { findNodes, nameOf, type Statement, scan } from "../../postgres/sql/parser.js";
import { qualified } from "../../postgres/sql/quote.js";
import {
  droppedBy,
  locksOf,
  type Named,
  named,
  relationsIn,
  runsAlone,
  splitStatements,
} from "../../postgres/sql/statements.js";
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

/**
 * A `down` that only puts back what `up` replaced was written for the old names, so it runs once they are back.
 * Any other runs before that, since it may have to find what `up` made under the new ones.
 */
function restoresDefinitions(draft: Draft, up: readonly Statement[], down: readonly Statement[]): boolean {
  const isAboutCode = ({ node }: Statement): boolean =>
    "CreateFunctionStmt" in node ||
    "CreateTrigStmt" in node ||
    "AlterOwnerStmt" in node ||
    droppedBy(node, "OBJECT_FUNCTION").length > 0;
  const replaces = ({ node }: Statement): boolean =>
    [...findNodes(node, "CreateFunctionStmt"), ...findNodes(node, "CreateTrigStmt")].some(({ replace }) => replace);
  const newNames = draft.tables.flatMap(({ stored, final, columns }) => [
    ...(stored.name === final.name ? [] : [final.name]),
    ...columns.flatMap((column) => (column.found && column.stored !== column.final ? [column.final] : [])),
  ]);
  const namesNew = ({ node, text }: Statement): boolean =>
    "CreateTrigStmt" in node && scan(text).some((token) => newNames.includes(nameOf(token)));
  // Another change's `down` may need a dropped function, to make its trigger again.
  const drops = up.some(({ node }) => "DropStmt" in node) && !down.some(({ node }) => "CreateTrigStmt" in node);
  return [...up, ...down].every(isAboutCode) && down.some(replaces) && !drops && !down.some(namesNew);
}

/** The body of a function that comes back names what is not back yet. */
function unchecked(tasks: readonly Task[]): Task[] {
  return tasks.map((task) =>
    task.kind === "transaction" ? { ...task, sql: ["set local check_function_bodies = off", ...task.sql] } : task,
  );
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
  const down = change.down === undefined ? undefined : splitStatements(change.down, "down");
  const undo = down && compile(down);
  draft.changed.push(...up.flatMap(({ node }) => relationsIn(node).map((name) => [qualified(place(name))])));
  if (phase === "contract") draft.retire();
  if (phase === "switch-reads") draft.gates.add(phase);
  const tasks = compile(up);
  const undoesLate = (): boolean => phase === "switch-reads" && restoresDefinitions(draft, up, down ?? []);
  const makesFunction = phase === "switch-reads" && down?.some(({ node }) => "CreateFunctionStmt" in node);
  draft.add("unsync", () => (undo && undoesLate() ? [{ ...transaction("Replace functions", [], []), undo }] : []));
  // `down` goes with the first task, so that it also runs when a later one has failed.
  draft.add(runsLast(change, later) ? "last" : SLOT_OF[phase], () =>
    tasks.map((task, at): Task => {
      if (at > 0 || undoesLate()) return task;
      if (!undo) return { ...task, remains: `"${task.title}" has no \`down\`, so its effects stay.` };
      return { ...task, undo: makesFunction ? unchecked(undo) : undo };
    }),
  );
}
