import { ident, literal, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { indexOn } from "./indexes.js";
import { nameLikePostgres } from "./keys.js";

export function serialType(type: string): boolean {
  return ["smallserial", "serial", "bigserial", "serial2", "serial4", "serial8"].includes(type.toLowerCase());
}

/** Makes a new column serial. Gives the statements to run once the column exists. */
export function withSequence(draft: Draft, table: TableDraft, column: DraftColumn): () => string[] {
  const sequence = indexOn(table.stored, nameLikePostgres(draft, table, table.final, [column.final], "seq"));
  draft.claim(sequence);
  column.notNull = true;
  column.default = { sql: `(nextval(${literal(qualified(sequence))}::regclass))`, volatile: true };
  return () => [
    `create sequence ${qualified(sequence)} as ${column.type.name}`,
    `alter sequence ${qualified(sequence)} owner to ${ident(table.found.owner)}`,
    `alter sequence ${qualified(sequence)} owned by ${qualified(table.stored)}.${ident(column.stored)}`,
  ];
}
