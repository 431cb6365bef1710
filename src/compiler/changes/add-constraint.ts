import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import type { Check } from "../../postgres/catalog/model.js";
import { renameConstraintParts } from "../../postgres/sql/partition-parts.js";
import { ident, idents, qualified } from "../../postgres/sql/quote.js";
import { BARE } from "../draft/bare.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import { bind } from "../draft/formula.js";
import type { TableDraft } from "../draft/table.js";
import { addCheck } from "../parts/constraints.js";
import { adoptAsKey, buildIndexParts, indexOn } from "../parts/indexes.js";
import { addReference, addUniqueKey, hasConstraint, PLAIN_INDEX, requirePartitionKey } from "../parts/keys.js";
import { leavingOf, takeOver } from "../parts/leaving.js";
import { requireValues } from "../parts/required.js";
import { interimName } from "../parts/successors.js";
import { afterParts, alter, exclusive, transaction } from "../parts/tasks.js";
import { dropConstraint } from "./drop-constraint.js";

export function addConstraint(draft: Draft, change: ChangeOf<"addConstraint">): void {
  const { name, check, unique, primaryKey, foreignKey } = change;
  if ([check, unique, primaryKey, foreignKey].filter(Boolean).length !== 1) {
    throw refusal(
      `The constraint ${name} needs exactly one of \`check\`, \`unique\`, \`primaryKey\` and \`foreignKey\`.`,
      "Give each constraint its own change.",
    );
  }
  const table = draft.ownTable(change);
  // Dropped by name, it hands that name on.
  if (goesWithColumn(table, name))
    dropConstraint(draft, { op: "dropConstraint", schema: change.schema, table: change.table, name });
  if (hasConstraint(table, name)) {
    throw refusal(
      `The table ${table.label} already has a constraint "${name}".`,
      "Choose another name, or put a `dropConstraint` first.",
    );
  }
  draft.changed.push([qualified(table.stored), `#${name}`]);
  const columns = (unique ?? primaryKey ?? foreignKey?.columns ?? []).map((each) => table.column(each));
  if (unique || primaryKey) {
    addKey(draft, table, name, unique ? "unique" : "primary key", columns);
    return;
  }
  const interim = takeOver(table, name) ? interimName(table, name) : name;
  if (check) addCheckRule(draft, table, interim, name, check);
  if (foreignKey) {
    const { references: target, ...rules } = foreignKey;
    addReference(draft, table, columns, { ...rules, name: interim, target, targetColumns: target.columns });
  }
  if (interim === name) return;
  // A partition's check follows its parent's name, and its foreign key does not.
  draft.add("release", () => {
    const rename =
      foreignKey && table.isPartitioned(table.stored)
        ? renameConstraintParts(table.final, interim, name)
        : alter(table.final, `rename constraint ${ident(interim)} to ${ident(name)}`);
    return [transaction(`Give the new constraint the name ${name}`, exclusive(table.final), [rename])];
  });
}

function goesWithColumn(table: TableDraft, name: string): boolean {
  const isDropped = (stored: string): boolean => {
    const column = table.storedAs(stored);
    return !!column?.found && !!column.doomed && !column.shadow;
  };
  return (
    hasConstraint(table, name) &&
    [...table.indexes, ...table.checks, ...table.foreignKeys]
      .filter((each) => each.name === name)
      .map((each) => each.read())
      .some((each) => table.includes(each.table) && each.columns.some(isDropped))
  );
}

function addCheckRule(draft: Draft, table: TableDraft, name: string, label: string, source: string): void {
  const formula = bind(draft, table, source);
  const read = (): Check => ({
    table: table.stored,
    name,
    columns: formula.reads.map(({ stored }) => stored),
    comment: null,
    expression: formula.render(BARE),
    validated: true,
    noInherit: false,
  });
  table.checks.push({ name, read });
  draft.probes.push({
    table,
    subject: `The check ${label}`,
    sql: (standIn) => alter(standIn, `add check (${read().expression})`),
  });
  draft.add("build", () => addCheck({ ...read(), title: `the check ${label}` }));
}

function addKey(
  draft: Draft,
  table: TableDraft,
  name: string,
  kind: "unique" | "primary key",
  columns: readonly DraftColumn[],
): void {
  let predecessor = takeOver(table, name);
  if (!predecessor && kind === "primary key") {
    const old = leavingOf(table).find(({ index }) => index?.constraint === kind);
    predecessor = old && takeOver(table, old.name);
    if (predecessor) draft.claim(indexOn(table.stored, name));
  }
  if (kind === "primary key") {
    const other = table.indexes.find((each) => each.read().constraint === kind);
    if (other)
      throw refusal(
        `The table ${table.label} already has the primary key ${other.name}.`,
        "Put a `dropConstraint` for it first.",
      );
    for (const column of columns) if (!column.notNull) requireValues(draft, table, column);
  }
  if (!predecessor) {
    addUniqueKey(draft, table, kind, columns, name);
    return;
  }
  // Its index enforces it at once. It becomes the constraint when the old one is gone.
  requirePartitionKey(table, name, columns);
  draft.uses(table, ...columns);
  const list = (stage: "stored" | "final"): string => `(${idents(columns.map((column) => column[stage]))})`;
  const base = {
    table: table.stored,
    name: interimName(table, name),
    unique: true,
    title: `the index ${name}`,
    shape: `using btree ${list("stored")}`,
  };
  // On a column's copy it is the only such index, so a foreign key may rely on it.
  if (columns.some(({ replaces }) => replaces)) {
    const stored = columns.map((column) => column.stored);
    const index = {
      ...PLAIN_INDEX,
      ...base,
      columns: stored,
      constraint: kind,
    };
    table.indexes.push({ name: index.name, read: () => index });
  }
  draft.add("build", () => [buildIndexParts(table, base)]);
  draft.add("release", () => {
    const naming = { columns: columns.map(({ final }) => final) };
    const spec = { ...base, table: table.final, shape: `using btree ${list("final")}`, naming };
    const adopt = adoptAsKey(table, spec, name, kind, `${kind} ${list("final")}`);
    const task = transaction(`Add the constraint ${name} to ${table.label}`, exclusive(table.final), adopt);
    return [afterParts(task, [buildIndexParts(table, spec)])];
  });
}
