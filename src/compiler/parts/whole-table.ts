// What the changes that move or remove a whole table share.

import { refusal } from "../../errors.js";
import type { Routine } from "../../postgres/catalog/model.js";
import { namesInCode } from "../../postgres/sql/definitions.js";
import { qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";

/** Another plan's steps would name a table that has moved, so none may touch it meanwhile. */
export function holdTable(draft: Draft, table: TableDraft): void {
  const family = [table.stored, ...table.found.partitions.map(({ relation }) => relation)];
  draft.changed.push(...family.map((relation) => [qualified(relation)]));
  draft.retire();
}

/** PostgreSQL does not look inside a function's text, so it would break only at the next call. */
export function requireTableUnnamed(table: TableDraft, routines: readonly Routine[], action: string): void {
  const reader = routines.find(({ body }) => namesInCode(body).has(table.stored.name));
  if (!reader) return;
  throw refusal(
    `Cannot ${action}: the function ${reader.signature} names it in its body.`,
    "In an earlier plan, drop the function or change it so that it does not name the table.",
  );
}
