// What `plan` says about a change of type, and what it tries beforehand.

import type { Relation } from "../../plan/step.js";
import type { Check, ForeignKey, Index } from "../../postgres/catalog/model.js";
import { display, ident, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { heirExpression } from "./constraints.js";
import { INTEGER_LIMITS, rounds } from "./conversions.js";
import { heirShape } from "./indexes.js";
import type { Side } from "./side.js";

export function advise(draft: Draft, table: TableDraft, column: DraftColumn, shadow: DraftColumn, cast: boolean): void {
  const label = `${table.label}.${shadow.final}`;
  const [from, to] = [column.type, shadow.type];
  if (table.found.empty) return;
  const [limit, last] = [INTEGER_LIMITS[from.bare], column.found?.sequence?.last];
  if (limit && last) {
    const percent = ((Math.abs(Number(last)) / Number(limit)) * 100).toFixed(1);
    draft.warnings.add(
      `${label} has used ${percent}% of the range of ${from.bare}: its sequence is at ${last} of ${limit}.`,
    );
  }
  if (cast && rounds(from, to))
    draft.warnings.add(
      `The cast of ${label} from ${from.name} to ${to.name} drops digits without an error, as plain DDL would.`,
    );
  draft.warnings.add(
    `${label} becomes the table's last column. Every INSERT and COPY must list its columns by \`contract\`.`,
  );
  const strings =
    to.bare === "bigint" && from.bare in INTEGER_LIMITS ? " The `pg` driver returns bigint as a string." : "";
  draft.warnings.add(
    `A named prepared statement that returns ${label} fails with 0A000 at \`switch-reads\`, until it is prepared again.${strings}`,
  );
}

const SUITS_BOTH = "Drop it in an earlier change, and add one that suits the new type in a later one.";

export function probeIndex(draft: Draft, side: Side, table: TableDraft, index: Index): void {
  draft.probes.push({
    table,
    subject: `With the new type, the index ${index.name}`,
    wayOut: SUITS_BOTH,
    sql: (standIn) => `create index on ${qualified(standIn)} ${heirShape(side, index)}`,
  });
}

export function probeCheck(draft: Draft, side: Side, table: TableDraft, check: Check): void {
  draft.probes.push({
    table,
    subject: `With the new type, the check ${check.name}`,
    wayOut: SUITS_BOTH,
    sql: (standIn) => `select from ${qualified(standIn)} where ${heirExpression(side, check)}`,
  });
}

export function probeForeignKey(draft: Draft, side: Side, table: TableDraft, key: ForeignKey): void {
  const typesOf = (relation: Relation, names: readonly string[], found: readonly string[] = []): string[] =>
    names.map((name, at) => {
      const column = side.find(relation, name);
      return (column?.shadow ?? column)?.type.name ?? found[at] ?? "text";
    });
  const from = typesOf(key.table, key.columns, key.ends?.from.types);
  const to = typesOf(key.target, key.targetColumns, key.ends?.to.types);
  for (const [at, name] of key.columns.entries()) {
    const [own, target] = [INTEGER_LIMITS[from[at] ?? ""], INTEGER_LIMITS[to[at] ?? ""]];
    if (!own || !target || own >= target) continue;
    draft.warnings.add(
      `${display(key.table)}.${name} is left narrow: it stays ${from[at]}, and references ${display(key.target)}.${key.targetColumns[at]}, which becomes ${to[at]}. Change its type too, before keys pass ${own}.`,
    );
  }
  const list = from.map((_, at) => `c${at}`).join(", ");
  const columns = (types: readonly string[]): string => types.map((type, at) => `c${at} ${type}`).join(", ");
  draft.probes.push({
    table,
    subject: `With the new type, the foreign key ${key.name} of ${display(key.table)}`,
    wayOut: "Change the type of the columns at both of its ends, in one plan.",
    sql: () => `create temp table bellows_to (${columns(to)}, unique (${list}));
      create temp table bellows_from (${columns(from)}, constraint ${ident(key.name)} foreign key (${list}) references pg_temp.bellows_to (${list}));
      drop table pg_temp.bellows_from, pg_temp.bellows_to`,
  });
}
