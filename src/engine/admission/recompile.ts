// Compiles a plan in flight again, against the catalog without the plan's own work.
import { isSwitched } from "../../compiler/merge-steps.js";
import type { Change } from "../../plan/change-schema.js";
import type { Program, Step, Task } from "../../plan/step.js";
import { SWITCH } from "../../plan/step.js";
import type { Catalog } from "../../postgres/catalog/model.js";
import { movedTables, rewindCatalog, type Undoing } from "../../postgres/catalog/rewind.js";
import type { Database } from "../../postgres/connection/database.js";
import { loadParser } from "../../postgres/sql/parser.js";
import { qualified } from "../../postgres/sql/quote.js";
import { currentStep, type StoredPlan } from "../../store/stored-plan.js";
import { withAssertions } from "../conditions.js";
import { type Compiled, compileAgain, type Definition } from "./compile.js";
import { compileUndo, usableInverse } from "./compile-undo.js";

const statementsOf = (task: Task): readonly string[] => ("sql" in task ? [task.sql].flat() : []);

/** Its undo is a whole plan, since PostgreSQL cannot take it back in place. */
export const hasNestedUndo = ({ undo = [] }: Step): boolean => undo.some(({ title }) => title === SWITCH);

/** The effects of an `sql` change count as part of the schema, and so does what others have put on a new name. */
function undoOf(begun: readonly Step[]): Undoing[] {
  return begun.toReversed().flatMap((step) => {
    const { title, undo = [], adapts } = step;
    if (title.startsWith("Run ") || hasNestedUndo(step)) return [];
    const own = undo.filter(({ recorded }) => !(adapts && recorded));
    return own.flatMap(statementsOf).map((sql) => ({ sql, moves: title === SWITCH }));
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

export async function recompile(db: Database, plan: StoredPlan, edited: ReadonlySet<string>): Promise<Compiled> {
  await loadParser();
  const { id, program: old, cursor } = plan;
  const undo = undoOf(old.steps.slice(0, cursor + (currentStep(plan)?.kind === "statement" ? 1 : 0)));
  const inverse = old.undoes && (await usableInverse(db, { id, program: old.undoes }));
  const definition: Definition = inverse ? { changes: [...inverse.changes] } : plan.definition;
  const changes = old.changes ?? settledChanges(old, definition.changes);
  const done = old.steps.slice(0, cursor);
  const { program, draft } = await compileAgain(
    db,
    id,
    { ...definition, changes: [...changes] },
    {
      settings: old.settings,
      ran: new Set(done.flatMap(statementsOf)),
      moved: movedTables(undo),
      probes: edited.size > 0 && !isSwitched(done),
      rewind: (catalog) => asFound(rewindCatalog({ ...catalog, edited }, undo), old, changes),
    },
  );
  return {
    program: old.undoes
      ? await compileUndo(db, { id, program: old.undoes }, async () => program)
      : withAssertions(program, plan.definition),
    draft,
  };
}
