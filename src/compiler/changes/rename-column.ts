import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import { qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { leaveCopy } from "../finish/new-name.js";
import { addColumnTask } from "../parts/columns.js";
import { requireNoRule, requireOmittable, requireRoomForColumn } from "../parts/extra-column.js";
import { columnTable, holdNeighbours } from "../parts/guards.js";
import { grant } from "../parts/tasks.js";
import { holdTable } from "../parts/whole-table.js";

export function renameColumn(draft: Draft, change: ChangeOf<"renameColumn">): void {
  const table = columnTable(draft, change);
  const column = table.column(change.from);
  table.claim(change.to);
  draft.changes(table, column);
  if (!column.found) {
    // No release knows this column yet.
    column.stored = change.to;
  } else if (column.copy) {
    column.copy.stored = change.to;
  } else {
    holdNeighbours(draft, table, column);
    if (change.strategy === "alias" || draft.aliased.has(column)) {
      draft.aliased.add(column);
      holdTable(draft, table);
    } else {
      addCopy(draft, table, column, change.to);
    }
  }
  column.name = change.to;
  column.final = change.to;
  draft.changes(table, column);
}

/** The copy is scaffolding. At `switch-reads` the original takes its name, so everything attached stays attached. */
function addCopy(draft: Draft, table: TableDraft, original: DraftColumn, name: string): void {
  const generated = original.found?.generated;
  if (generated || table.found.partitionKey.includes(original.stored)) {
    const why = generated ? "it is a generated column" : "the table is partitioned by it";
    throw refusal(
      `Cannot keep a copy of ${table.label}.${original.stored} in step: ${why}.`,
      'Rename it with `strategy: "alias"`.',
    );
  }
  const subject = `Renaming ${table.label}.${original.stored}`;
  requireRoomForColumn(draft, table, subject, 'Or rename it with `strategy: "alias"`.');
  requireNoRule(draft, table, original, subject);
  if (!original.default) requireOmittable(draft, table, original, subject);
  // A domain's constraints would make PostgreSQL rewrite the table. The original still enforces them.
  const type = { ...original.type, name: original.type.base, constrained: false, default: null };
  const copy: DraftColumn = { name: null, stored: name, final: name, type, notNull: false, default: null };
  table.columns.push(copy);
  table.doom(copy);
  original.copy = copy;
  table.rules.push({ kind: "mirror", original, copy });
  draft.retire();
  draft.add("expand", () => {
    const grants = grant(qualified(table.stored), original.found?.grants ?? [], copy.stored);
    if (!original.copy) return [];
    const task = addColumnTask(table, copy, "", grants);
    const { first, sql } = leaveCopy(draft, table, original, copy);
    const drop = (task.undo ?? []).map((each) =>
      each.kind === "transaction" ? { ...each, sql: [...sql, ...each.sql] } : each,
    );
    return [{ ...task, undo: [...first, ...drop], adapts: true }];
  });
}
