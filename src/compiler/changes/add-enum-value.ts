import type { ChangeOf } from "../../plan/change-schema.js";
import { display, literal, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import { ownEnum } from "../parts/enums.js";
import { transaction } from "../parts/tasks.js";

/** A rollback leaves the label, so a second run must accept it. */
export const addLabel = (type: string, label: string): string =>
  `alter type ${type} add value if not exists ${literal(label)}`;

export function addEnumValue(draft: Draft, change: ChangeOf<"addEnumValue">): void {
  const { relation } = ownEnum(draft, change);
  const label = `${literal(change.value)} of the enum ${display(relation)}`;
  draft.changed.push([qualified(relation)]);
  draft.add("expand", () => [
    {
      ...transaction(`Add the label ${label}`, [], [addLabel(qualified(relation), change.value)]),
      remains: `The label ${label} stays, since PostgreSQL cannot remove one.`,
    },
  ]);
}
