// What the engine needs to know of a plan's partitioned tables, for the partitions that come and go.
import type { Family, Relation, Step, Watch } from "../../plan/step.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { digest } from "../../postgres/sql/names.js";
import { qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { mendsOf } from "../sync/late-partitions.js";
import { Notes } from "../sync/notes.js";
import { twoNames } from "./sync.js";
import { hiddenName } from "./tables.js";

function bare(tag: string, ...names: readonly Relation[]): Family {
  return { names, tag, noted: new Notes(tag).pending, columns: [], copies: [], mends: { before: [], after: [] } };
}

function familyOf(table: TableDraft, steps: readonly Step[]): Family {
  const { stored, final, tag, rules } = table;
  const markers = steps.flatMap((step) =>
    step.kind === "walk" && sameRelation(step.walk.table, stored) ? (step.walk.migration?.marker ?? []) : [],
  );
  const names = table.columns.flatMap((column) => [column.stored, column.final]);
  const isOurs = (name: string): boolean =>
    name.startsWith("_bellows_") && !table.found.columns.some((column) => column.name === name);
  return {
    ...bare(tag, stored, final, hiddenName(table)),
    columns: [...new Set([...names.filter(isOurs), ...markers])],
    copies: twoNames(table),
    mends: mendsOf(stored, rules, tag),
  };
}

export function familiesOf(draft: Draft, steps: readonly Step[], watch: Watch | undefined): Family[] | undefined {
  const own = draft.tables.filter((table) => table.isPartitioned(table.stored)).map((each) => familyOf(each, steps));
  // Those that only get the twin of a foreign key.
  const referring = (watch?.tables ?? [])
    .map(({ table }) => table)
    .filter(
      (table) =>
        !draft.tables.some((each) =>
          [each.stored, each.final, hiddenName(each)].some((name) => sameRelation(name, table)),
        ),
    )
    .map((table) => bare(digest(draft.id, qualified(table)), table));
  const families = [...own, ...referring];
  return families.length > 0 ? families : undefined;
}
