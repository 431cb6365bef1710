// An index or key that is built under a name of ours, and takes its own once its predecessor is gone.

import type { Relation } from "../../plan/step.js";
import type { Index } from "../../postgres/catalog/model.js";
import { defaultName } from "../../postgres/sql/names.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { indexOn } from "./indexes.js";
import { leavingOf } from "./leaving.js";

export const interimName = (table: TableDraft, name: string, on: Relation): string =>
  table.scaffold("next", name, on.schema, on.name);

/** Names for its parts, among them those that the plan's drops set free. */
export function successorParts(
  draft: Draft,
  table: TableDraft,
  columns: readonly string[],
  label: string,
): Index["parts"] {
  const freed = leavingOf(table).flatMap(({ index, replaced }) => (replaced ? (index?.parts ?? []) : []));
  return table.found.partitions.map(({ relation }) => {
    const isTaken = (name: string): boolean =>
      draft.isTaken(indexOn(relation, name)) && !freed.some((each) => each.name === name);
    return { table: relation, name: defaultName(relation.name, columns, label, isTaken) };
  });
}

export const takeName = (table: TableDraft, name: string, part: Index["parts"][number]): string =>
  `alter index ${qualified(indexOn(part.table, interimName(table, name, part.table)))} rename to ${ident(part.name)}`;
