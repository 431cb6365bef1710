// Compiles a plan in flight again, against the catalog without the plan's own work.
import { SWITCH } from "../../compiler/finish/program.js";
import type { Change } from "../../plan/change-schema.js";
import type { Program, Step, Task, Transaction } from "../../plan/step.js";
import type { Catalog } from "../../postgres/catalog/model.js";
import { movedTables, rewindCatalog, type Undoing } from "../../postgres/catalog/rewind.js";
import type { Database } from "../../postgres/connection/database.js";
import { loadParser } from "../../postgres/sql/parser.js";
import { qualified } from "../../postgres/sql/quote.js";
import { currentStep, type StoredPlan } from "../../store/stored-plan.js";
import { withAssertions } from "../conditions.js";
import { compileAgain, type Definition, type Progress } from "./compile.js";
import { compileUndo } from "./compile-undo.js";

export interface Recompiled {
  readonly program: Program;
  /** By the digests in its steps' `triggers`. */
  readonly renewals: ReadonlyMap<string, Transaction>;
}

const statementsOf = (task: Task): readonly string[] => ("sql" in task ? [task.sql].flat() : []);

/** The effects of an `sql` change count as part of the schema, and an undo that is a plan of its own cannot be played. */
function undoOf(begun: readonly Step[]): Undoing[] {
  return begun.toReversed().flatMap(({ title, undo = [] }) => {
    if (title.startsWith("Run ") || undo.some((task) => task.title === SWITCH)) return [];
    return undo.flatMap(statementsOf).map((sql) => ({ sql, moves: title === SWITCH }));
  });
}

/** Format 5 did not store which of its `ifExists` and `ifNotExists` changes a plan left out. Its footprint tells. */
function settledChanges({ footprint }: Program, changes: readonly Change[]): Change[] {
  const paths = footprint.changes.map((path) => path.at(-1) ?? "");
  return changes.filter((change) => {
    if (!("ifExists" in change && change.ifExists) && !("ifNotExists" in change && change.ifNotExists)) return true;
    const name = "column" in change ? change.column : "name" in change ? change.name : change.table;
    return paths.some(
      (path) => path === name || path === `#${name}` || path.endsWith(qualified({ schema: "", name }).slice(2)),
    );
  });
}

/** What the undo cannot tell: the labels that the plan added, and which tables were empty. */
function asFound(catalog: Catalog, { steps }: Program, changes: readonly Change[]): Catalog {
  const isAlias = (type: string, label: string): boolean =>
    changes.some((change) => change.op === "renameEnumValue" && change.name === type && change.to === label);
  const searched = steps.flatMap((step) =>
    step.kind === "walk" && step.title.startsWith("Look for nulls") ? [step.walk.table] : [],
  );
  return {
    ...catalog,
    tables: catalog.tables.map((table) => ({
      ...table,
      empty: !searched.map(qualified).includes(qualified(table.relation)),
    })),
    enums: catalog.enums.map((type) => ({
      ...type,
      labels: type.labels.filter((label) => !isAlias(type.relation.name, label)),
    })),
  };
}

export async function recompile(db: Database, plan: StoredPlan): Promise<Recompiled> {
  await loadParser();
  const { id, program: old, cursor } = plan;
  const undo = undoOf(old.steps.slice(0, cursor + (currentStep(plan)?.kind === "statement" ? 1 : 0)));
  let renewals: Recompiled["renewals"] = new Map();
  async function again(definition: Definition): Promise<Program> {
    const changes = old.changes ?? settledChanges(old, definition.changes);
    const progress: Progress = {
      settings: old.settings,
      ran: new Set(old.steps.slice(0, cursor).flatMap(statementsOf)),
      moved: movedTables(undo),
      rewind: (catalog) => asFound(rewindCatalog(catalog, undo), old, changes),
    };
    const { program, draft } = await compileAgain(db, id, { ...definition, changes: [...changes] }, progress);
    renewals = draft.renewals;
    return program;
  }
  const program = old.undoes
    ? await compileUndo(db, { id, program: old.undoes }, again)
    : withAssertions(await again(plan.definition), plan.definition);
  return { program, renewals };
}
