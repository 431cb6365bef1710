// The dangers that show only once every change is known, and that PostgreSQL leaves no way to remove.
import type { Change } from "../../plan/change-schema.js";
import type { Relation } from "../../plan/step.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { keyColumns } from "../../postgres/sql/definitions.js";
import { display } from "../../postgres/sql/quote.js";
import { BARE } from "../draft/bare.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { keepsMeaning } from "../retype/meaning.js";
import { countsEachUpdatedRow } from "./old-shape.js";

const SHOWN = 3;

function brief(items: readonly string[]): string {
  const all = [...new Set(items)];
  return all.slice(0, SHOWN).join(", ") + (all.length > SHOWN ? ` and ${all.length - SHOWN} more` : "");
}

function changedColumns({ columns, found, label }: TableDraft): string[] {
  if (found.empty || columns.every((column) => column.found && !column.doomed)) return [];
  return [
    `A named prepared \`select *\` from ${label} fails with 0A000 each time its columns change, until it is prepared again.`,
  ];
}

/** With a BEFORE UPDATE row trigger, PostgreSQL picks the row's lock by the SET list, and not by what changed. */
function strongerLocks(draft: Draft, table: TableDraft): string[] {
  const { found, rules, label } = table;
  const getsTrigger =
    rules.some(({ kind }) => kind !== "default" && kind !== "drop") || countsEachUpdatedRow(draft, table);
  const hasTrigger = found.triggers.some(
    (each) => each.edits && each.onUpdate && sameRelation(each.table, table.stored),
  );
  const known = draft.tables.flatMap((each) => [
    ...each.found.foreignKeys,
    ...each.foreignKeys.map((key) => key.read()),
  ]);
  const keys = known.filter(({ target, notEnforced }) => table.includes(target) && !notEnforced);
  if (!getsTrigger || hasTrigger || keys.length === 0) return [];
  const unique = [...found.indexes, ...table.indexes.map((index) => index.read())]
    .filter((index) => index.unique && index.plain)
    .flatMap(({ shape }) => keyColumns(shape).flatMap((name) => table.storedAs(name) ?? []));
  const names = unique.flatMap(({ stored, final, doomed, shadow }) => [
    stored,
    shadow?.final ?? (doomed ? stored : final),
  ]);
  // Such a trigger also makes every generated column count as set.
  const generated = unique.find((column) => column.found?.generated);
  const [which, wayAround] = generated
    ? [`every UPDATE (its unique column ${generated.stored} is generated)`, "Lock"]
    : [
        `an UPDATE that sets any of ${[...new Set(names)].join(", ")}, even to the same value,`,
        "Leave those columns out of a save, or lock",
      ];
  return [
    `While the plan's trigger is on ${label}, ${which} locks its row FOR UPDATE, and can deadlock with the checks of ${brief(keys.map(({ name }) => name))}. ${wayAround} the row FOR UPDATE before writing rows that reference it.`,
  ];
}

/** The column names that a release knows of a table, and those that it finds there while both releases run. */
type Names = Record<"knows" | "finds", readonly string[]>;

function namesFor(release: "old" | "new", draft: Draft, table: TableDraft): Names {
  const { columns, found } = table;
  const before = found.columns.map(({ name }) => name);
  const after = draft.dropped.includes(table) ? [] : columns.flatMap(({ doomed, final }) => (doomed ? [] : final));
  const stored = columns.map((column) => column.stored);
  const knows = release === "old" ? before : after;
  // Under a table's new name the new release has a view of its own, with only the new columns.
  if (!sameRelation(table.stored, table.final)) return { knows, finds: release === "old" ? stored : after };
  return { knows, finds: [...stored, ...after] };
}

function ambiguousNames(draft: Draft, table: TableDraft, isNew: (relation: Relation) => boolean): string[] {
  const clashes = (["old", "new"] as const).flatMap((release) => {
    const { knows, finds } = namesFor(release, draft, table);
    if (knows.length === 0) return [];
    const strange = finds.filter((name) => !knows.includes(name));
    const theirs = table.found.joined.flatMap(({ relation, columns }) => {
      if (release === "old" && isNew(relation)) return [];
      const other = draft.tables.find(({ stored }) => sameRelation(stored, relation));
      const names = other ? namesFor(release, draft, other).knows : columns;
      return names.filter((name) => strange.includes(name)).map((name) => `${display(relation)}.${name}`);
    });
    return theirs.length > 0 ? [`${brief(theirs)} for the ${release} release`] : [];
  });
  if (clashes.length === 0) return [];
  return [
    `In a join with ${table.label}, a bare name becomes ambiguous: ${clashes.join(", and ")}. Qualify it, and use ON in place of NATURAL or USING.`,
  ];
}

/** Until the switch, what the new release writes under the column's name goes through `up` once more. */
function changedMeanings(draft: Draft, table: TableDraft): string[] {
  const conversions = table.rules.flatMap((rule) => (rule.kind === "replace" && rule.retyped ? rule.added : []));
  return table.columns.flatMap(({ stored, shadow }) => {
    const up = conversions.find(({ column }) => column === shadow);
    // The successor of an enum accepts both spellings.
    if (!up || !shadow || shadow.final !== stored || shadow.type.finalName) return [];
    if (keepsMeaning(up.formula.render(BARE), { column: stored, timeZone: draft.settings.timezone })) return [];
    return [
      `The \`up\` of ${table.label}.${stored} changes the value's meaning under one name, so no release is right on both sides of \`switch-reads\`. Give it a new name with \`replaceColumns\`.`,
    ];
  });
}

export function warn(draft: Draft, changes: readonly Change[]): void {
  const created = changes.flatMap((change) =>
    change.op === "createTable" ? [draft.locate({ schema: change.schema, name: change.table })] : [],
  );
  const isNew = (relation: Relation): boolean => created.some((each) => sameRelation(each, relation));
  for (const table of draft.tables.filter(({ stored }) => !isNew(stored))) {
    const warnings = [
      ...changedMeanings(draft, table),
      ...strongerLocks(draft, table),
      ...ambiguousNames(draft, table, isNew),
      ...changedColumns(table),
    ];
    for (const warning of warnings) draft.warnings.add(warning);
  }
}
