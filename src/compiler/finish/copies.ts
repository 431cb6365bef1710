// What a renamed column's copy needs, so that the new release works in full before the names are swapped.
import type { Trigger } from "../../postgres/catalog/model.js";
import { renameInIndex, widenTrigger } from "../../postgres/sql/definitions.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { buildIndex } from "../parts/indexes.js";
import { exclusive, reversible } from "../parts/tasks.js";
import { createTrigger, dropTrigger } from "../parts/triggers.js";

export function equipCopies(draft: Draft, table: TableDraft): void {
  const copyOf = (name: string): string | undefined => table.storedAs(name)?.copy?.stored;
  twinIndexes(draft, table, copyOf);
  widenTriggers(draft, table, (name) => {
    const shadow = table.storedAs(name)?.shadow;
    return shadow && shadow.stored === shadow.final ? shadow.stored : copyOf(name);
  });
}

/** The twins go with the copy at `contract`. */
function twinIndexes(draft: Draft, table: TableDraft, copyOf: (name: string) => string | undefined): void {
  for (const index of table.indexes.map((each) => each.read())) {
    if (!index.columns.some(copyOf)) continue;
    const { shell, parts } = buildIndex(table, {
      table: index.table,
      name: table.scaffold("twin", index.name),
      title: `a twin of the index ${index.name}`,
      // A twin would check a deferrable key too early. The original still enforces it.
      unique: index.unique && !index.deferrable,
      shape: renameInIndex(index.shape, (name) => copyOf(name) ?? table.storedAs(name)?.shadow?.stored ?? name),
      partName: (partition) => table.scaffold("twin", index.name, partition.schema, partition.name),
    });
    draft.add("prepare", () => shell);
    draft.add("build", () => parts);
  }
}

/** An UPDATE OF trigger fires for the columns that a statement names, so it must know the copy's name too. */
function widenTriggers(draft: Draft, table: TableDraft, copyOf: (name: string) => string | undefined): void {
  const copies = (trigger: Trigger): string[] => trigger.updateOf.flatMap((name) => copyOf(name) ?? []);
  const triggers = table.found.triggers.filter((trigger) => copies(trigger).length > 0);
  if (triggers.length === 0) return;
  const wide = triggers.flatMap((each) => [
    dropTrigger(each),
    ...createTrigger(each, widenTrigger(each.definition, copies(each))),
  ]);
  const narrow = triggers.flatMap((each) => [dropTrigger(each), ...createTrigger(each)]);
  const held = exclusive(table.stored);
  // Only after the backfill, which writes the copy and must not fire them.
  draft.add("build", () => [
    reversible(`Fire the column triggers of ${table.label} for the new names too`, held, wide, narrow),
  ]);
  draft.add("unsync", () => [reversible(`Restore the column triggers of ${table.label}`, held, narrow, wide)]);
}
