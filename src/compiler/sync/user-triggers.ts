// The steps that keep a fill out of the user's triggers. Which triggers there are is read when a step runs.

import type { Backfill, Lock, Task } from "../../plan/step.js";
import type { Trigger } from "../../postgres/catalog/model.js";
import { namesInCode } from "../../postgres/sql/definitions.js";
import { digest } from "../../postgres/sql/names.js";
import { guardTriggers, unguardTriggers } from "../../postgres/sql/trigger-guards.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { leavingTriggers } from "../parts/renewal.js";
import { locks, transaction } from "../parts/tasks.js";

/** The backfill takes back what a BEFORE trigger does to its row, but not what it does elsewhere. */
function hasEffects({ edits, routine }: Trigger): boolean {
  const names = namesInCode(routine.body);
  return !edits || ["into", "set", "notify", "pg_notify", "perform", "execute", "call"].some((word) => names.has(word));
}

/** One fill's guards. With `backfill.triggers: "fire"` it has none, and every method hands back what it was given. */
export class Guards {
  private readonly held: Lock[];

  constructor(
    private readonly draft: Draft,
    private readonly table: TableDraft,
    private readonly tag: string,
  ) {
    const triggers = table.found.triggers.filter(({ onUpdate }) => onUpdate);
    // A constraint trigger cannot be replaced, only dropped and made again.
    const drops = triggers.some(({ definition }) => definition.startsWith("CREATE CONSTRAINT"));
    this.held = triggers.length > 0 ? locks(drops ? "access exclusive" : "share row exclusive", table.stored) : [];
  }

  /** The task also puts the guards on, and its undo takes them off. */
  putOn(task: Task): Task {
    if (this.draft.firesTriggers) return task;
    const [first = transaction(`Undo: ${task.title}`, [], []), ...rest] = task.undo ?? [];
    const undo = [this.extend(first, unguardTriggers(this.tag)), ...rest];
    return { ...this.leaving(task, guardTriggers(this.table.stored, this.tag)), undo };
  }

  takeOff(task: Task): Task {
    return this.draft.firesTriggers ? task : this.leaving(task, unguardTriggers(this.tag));
  }

  /** For a fill that has no step before it to put them on. */
  first(): Task[] {
    const title = `Keep the fill out of the triggers on ${this.table.label}`;
    return this.draft.firesTriggers ? [] : [this.putOn(transaction(title, [], []))];
  }

  /** For a fill that has no step after it to take them off. */
  last(): Task[] {
    const title = `Restore the triggers on ${this.table.label}`;
    return this.draft.firesTriggers ? [] : [this.takeOff(transaction(title, [], []))];
  }

  around(backfill: Backfill): Backfill {
    if (this.draft.firesTriggers) return backfill;
    return { ...backfill, writes: backfill.writes.map((write) => ({ ...write, bypass: this.tag })), guard: this.tag };
  }

  warn(): void {
    const { draft, table } = this;
    const seeing = table.found.triggers.filter(
      (each) => each.onUpdate && each.enabled !== "D" && each.updateOf.length === 0,
    );
    const fired = seeing.filter((each) => (draft.firesTriggers ? hasEffects(each) : !each.guardable));
    if (fired.length === 0) return;
    const wayAround = draft.firesTriggers
      ? ""
      : ` To skip them, the role needs EXECUTE on ${fired.map(({ routine }) => routine.signature).join(", ")}, USAGE on each schema and TRIGGER on each table.`;
    draft.warnings.add(
      `The backfill of ${table.label} updates every row and fires its triggers ${fired.map(({ name }) => name).join(", ")}.${wayAround}`,
    );
  }

  private extend(task: Task, sql: readonly string[]): Task {
    if (task.kind !== "transaction") return task;
    const isHeld = task.locks.some(({ mode }) => mode === "access exclusive") || this.held.length === 0;
    return { ...task, locks: isHeld ? task.locks : this.held, sql: [...task.sql, ...sql] };
  }

  private leaving(task: Task, sql: readonly string[]): Task {
    const noted = leavingTriggers(this.draft, this.extend(task, sql), `${this.tag}_guards`, this.table.stored, sql);
    return { ...noted, triggers: { ...task.triggers, ...noted.triggers } };
  }
}

/** Guards for backfills that belong to no rule. The sync triggers must see their writes, so they get another tag. */
export function unseenByTriggers(draft: Draft, table: TableDraft, tasks: readonly Task[]): Task[] {
  return tasks.flatMap((task) => {
    if (task.kind !== "walk" || task.walk.writes.length === 0) return [task];
    const guards = new Guards(draft, table, digest(table.tag, task.title));
    return [...guards.first(), { ...task, walk: guards.around(task.walk) }, ...guards.last()];
  });
}
