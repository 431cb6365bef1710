import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import { qualified } from "../../postgres/sql/quote.js";
import { didYouMean } from "../../spelling.js";
import type { Draft } from "../draft/draft.js";
import { dropIndex as dropConcurrently, indexOn } from "../parts/indexes.js";
import { markLeaving, requireUnreferenced } from "../parts/leaving.js";
import { exclusive, transaction } from "../parts/tasks.js";

export function dropIndex(draft: Draft, change: ChangeOf<"dropIndex">): void {
  const { name } = change;
  const { schema } = draft.locate({ schema: change.schema, name: change.table ?? name });
  const holder = draft.catalog.tables.find(({ indexes }) =>
    indexes.some((each) => each.name === name && each.table.schema === schema),
  );
  const owner = change.table ?? (holder && draft.finalName(holder.relation).name);
  const table = owner === undefined ? undefined : draft.ownTable({ schema, table: owner });
  const entry = table?.indexes.find((each) => each.name === name);
  if (!table || !entry) {
    throw refusal(
      `There is no index "${name}" ${table ? `on ${table.label}` : `in the schema "${schema}"`} that can be dropped by itself.`,
      didYouMean(
        name,
        draft.namesIn(schema, "index"),
        "Check its name and its `schema`. A partition's part goes with the partitioned index.",
      ),
    );
  }
  const index = entry.read();
  if (index.constraint) throw refusal(`The index ${name} belongs to a constraint.`, "Use `dropConstraint`.");
  requireUnreferenced(table, name);
  table.indexes = table.indexes.filter((each) => each !== entry);
  const relation = qualified(indexOn(index.table, name));
  draft.changed.push([relation], [qualified(table.stored), `#${name}`]);
  const leaving = markLeaving(draft, table, name, index);
  draft.add("release", () => {
    const on = draft.finalName(index.table);
    // A concurrent drop comes after the rest of `contract`, which may need the name or drop a column under it.
    const pressed = leaving.replaced || index.columns.some((column) => table.storedAs(column)?.doomed);
    if (!pressed && !table.isPartitioned(index.table)) return [dropConcurrently(on, name)];
    return [transaction(`Drop the index ${name}`, exclusive(on), [`drop index if exists ${relation}`])];
  });
}
