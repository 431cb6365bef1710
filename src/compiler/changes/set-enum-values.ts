import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import { display, literal, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import { ownEnum } from "../parts/enums.js";
import { CHANGE_IT_FIRST } from "../parts/guards.js";
import { transaction } from "../parts/tasks.js";
import { replaceEnum } from "../retype/enum.js";
import { addLabel } from "./add-enum-value.js";
import { requireNoNewUse } from "./rename-enum-value.js";

export function setEnumValues(draft: Draft, change: ChangeOf<"setEnumValues">): void {
  const found = ownEnum(draft, change);
  const { values } = change;
  const [name, label] = [qualified(found.relation), `the enum ${display(found.relation)}`];
  if (new Set(values).size < values.length) throw refusal(`The labels of ${label} must differ.`, "List each once.");
  draft.changed.push([name]);
  // From the last, so that each one's neighbour is there. The new release can write them at once.
  const additions = values
    .map(
      (value, at) => addLabel(name, value) + (at + 1 < values.length ? ` before ${literal(values[at + 1] ?? "")}` : ""),
    )
    .filter((_, at) => !found.labels.includes(values[at] ?? ""))
    .reverse();
  draft.forProbes.push(...additions);
  const remains = `The labels added to ${label} stay, since PostgreSQL cannot remove one.`;
  if (additions.length > 0)
    draft.add("expand", () => [{ ...transaction(`Add labels to ${label}`, [], additions), remains }]);

  const staying = values.filter((value) => found.labels.includes(value));
  if (found.labels.every((value, at) => value === staying[at])) return;
  const action = `remove or reorder labels of ${label}`;
  const [stranger] = found.strangers;
  if (stranger)
    throw refusal(`Cannot ${action}: ${stranger} uses the type, which has to be replaced.`, CHANGE_IT_FIRST);
  draft.add("expand", () => {
    requireNoNewUse(draft, found, action);
    return [];
  });
  replaceEnum(draft, found, { renamed: new Map(), aliases: new Map() }, values);
}
