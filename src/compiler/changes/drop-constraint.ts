import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import { type Attachment, sameRelation } from "../../postgres/catalog/model.js";
import { qualified } from "../../postgres/sql/quote.js";
import { didYouMean } from "../../spelling.js";
import type { Draft } from "../draft/draft.js";
import type { Entry } from "../draft/table.js";
import { dropConstraint as dropStatement } from "../parts/constraints.js";
import { markLeaving, requireUnreferenced } from "../parts/leaving.js";
import { exclusive, transaction } from "../parts/tasks.js";

export function dropConstraint(draft: Draft, change: ChangeOf<"dropConstraint">): void {
  const table = draft.ownTable(change);
  const { name } = change;
  const isIt = (each: Entry<Attachment>): boolean =>
    each.name === name && sameRelation(each.read().table, table.stored);
  const index = table.indexes.find((each) => isIt(each) && each.read().constraint)?.read();
  const key = table.foreignKeys.find(isIt)?.read();
  const required = table.columns.find((each) => each.notNull && each.notNullAs?.name === name);
  if (required) throw refusal(`${name} is the NOT NULL of ${table.label}.${required.name}.`, "Use `dropNotNull`.");
  if (!index && !key && !table.checks.some(isIt)) {
    throw refusal(
      `The table ${table.label} has no constraint "${name}" of its own.`,
      didYouMean(
        name,
        [...table.indexes, ...table.foreignKeys, ...table.checks].flatMap((each) => each.name ?? []),
        "Check its name. For an index, use `dropIndex`.",
      ),
    );
  }
  if (index) {
    requireUnreferenced(table, name);
    table.indexes = table.indexes.filter((each) => !isIt(each));
  }
  table.checks = table.checks.filter((each) => !isIt(each));
  const target = key && draft.table({ schema: key.target.schema, table: draft.finalName(key.target).name });
  for (const end of target ? [table, target] : []) end.foreignKeys = end.foreignKeys.filter((each) => !isIt(each));
  draft.changed.push([qualified(table.stored), `#${name}`]);
  markLeaving(draft, table, name, index);
  draft.warnings.add(`The constraint ${name} of ${table.label} holds until \`contract\`, for the new release too.`);
  draft.add("release", () => [
    transaction(`Drop the constraint ${name}`, exclusive((target ?? table).final, table.final), [
      dropStatement(table.final, name),
    ]),
  ]);
}
