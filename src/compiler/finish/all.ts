// What is done once for each table or for the whole plan, however many changes asked for it.

import type { Task } from "../../plan/step.js";
import type { Catalog } from "../../postgres/catalog/model.js";
import { Draft } from "../draft/draft.js";
import { checkFunctions } from "../functions/check.js";
import { dropDoomed, swapNames } from "./columns.js";
import { equipCopies } from "./copies.js";
import { handOver } from "./handover.js";
import { disarmColumns } from "./inert.js";
import { moveToOriginals } from "./new-name.js";
import { assemble } from "./program.js";
import { keepInStep } from "./sync.js";
import { dropTables, settleName } from "./tables.js";

export function finish(draft: Draft): void {
  for (const table of draft.dropped) if (table.keepsNameOf(table.found)) table.final = table.stored;
  checkFunctions(draft);
  for (const step of [moveToOriginals, equipCopies, keepInStep, disarmColumns])
    for (const table of draft.tables) step(draft, table);
  handOver(draft);
  for (const step of [swapNames, dropDoomed, settleName]) for (const table of draft.tables) step(draft, table);
  dropTables(draft);
}

/** A whole plan without its gates, as the undo of a step that PostgreSQL cannot take back in place. */
export function nestedPlan(outer: Draft, name: string, catalog: Catalog, build: (draft: Draft) => void): Task[] {
  const draft = new Draft(`${outer.id}#${name}`, catalog, outer.settings, false, outer.firesTriggers);
  build(draft);
  finish(draft);
  return assemble(draft).steps.flatMap(({ phase, audit, undo, ...task }): Task[] => {
    if (task.kind === "gate") return [];
    return [phase === "verify" && undo ? { ...task, undo } : task];
  });
}
