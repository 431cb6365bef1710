// Where a retyped column's values come from: its default, its sequence or its identity.
import { moveIdentity } from "../../postgres/sql/identity.js";
import { whileAttached } from "../../postgres/sql/partition-parts.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { TableDraft } from "../draft/table.js";
import { alter } from "../parts/tasks.js";
import { INTEGER_LIMITS } from "./conversions.js";
import { ownDefault } from "./shadow.js";

/** Runs once `heir` has the original's name, and the column that had it is called `retired`. */
export function moveValues(table: TableDraft, column: DraftColumn, heir: DraftColumn, retired: string): string[] {
  const { sequence, identity, default: first, type } = column.found ?? {};
  if (identity) return moveIdentity(table.stored, retired, column.stored, heir.type.name);
  const name = ident(column.stored);
  const fallback = ownDefault(heir);
  const setting = (sql: string | null | undefined): string =>
    `alter ${name} ${sql ? `set default ${sql}` : "drop default"}`;
  const statements = [
    alter(table.stored, `alter ${ident(retired)} set default null`),
    alter(table.stored, setting(fallback?.sql)),
  ];
  for (const { relation, columns } of table.found.partitions) {
    const own = columns.find((each) => each.name === column.stored)?.default;
    if (own !== first)
      statements.push(whileAttached(relation, `alter table only ${qualified(relation)} ${setting(own)}`));
  }
  if (!sequence) return statements;
  const follows = !column.keepsSequence && sequence.type === type?.name && heir.type.name in INTEGER_LIMITS;
  const width = follows ? `as ${heir.type.name} ` : "";
  return [
    ...statements,
    `alter sequence ${qualified(sequence.relation)} ${width}owned by ${qualified(table.stored)}.${name}`,
  ];
}
