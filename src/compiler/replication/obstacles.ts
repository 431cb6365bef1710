// What no order of work on a subscriber could follow.
import { refusal } from "../../errors.js";
import { type Index, sameRelation } from "../../postgres/catalog/model.js";
import type { Published } from "../../postgres/catalog/published.js";
import { display, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";

/** The table has no column of this name once the plan is done. */
export const isLeaving = ({ columns }: TableDraft, name: string): boolean =>
  !columns.some(({ final, doomed }) => !doomed && final === name);

/** The plan drops it, or one of its columns' names. */
export const isLost = (table: TableDraft, index: Index): boolean =>
  !table.indexes.some(({ name }) => name === index.name) ||
  (table.keyOf(index).length > 0 &&
    table.keyOf(index).some((each) => isLeaving(table, (each.replaces ?? each).stored)));

export function ownIndexes({ found, stored }: TableDraft): Index[] {
  return found.indexes.filter((index) => sameRelation(index.table, stored));
}

/** The index by which a subscriber finds a row. */
export function rowKey(table: TableDraft): Index | undefined {
  const own = ownIndexes(table);
  return (
    own.find(({ replicaIdentity }) => replicaIdentity) ?? own.find(({ constraint }) => constraint === "primary key")
  );
}

/** `converted` are the columns whose values read differently after the switch. */
export function requireFollowable(
  draft: Draft,
  table: TableDraft,
  published: Published,
  converted: readonly DraftColumn[],
): void {
  const label = display(table.stored);
  const by = `the publication ${published.publications.join(", ")}`;
  const takeOut =
    "take the table out of the publication until the plan is done, and then have the subscribers copy it afresh";
  if (published.byName && !sameRelation(table.stored, table.final)) {
    throw refusal(
      `Cannot rename ${label}: ${by} sends its rows under its name, and a subscriber cannot have a table under two.`,
      `Either ${takeOut}. Or rename it in an \`sql\` change: each subscriber then waits at that point until you rename its table too.`,
    );
  }
  const isSent = ({ stored }: DraftColumn): boolean => published.whole || published.listed.includes(stored);
  const aliased = table.columns.find((column) => draft.aliased.has(column) && (published.byName || isSent(column)));
  if (aliased) {
    throw refusal(
      `Cannot rename ${label}.${aliased.stored} by alias: ${by} would send its rows under names that no subscriber has.`,
      `Rename it with \`strategy: "copy"\`, or ${takeOut}.`,
    );
  }
  const listed = table.columns.find(({ stored, copy }) => copy && published.listed.includes(stored));
  if (listed) {
    throw refusal(
      `Cannot rename ${label}.${listed.stored}: it is in a column list of ${by}, which would not send its copy.`,
      "Publish the table without a column list until the plan is done, or take the column out of the list.",
    );
  }
  const key = rowKey(table);
  if (!key) return;
  const useFull = `Run \`alter table ${qualified(table.stored)} replica identity full\` first, and keep that until the plan is done.`;
  const changed = converted.find(({ stored }) => key.columns.includes(stored));
  if (changed) {
    throw refusal(
      `Cannot convert ${label}.${changed.stored}: subscribers of ${by} find each row by its value.`,
      `Give the new values a new name, with \`replaceColumns\`. ${useFull}`,
    );
  }
  if (isLost(table, key) && !published.full && published.sendsUpdates) {
    throw refusal(
      `Cannot change the key ${key.name} of ${label}: subscribers of ${by} find each row by it, and would stop when another arrives.`,
      `${useFull} \`bellows plan\` then shows when to move the key on the subscribers.`,
    );
  }
}
