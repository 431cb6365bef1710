// What each gate looks for before it lets the old shape go, and the counter of writes to it.

import type { OldShape, Relation } from "../../plan/step.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { parseExpression } from "../../postgres/sql/expression.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { leavingTriggers } from "../parts/renewal.js";
import { exclusive, locks, reversible, transaction } from "../parts/tasks.js";
import { Counter } from "../sync/counter.js";
import { all, any, not, Row, targetsOf } from "../sync/rule.js";

const NEW = new Row("new", false);

/** The columns whose names go. A retyped one hands its name on, so its name tells nothing of the release. */
function leaving({ columns }: TableDraft): DraftColumn[] {
  return columns.filter(
    ({ found, stored }) => found && !columns.some(({ final, doomed }) => !doomed && final === stored),
  );
}

/** The columns of ours whose names go at the switch. A client that lists the table's columns finds them too. */
function shadows({ columns }: TableDraft): DraftColumn[] {
  return columns.filter(({ replaces, stored, final }) => replaces && stored !== final);
}

const isWritable = ({ found }: DraftColumn): boolean => !found?.generated;

/** True only if the INSERT named the column. A default that calls a function is not run again: it could fail. */
function named(table: TableDraft, column: DraftColumn): string {
  const { found, stored } = column;
  const { partitions } = table.found;
  const copies = partitions.flatMap(({ columns }) => columns.filter(({ name }) => name === stored));
  const defaults = [found?.default, found?.type.default, column.default?.sql, ...copies.map((each) => each.default)]
    .filter((sql) => typeof sql === "string")
    .map((sql) => `(${sql})`);
  if (found?.identity || defaults.some((sql) => parseExpression(sql).functions.length > 0)) return "false";
  const given = all([NEW.isSet(column), ...defaults.map((sql) => not(NEW.holds(column, sql)))]);
  if (partitions.length === 0) return given;
  // A row that moves to another partition is inserted there with every column set, the new ones too.
  const successors = table.rules
    .filter((rule) =>
      rule.kind === "mirror" ? rule.original === column : rule.kind === "replace" && rule.removed.includes(column),
    )
    .flatMap(targetsOf);
  return successors.length > 0 ? all([given, ...successors.map((each) => NEW.isNull(each))]) : "false";
}

/** An INSERT counts only for the `inserted` columns. It can carry one of ours without naming it, in `select *`. */
function counterOf(table: TableDraft, at: Relation, updated: string[], inserted: DraftColumn[]): Counter | undefined {
  if (updated.length === 0) return undefined;
  return new Counter(table.tag, at, {
    inserted: any(inserted.map((column) => named(table, column))),
    columns: updated,
    isPartitioned: table.isPartitioned(table.stored),
  });
}

/** Through an alias or a table's new name both releases write the same columns, so there is nothing to count. */
function counterBefore(draft: Draft, table: TableDraft): Counter | undefined {
  const isPartitioned = table.isPartitioned(table.stored);
  if (draft.dropped.includes(table))
    return new Counter(table.tag, table.stored, { inserted: "true", columns: null, isPartitioned });
  if (!sameRelation(table.stored, table.final)) return undefined;
  const columns = leaving(table).filter((column) => !draft.aliased.has(column) && isWritable(column));
  const updated = [...columns, ...shadows(table)].map(({ stored }) => stored);
  return counterOf(table, table.stored, updated, columns);
}

function counterAfter(draft: Draft, table: TableDraft): Counter | undefined {
  if (draft.dropped.includes(table)) return undefined;
  const columns = table.columns.filter((column) => column.doomed && isWritable(column));
  // Once two enums have traded names, the text of a default may stand for a value of the wrong one.
  const visible = draft.typeSwaps.length > 0 ? [] : columns.filter(({ stored, final }) => stored === final);
  return counterOf(
    table,
    table.final,
    columns.map(({ final }) => final),
    visible,
  );
}

export function countsEachUpdatedRow(draft: Draft, table: TableDraft): boolean {
  return table.isPartitioned(table.stored) && (counterBefore(draft, table) ?? counterAfter(draft, table)) !== undefined;
}

const countTitle = (table: TableDraft): string => `Count the writes to the old shape of ${table.label}`;

/** The counter comes after the backfill, which thus never pays for it and is never counted. */
function countUntilSwitch(draft: Draft, table: TableDraft, counter: Counter): void {
  const title = countTitle(table);
  const held = exclusive(table.stored);
  const undo = transaction(`Undo: ${title}`, held, counter.remove());
  const start = transaction(title, locks("share row exclusive", table.stored), counter.install(), undo);
  const stop = reversible("Stop counting", held, counter.remove(), counter.install());
  draft.add("link", () => [leavingTriggers(draft, start, `${table.tag}_count`, table.stored, counter.renew())]);
  draft.add("unsync", () => [leavingTriggers(draft, stop, `${table.tag}_count`, table.final, counter.remove())]);
}

function countUntilContract(draft: Draft, table: TableDraft, counter: Counter): void {
  const held = exclusive(table.final);
  const start = reversible(countTitle(table), held, counter.install(), counter.remove());
  draft.add("resync", () => [leavingTriggers(draft, start, `${table.tag}_count`, table.final, counter.renew())]);
  draft.add("release", () => [transaction("Stop counting", held, counter.remove())]);
}

export function watchOldShape(draft: Draft, table: TableDraft): void {
  const { stored, final } = table;
  const partitions = table.found.partitions.map(({ relation }) => relation);
  const isDropped = draft.dropped.includes(table);
  const [counter, later] = [counterBefore(draft, table), counterAfter(draft, table)];
  if (counter) countUntilSwitch(draft, table, counter);
  if (later) countUntilContract(draft, table, later);

  const old = leaving(table);
  const columns = [...old, ...shadows(table)].map((column) => column.stored);
  const handedOn = table.columns.filter((column) => column.doomed && !old.includes(column)).map(({ stored }) => stored);
  const before: OldShape[] =
    sameRelation(stored, final) && !isDropped
      ? [{ table: stored, others: partitions, columns, handedOn }]
      : [
          { table: stored, others: isDropped ? partitions : [], columns: null },
          { table: final, others: partitions, columns: isDropped ? [] : columns },
        ];
  // pg_stat_statements knows a column by its number, and keeps the first text that it saw. So after the switch the
  // old name of a renamed column stands for its new one, and that of a dropped column for its hidden one.
  const hidden = [
    ...table.columns.filter(({ doomed }) => doomed).map((column) => column.final),
    ...old.filter(({ doomed }) => doomed).map((column) => column.stored),
  ];
  const after: OldShape = isDropped
    ? { table: stored, others: [final, ...partitions], columns: null }
    : { table: final, others: partitions, columns: [...new Set(hidden)], ...(later && { counter: later.sequence }) };

  const isWatched = (shape: OldShape): boolean => shape.columns?.length !== 0;
  const counted = before.map((shape, at) => (at === 0 && counter ? { ...shape, counter: counter.sequence } : shape));
  draft.oldShapes["switch-reads"].push(...counted.filter(isWatched));
  draft.oldShapes.contract.push(...[after].filter(isWatched));
}
