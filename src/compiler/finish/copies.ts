// What a renamed column's copy needs, so that the new release works in full before the names are swapped.
import { renameInIndex } from "../../postgres/sql/definitions.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { buildIndex, twinOf } from "../parts/indexes.js";
import { asTwin } from "../parts/tasks.js";

/** The twins go with the copy at `contract`. */
export function equipCopies(draft: Draft, table: TableDraft): void {
  const copyOf = (name: string): string | undefined => table.storedAs(name)?.copy?.stored;
  for (const index of table.indexes.map((each) => each.read())) {
    if (!index.columns.some(copyOf)) continue;
    const tasks = buildIndex(table, {
      table: index.table,
      ...twinOf(table, "twin", index),
      // A twin would check a deferrable key too early. The original still enforces it.
      unique: index.unique && !index.deferrable,
      shape: renameInIndex(index.shape, (name) => copyOf(name) ?? table.storedAs(name)?.shadow?.stored ?? name),
    });
    draft.add("build", () => asTwin(tasks));
  }
}
