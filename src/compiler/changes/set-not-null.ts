import type { ChangeOf } from "../../plan/change-schema.js";
import type { Draft } from "../draft/draft.js";
import { derive } from "../draft/formula.js";
import { columnTable } from "../parts/guards.js";
import { requirePlainNotNull } from "../parts/not-null.js";
import { requireValues } from "../parts/required.js";

export function setNotNull(draft: Draft, change: ChangeOf<"setNotNull">): void {
  const table = change.fill === undefined ? draft.ownTable(change) : columnTable(draft, change);
  const column = table.column(change.column);
  if (column.found?.notNullRule?.validated === false) requirePlainNotNull(table, column, "require a value in");
  if (column.notNull) return;
  if (change.fill !== undefined) {
    table.rules.push({ kind: "fill", ...derive(draft, table, column, "fill", change.fill) });
    draft.gates.add("switch-reads");
  }
  requireValues(draft, table, column, change.fill !== undefined);
}
