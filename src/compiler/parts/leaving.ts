// Indexes and constraints that go at `contract`, and whose names a later change may take over there.

import { refusal } from "../../errors.js";
import type { Index } from "../../postgres/catalog/model.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";

export interface Leaving {
  readonly name: string;
  readonly index: Index | undefined;
  replaced: boolean;
}

const leaving = new WeakMap<TableDraft, Leaving[]>();

export const leavingOf = (table: TableDraft): readonly Leaving[] => leaving.get(table) ?? [];

export function markLeaving(draft: Draft, table: TableDraft, name: string, index?: Index): Leaving {
  const entry = { name, index, replaced: false };
  leaving.set(table, [...leavingOf(table), entry]);
  draft.retire();
  return entry;
}

/** The one that holds `name` until `contract`. Its successor needs another name meanwhile. */
export function takeOver(table: TableDraft, name: string): Leaving | undefined {
  const entry = leavingOf(table).find((each) => each.name === name && !each.replaced);
  if (entry) entry.replaced = true;
  return entry;
}

export function requireUnreferenced(table: TableDraft, name: string): void {
  const key = table.foreignKeys
    .map((each) => each.read())
    .find((each) => table.includes(each.target) && each.targetIndex === name);
  if (!key) return;
  throw refusal(
    `Cannot drop ${name}: the foreign key ${key.name} of ${key.table.name} relies on it.`,
    "Put a `dropConstraint` for that key before this change.",
  );
}
