// Lays a draft's tasks out as one list of steps.

import { GATE_MEANINGS, type Gate, PHASES, type Phase } from "../../plan/lifecycle.js";
import type { Lock, Program, Step, Task, Transaction } from "../../plan/step.js";
import { SWITCH, SWITCH_BACK } from "../../plan/step.js";
import { qualified } from "../../postgres/sql/quote.js";
import { type Draft, SLOTS, type Slot } from "../draft/draft.js";

const isTransaction = (task: Task): task is Transaction => task.kind === "transaction";

/** One transaction in place of several. It locks the tables under the names that they have when it begins. */
function merge(title: string, tasks: readonly Transaction[], nameAtStart: (lock: Lock) => Lock | Lock[]): Transaction {
  const held = new Map<string, Lock>();
  for (const lock of tasks.flatMap(({ locks }) => locks.flatMap(nameAtStart))) {
    if (held.get(qualified(lock.table))?.mode !== "access exclusive") held.set(qualified(lock.table), lock);
  }
  const scans = tasks.flatMap((task) => task.scans ?? []);
  const sql = tasks.flatMap((task) => task.sql);
  const partwise = tasks.flatMap((task) => task.partwise ?? []);
  const triggers = tasks.flatMap((task) => Object.entries(task.triggers ?? {}));
  return {
    kind: "transaction",
    title,
    locks: [...held.values()],
    sql,
    ...(scans.length > 0 && { scans }),
    ...(partwise.length > 0 && { partwise }),
    ...(triggers.length > 0 && { triggers: Object.fromEntries(triggers) }),
  };
}

/** Both releases must see the switch as one event, and its undo too. Slower work on either side of that stays apart. */
function switchTasks(draft: Draft, tasks: readonly Task[]): Task[] {
  const together = tasks.filter(isTransaction);
  if (together.length === 0) return [...tasks];
  const undos = together.toReversed().flatMap(({ undo = [] }) => undo);
  const final = (lock: Lock): Lock => ({ ...lock, table: draft.finalName(lock.table) });
  // A renamed table's new name is still a view, which the application locks before the table.
  const stored = (lock: Lock): Lock[] => [final(lock), { ...lock, table: draft.storedName(lock.table) }];
  const back = merge(SWITCH_BACK, undos.filter(isTransaction), final);
  const undo = [...draft.tasks("reclaim"), back, ...draft.tasks("restore")];
  // Only a shadow comes before the eyes of a release that was running during the backfill.
  const outlastsSnapshots = draft.tables.some(({ rules }) =>
    rules.some((rule) => rule.kind === "replace" && rule.retyped),
  );
  return [
    { ...merge(SWITCH, together, stored), undo, outlastsSnapshots, audit: draft.audit.after },
    ...tasks.filter((task) => !isTransaction(task)),
  ];
}

function contractTasks(tasks: readonly Task[]): Task[] {
  const together = tasks.filter(isTransaction);
  const title = together.length === 1 ? (together[0]?.title ?? "") : "Drop the old shape and the triggers";
  const merged = { ...merge(title, together, (lock) => lock), audit: { walks: [], queries: [] } };
  return [...(together.length > 0 ? [merged] : []), ...tasks.filter((task) => !isTransaction(task))];
}

function tasksOf(draft: Draft, phase: Phase): Task[] {
  const slots = (Object.keys(SLOTS) as Slot[]).filter((slot) => SLOTS[slot] === phase && slot !== "last");
  const tasks = slots.flatMap((slot) => draft.tasks(slot));
  if (phase === "switch-reads") return switchTasks(draft, tasks);
  if (phase === "contract") return [...contractTasks(tasks), ...draft.tasks("last")];
  // The audit applies once every row has been filled.
  const audited = phase === "backfill" ? tasks.length - 1 : phase === "verify" ? 0 : -1;
  return tasks.map((task, at) => (at === audited ? { ...task, audit: draft.audit.before } : task));
}

export function assemble(draft: Draft): Program {
  const steps = PHASES.flatMap((phase): Step[] => {
    const gate = [...draft.gates].find((each: Gate) => each === phase);
    const oldShapes = gate === "switch-reads" || gate === "contract" ? draft.oldShapes[gate] : [];
    const wait: Task[] = gate ? [{ kind: "gate", gate, oldShapes, title: `Wait until ${GATE_MEANINGS[gate]}` }] : [];
    return [...wait, ...tasksOf(draft, phase)].map((task) => ({ ...task, phase }));
  });
  const distinct = (paths: readonly (readonly string[])[]): (readonly string[])[] => [
    ...new Map(paths.map((path) => [path.join("\0"), path])).values(),
  ];
  return {
    steps,
    footprint: { changes: distinct(draft.changed), uses: distinct(draft.used) },
    warnings: [...draft.warnings],
    settings: draft.settings,
    ...(draft.firesTriggers && { firesTriggers: true }),
  };
}
