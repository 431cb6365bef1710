import type { ChangeOf } from "../../plan/change-schema.js";
import type { Relation } from "../../plan/step.js";
import { display, literal, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import { ownEnum } from "../parts/enums.js";
import { reversible } from "../parts/tasks.js";

export const enumDefinition = (type: Relation, labels: readonly string[]): string =>
  `create type ${qualified(type)} as enum (${labels.map(literal).join(", ")})`;

export function createEnum(draft: Draft, change: ChangeOf<"createEnum">): void {
  const { relation } = ownEnum(draft, change);
  const drop = `drop type if exists ${qualified(relation)}`;
  draft.changed.push([qualified(relation)]);
  draft.add("expand", () => [
    reversible(`Create the enum ${display(relation)}`, [], [enumDefinition(relation, change.values)], [drop]),
  ]);
}
