// A column that is about to be dropped refuses no write and deletes no row from `switch-reads` on. A retyped one is left
// to the handover, which moves its constraints to the shadow.

import type { RowCheck, Task } from "../../plan/step.js";
import { type Attachment, type ForeignKey, type Index, sameRelation } from "../../postgres/catalog/model.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { restoreAttachments } from "../inverse/restore.js";
import { dropConstraint, setNotNull } from "../parts/constraints.js";
import { indexOn } from "../parts/indexes.js";
import { findNulls, findRows } from "../parts/required.js";
import { alter, exclusive, transaction } from "../parts/tasks.js";

/** Why an index has to stay until `contract`, if it does. */
function reasonToStay(table: TableDraft, index: Index): string | undefined {
  if (index.constraint === "exclude" || index.deferrable)
    return "a rollback could not build it without blocking writes";
  if (index.constraint === "primary key" || index.replicaIdentity) return "it identifies the rows";
  const isUsed = table.found.foreignKeys.some((key) => table.includes(key.target) && key.targetIndex === index.name);
  return isUsed ? "a foreign key relies on it" : undefined;
}

function referenceCheck(table: TableDraft, key: ForeignKey): RowCheck {
  const own = key.columns.map((name) => `${ident(table.stored.name)}.${ident(name)}`);
  const theirs = key.targetColumns.map((name) => `bellows_target.${ident(name)}`);
  return {
    holds: `num_nulls(${own}) > 0 or exists (select from ${qualified(key.target)} bellows_target where (${theirs}) = (${own}))`,
    cause: `${key.columns.join(", ")} refers to a row that is gone, which breaks ${key.name}`,
  };
}

export function disarmColumns(draft: Draft, table: TableDraft): void {
  const hidden = table.columns.filter(({ found, doomed, shadow }) => found && doomed && !shadow);
  const covers = ({ columns }: Pick<Attachment, "columns">): boolean =>
    hidden.some(({ stored }) => columns.includes(stored));
  const refusing = table.found.indexes.filter((index) => covers(index) && (index.unique || index.constraint));
  const staying = refusing.filter((index) => reasonToStay(table, index));
  const fillsItself = ({ found }: DraftColumn): boolean => Boolean(found?.sequence || found?.default);
  for (const index of staying.filter((each) => each.columns.length > 1 || !hidden.every(fillsItself))) {
    draft.warnings.add(
      `${index.name} of ${table.label} can refuse writes until \`contract\`, since ${reasonToStay(table, index)}. To avoid that, drop it in an earlier plan.`,
    );
  }
  const indexes = refusing.filter((index) => !staying.includes(index));
  const checks = table.found.checks.filter(covers);
  const keys = table.found.foreignKeys.filter((key) => table.includes(key.table) && covers(key));
  const isPinned = ({ stored, found }: DraftColumn): boolean =>
    Boolean(found?.identity) ||
    staying.some(
      (each) => (each.constraint === "primary key" || each.replicaIdentity) && each.columns.includes(stored),
    );
  const required = hidden.filter(
    (each) => each.notNull && !isPinned(each) && each.found?.notNullRule?.validated !== false,
  );
  const sql = [
    ...[...keys, ...checks, ...indexes.filter(({ constraint }) => constraint)].map((each) =>
      dropConstraint(each.table, each.name),
    ),
    ...indexes.map((index) => `drop index if exists ${qualified(indexOn(index.table, index.name))}`),
    ...required.map(({ stored }) => alter(table.stored, `alter ${ident(stored)} drop not null`)),
  ];
  if (sql.length === 0) return;
  const held = exclusive(...keys.map(({ target }) => target), table.stored);
  draft.add("disarm", () => [transaction(`Drop the constraints on the old columns of ${table.label}`, held, sql)]);

  const lost = new Set<Attachment>([...indexes, ...checks, ...keys]);
  const { tasks, links } = restoreAttachments(table, (each) => lost.has(each));
  const isChecked = (each: Attachment & { validated: boolean }): boolean =>
    each.validated && sameRelation(each.table, table.stored);
  const rules = [
    ...checks
      .filter(isChecked)
      .map(({ name, expression }) => ({ holds: `(${expression}) is not false`, cause: `it breaks ${name}` })),
    ...keys.filter((key) => isChecked(key) && key.ends?.to.owned).map((key) => referenceCheck(table, key)),
  ];
  const back: Task[] = [
    ...required.flatMap((column) => findNulls(table, column, [], column.stored)),
    ...findRows(table, `Look for rows that the old constraints of ${table.label} refuse`, rules),
    ...required.flatMap((column) => setNotNull(table, table.stored, column.stored, column.notNullAs)),
    ...tasks,
    ...links,
  ];
  draft.add("restore", () => back.map((task) => ({ ...task, recorded: true })));
}
