// Logical replication sends no DDL. This is what a plan tells its user to run on the subscribers, and when.
import type { Change } from "../../plan/change-schema.js";
import { AFTER_ROLLBACK, type Relation, type Step } from "../../plan/step.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import type { Published } from "../../postgres/catalog/published.js";
import { display, literal, qualified } from "../../postgres/sql/quote.js";
import { addLabel } from "../changes/add-enum-value.js";
import { enumDefinition } from "../changes/create-enum.js";
import { tableDefinition } from "../changes/create-table.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { isEnumChange } from "../mentions.js";
import { columnWork, convertedIn, loosen, type Work } from "./columns.js";
import { requireFollowable, rowKey } from "./obstacles.js";

const MOMENTS: Readonly<Record<keyof Work, string>> = {
  beforeUp: "Before `bellows up`",
  beforeSwitch: "Before you approve `switch-reads`, once it has caught up",
  beforeContract: "Just before you approve `contract`, once it has caught up",
  afterwards: "When the plan is done, once it has caught up",
  onRollback: `${AFTER_ROLLBACK}, before you approve \`revert\`, once it has caught up`,
};

/** The tables whose publications matter to the plan. */
export function tablesSent({ tables, catalog }: Draft): Relation[] {
  const holders = catalog.enums.flatMap(({ columns }) => columns.map(({ table }) => table));
  const all = [...tables.map(({ stored }) => stored), ...catalog.tables.map(({ relation }) => relation), ...holders];
  return [...new Map(all.map((each) => [qualified(each), each])).values()];
}

export const backfillsOf = (steps: readonly Step[], table: Relation): Extract<Step, { kind: "walk" }>["walk"][] =>
  steps.flatMap((step) => (step.kind === "walk" && sameRelation(step.walk.table, table) ? [step.walk] : []));

function enumWork(draft: Draft, change: Change, isSent: (table: Relation) => boolean): Partial<Work> {
  if (!isEnumChange(change)) return {};
  const found = draft.catalog.enums.find(
    ({ relation }) => relation.name === change.name && relation.schema === (change.schema ?? relation.schema),
  );
  if (!found) return {};
  const gets = ({ stored, columns }: TableDraft): boolean =>
    isSent(stored) && columns.some(({ type }) => type.bare.replace("[]", "") === found.spelling);
  if (!found.columns.some(({ table }) => isSent(table)) && !draft.tables.some(gets)) return {};
  const name = qualified(found.relation);
  if (change.op === "createEnum") return { beforeUp: [enumDefinition(found.relation, change.values)] };
  if (change.op === "addEnumValue") return { beforeUp: [addLabel(name, change.value)] };
  if (change.op === "setEnumValues")
    return { beforeUp: change.values.flatMap((label) => (found.labels.includes(label) ? [] : addLabel(name, label))) };
  if (change.op !== "renameEnumValue") return {};
  return { beforeContract: [`alter type ${name} rename value ${literal(change.from)} to ${literal(change.to)}`] };
}

function warningsOn(table: TableDraft, published: Published, isFilled: boolean, differs: boolean): string[] {
  const { label } = table;
  const by = published.publications.join(", ");
  return [
    isFilled &&
      (published.sendsUpdates
        ? `${label} is published by ${by}, whose subscribers receive every backfilled row.`
        : `${label} is published by ${by} without its updates, so no subscriber receives the backfill. Fill the new columns there yourself, before you drop or convert the old ones.`),
    differs &&
      published.full &&
      !rowKey(table) &&
      `${label} has no key. A subscriber that has none either finds a row by all its own columns, and skips updates and deletes while they differ from the publisher's. Give the table a key first, or have the subscribers copy it afresh when the plan is done.`,
  ].filter((text) => text !== false);
}

/** Refuses what no subscriber could follow, and gives the warnings that say how to follow the rest. */
export function adviseSubscribers(
  draft: Draft,
  changes: readonly Change[],
  steps: readonly Step[],
  all: readonly Published[],
): string[] {
  const sentAs = (relation: Relation): Published | undefined => all.find(({ table }) => sameRelation(table, relation));
  const warnings: string[] = [];
  const works = changes.map((change) => enumWork(draft, change, (table) => sentAs(table) !== undefined));
  const refresh = "`alter subscription … refresh publication`";
  for (const change of changes) {
    if (change.op !== "createTable") continue;
    const relation = draft.locate({ schema: change.schema, name: change.table });
    if (!sentAs(relation)) continue;
    works.push({ beforeUp: [tableDefinition(relation, change)] });
    warnings.push(`A subscriber receives the rows of ${display(relation)} once you have run ${refresh} there.`);
  }
  for (const table of draft.tables) {
    const published = sentAs(table.stored);
    if (!published) continue;
    if (draft.dropped.includes(table)) {
      works.push({ afterwards: [`drop table if exists ${qualified(table.stored)}`] });
      warnings.push(`A subscriber can drop ${display(table.stored)} once you have run ${refresh} there.`);
      continue;
    }
    const converted = published.whole ? convertedIn(table, changes) : [];
    requireFollowable(draft, table, published, converted);
    const backfills = backfillsOf(steps, table.stored);
    const markers = [...new Set(backfills.flatMap(({ migration }) => migration?.marker ?? []))];
    const work = published.whole ? columnWork(table, converted, markers) : undefined;
    works.push(work ?? {}, { beforeUp: published.whole ? loosen(table, converted) : [] });
    for (const { stored } of converted)
      warnings.push(
        `${AFTER_ROLLBACK}, subscribers have values of both types in ${table.label}.${stored}, and must copy the table afresh.`,
      );
    const isFilled = backfills.some(({ writes, migration }) => writes.length > 0 || migration !== undefined);
    warnings.push(
      ...warningsOn(table, published, isFilled, work !== undefined && Object.values(work).flat().length > 0),
    );
  }
  const publications = [...new Set(all.flatMap((each) => each.publications))].join(", ");
  if (all.length > 0 && changes.some(({ op }) => op === "sql"))
    warnings.push(
      `Subscribers of ${publications} do not receive the DDL of an \`sql\` change. Run what they need of it there.`,
    );
  for (const [moment, when] of Object.entries(MOMENTS) as [keyof Work, string][]) {
    const statements = works.flatMap((work) => work[moment] ?? []).map((sql) => `\n    ${sql};`);
    if (statements.length > 0)
      warnings.push(`Each subscriber of ${publications} needs this. ${when}:${statements.join("")}`);
  }
  return warnings;
}
