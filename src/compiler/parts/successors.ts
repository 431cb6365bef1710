// An index or key that is built under a name of ours, and takes its own once its predecessor is gone.

import { nameParts } from "../../postgres/sql/part-names.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { TableDraft } from "../draft/table.js";
import { indexOn } from "./indexes.js";

export const interimName = (table: TableDraft, name: string): string =>
  table.scaffold("next", name, table.stored.schema, table.stored.name);

/** `columns` go into the names of its parts. */
export function takeName(table: TableDraft, name: string, columns: readonly string[]): string[] {
  const { stored } = table;
  return [
    `alter index ${qualified(indexOn(stored, interimName(table, name)))} rename to ${ident(name)}`,
    ...(table.isPartitioned(stored) ? [nameParts(indexOn(stored, name), { label: "idx", columns })] : []),
  ];
}
