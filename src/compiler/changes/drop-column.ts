import type { ChangeOf } from "../../plan/change-schema.js";
import type { Draft } from "../draft/draft.js";
import { derive } from "../draft/formula.js";
import { removeColumn } from "../parts/columns.js";
import { columnTable } from "../parts/guards.js";

export function dropColumn(draft: Draft, change: ChangeOf<"dropColumn">): void {
  const table = columnTable(draft, change);
  const column = table.column(change.column);
  if (change.hide === false) column.keepsName = true;
  removeColumn(draft, table, column, change.down !== undefined);
  if (change.down !== undefined)
    table.rules.push({ kind: "drop", ...derive(draft, table, column, "down", change.down) });
}
