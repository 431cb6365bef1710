import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import { display, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import { ownEnum } from "../parts/enums.js";

export function dropEnum(draft: Draft, change: ChangeOf<"dropEnum">): void {
  const { relation, columns, dependents } = ownEnum(draft, change);
  const staying = columns.filter(({ table, column }) => {
    const holder = draft.tables.find((each) => each.includes(table));
    return !holder || !(draft.dropped.includes(holder) || holder.storedAs(column)?.doomed);
  });
  const [user] = [...staying.map(({ table, column }) => `the column ${display(table)}.${column}`), ...dependents];
  if (user) throw refusal(`Cannot drop the enum ${display(relation)}: ${user} uses it.`, "Drop or change that first.");
  draft.changed.push([qualified(relation)]);
  draft.retire();
  // A statement runs after the transaction that drops the plan's columns and tables.
  const sql = `drop type if exists ${qualified(relation)}`;
  draft.add("contract", () => [{ kind: "statement", title: `Drop the enum ${display(relation)}`, sql }]);
}
