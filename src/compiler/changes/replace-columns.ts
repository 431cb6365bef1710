import type { ChangeOf } from "../../plan/change-schema.js";
import type { Draft } from "../draft/draft.js";
import { derive, scopeOf } from "../draft/formula.js";
import { addDerivedColumn, newColumn, removeColumn } from "../parts/columns.js";
import { requireRoomForColumn } from "../parts/extra-column.js";
import { columnTable } from "../parts/guards.js";

export function replaceColumns(draft: Draft, change: ChangeOf<"replaceColumns">): void {
  const table = columnTable(draft, change);
  requireRoomForColumn(draft, table, `Replacing columns of ${table.label}`);
  const before = scopeOf(table);
  const added = change.add.map((shape) => {
    const column = newColumn(draft, table, shape);
    addDerivedColumn(draft, table, column, "swap");
    return derive(draft, table, column, "up", shape.up, before);
  });
  const removed = change.remove.map(({ column: name, down }) => {
    const column = table.column(name);
    removeColumn(draft, table, column, down !== undefined);
    if (down === undefined) {
      draft.warnings.add(
        `${table.label}.${name} has no \`down\`: what the new release writes does not reach it, and a rollback loses that.`,
      );
    }
    return { column, down };
  });
  table.rules.push({
    kind: "replace",
    added,
    removed: removed.map(({ column }) => column),
    down: removed.flatMap(({ column, down }) =>
      down === undefined ? [] : [derive(draft, table, column, "down", down)],
    ),
    writable: true,
    retyped: false,
    byApp: draft.appWrites,
  });
}
