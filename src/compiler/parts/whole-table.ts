// What the changes that move or remove a whole table share.

import { qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";

/** Another plan's steps would name a table that has moved, so none may touch it meanwhile. */
export function holdTable(draft: Draft, table: TableDraft): void {
  const family = [table.stored, ...table.found.partitions.map(({ relation }) => relation)];
  draft.changed.push(...family.map((relation) => [qualified(relation)]));
  draft.retire();
}
