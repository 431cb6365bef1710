// Where a retyped column's values come from: its default, its sequence or its identity.
import type { Sequence } from "../../postgres/catalog/model.js";
import { ident, literal, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { TableDraft } from "../draft/table.js";
import { alter, comment, grant } from "../parts/tasks.js";
import { INTEGER_LIMITS } from "./conversions.js";
import { ownDefault } from "./shadow.js";

function moveIdentity(table: TableDraft, column: DraftColumn, sequence: Sequence, retired: string): string[] {
  const { relation, start, increment, min, max, cache, cycle } = sequence;
  const limit = INTEGER_LIMITS[sequence.type] ?? 0n;
  const options = [
    `sequence name ${qualified(relation)} start ${start} increment ${increment} cache ${cache}`,
    // A bound that was the old type's own moves with the type.
    BigInt(min) === -limit - 1n ? "" : `minvalue ${min}`,
    BigInt(max) === limit ? "" : `maxvalue ${max}`,
    cycle ? "cycle" : "",
  ];
  const former = { ...relation, name: table.scaffold("old", relation.name) };
  const kind = column.found?.identity;
  return [
    `alter sequence ${qualified(relation)} rename to ${ident(former.name)}`,
    alter(
      table.stored,
      `alter ${ident(column.stored)} add generated ${kind} as identity (${options.join(" ").trim()})`,
    ),
    `select setval(${literal(qualified(relation))}, last_value, is_called) from ${qualified(former)}`,
    alter(table.stored, `alter ${ident(retired)} drop identity`),
    ...grant(`sequence ${qualified(relation)}`, sequence.grants),
    ...comment(`sequence ${qualified(relation)}`, sequence.comment),
  ];
}

/** Runs once `heir` has the original's name, and the column that had it is called `retired`. */
export function moveValues(table: TableDraft, column: DraftColumn, heir: DraftColumn, retired: string): string[] {
  const { sequence, identity, default: first, type } = column.found ?? {};
  if (identity && sequence) return moveIdentity(table, column, sequence, retired);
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
    if (own !== first) statements.push(`alter table only ${qualified(relation)} ${setting(own)}`);
  }
  if (!sequence) return statements;
  const follows = !column.keepsSequence && sequence.type === type?.name && heir.type.name in INTEGER_LIMITS;
  const width = follows ? `as ${heir.type.name} ` : "";
  return [
    ...statements,
    `alter sequence ${qualified(sequence.relation)} ${width}owned by ${qualified(table.stored)}.${name}`,
  ];
}
