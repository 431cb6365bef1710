import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import type { Enum } from "../../postgres/catalog/model.js";
import { namesInCode } from "../../postgres/sql/definitions.js";
import { display, literal, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import { nestedPlan } from "../finish/all.js";
import { ownEnum } from "../parts/enums.js";
import { CHANGE_IT_FIRST } from "../parts/guards.js";
import { transaction } from "../parts/tasks.js";
import { type Relabelling, relabelled, replaceEnum } from "../retype/enum.js";
import { routinesNaming } from "../retype/enum-sessions.js";

/** One plan's renames of one enum share a copy. A catalog, and so an enum in it, serves one compilation. */
const begun = new WeakMap<Enum, Relabelling>();

export function renameEnumValue(draft: Draft, change: ChangeOf<"renameEnumValue">): void {
  const found = ownEnum(draft, change);
  const { from, to } = change;
  const action = `rename ${literal(from)} in the enum ${display(found.relation)}`;
  const relabelling = begun.get(found) ?? begin(draft, found, action);
  const { renamed, aliases } = relabelling;
  if (!found.labels.includes(from) || renamed.has(from))
    throw refusal(`Cannot ${action}: it has no such label.`, `Its labels are ${found.labels.map(literal).join(", ")}.`);
  if (found.labels.includes(to) || aliases.has(to))
    throw refusal(
      `Cannot ${action}: ${literal(to)} is already in use.`,
      "Choose another label, or free it in an earlier plan.",
    );
  renamed.set(from, to);
  aliases.set(to, from);
  const holders = draft.tables.filter((table) => found.columns.some((use) => table.includes(use.table)));
  const near = holders.flatMap((table) => [
    ...table.found.triggers.map(({ routine }) => routine),
    ...table.found.routines,
  ]);
  for (const { signature, body } of [...near, ...routinesNaming(found)]) {
    if (namesInCode(body).has(from))
      draft.warnings.add(
        `The function ${signature} holds ${literal(from)}, which stops being a label at \`switch-reads\`.`,
      );
  }
}

function begin(draft: Draft, found: Enum, action: string): Relabelling {
  const [stranger] = found.strangers;
  if (stranger)
    throw refusal(`Cannot ${action}: ${stranger} uses the type, which has to be replaced.`, CHANGE_IT_FIRST);
  const relabelling: Relabelling = { renamed: new Map(), aliases: new Map() };
  const { aliases } = relabelling;
  const name = qualified(found.relation);
  begun.set(found, relabelling);
  draft.changed.push([name]);

  draft.add("expand", () => {
    requireNoNewUse(draft, found, action);
    const add = [...aliases].map(
      ([alias, meant]) => `alter type ${name} add value ${literal(alias)} after ${literal(meant)}`,
    );
    const undo = nestedPlan(draft, name, draft.catalog, (nested) => {
      replaceEnum(nested, found, { renamed: new Map(), aliases });
    });
    return [
      { ...transaction(`Let the enum ${display(found.relation)} accept its new labels`, [], add), undo, adapts: true },
    ];
  });
  for (const [table, column] of replaceEnum(draft, found, relabelling))
    table.rules.unshift({ kind: "respell", ...relabelled(column, column, () => aliases) });
  draft.warnings.add(
    `Until \`switch-reads\`, ${display(found.relation)} accepts both spellings, and stores and returns the old one. The new release must read both, and search for them as text (\`column::text in (…)\`), since the old one then stops being a label.`,
  );
  return relabelling;
}

/** Such a column would be made of the type that is about to go. */
export function requireNoNewUse(draft: Draft, found: Enum, action: string): void {
  for (const table of draft.tables) {
    const added = table.columns.find(
      ({ found: known, type }) => !known && [found.spelling, `${found.spelling}[]`].includes(type.bare),
    );
    if (added)
      throw refusal(
        `Cannot ${action} in the plan that gives ${table.label}.${added.final} this type.`,
        "Use two plans.",
      );
  }
}
