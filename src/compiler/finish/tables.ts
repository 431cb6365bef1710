// A table's own name: the view that serves until `switch-reads`, the rename there, and the drop at `contract`.

import { refusal } from "../../errors.js";
import type { Relation } from "../../plan/step.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { namesInCode } from "../../postgres/sql/definitions.js";
import { display, ident, qualified } from "../../postgres/sql/quote.js";
import { createStandIn, dropStandIn, refreshStandIn, type StandInView } from "../../postgres/sql/stand-in-view.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { alter, exclusive, reversible, transaction } from "../parts/tasks.js";

const USE_A_COPY = 'Rename the column with `strategy: "copy"`';

const move = (from: Relation, to: Relation): string => alter(from, `rename to ${ident(to.name)}`);

/** The table's name while a view serves an alias under its own. */
export const hiddenName = (table: TableDraft): Relation => ({
  schema: table.stored.schema,
  name: table.scaffold("table", table.stored.name),
});

export function settleName(draft: Draft, table: TableDraft): void {
  const { stored, final } = table;
  const lost = table.columns.find((column) => column.doomed && draft.aliased.has(column));
  if (lost) {
    throw refusal(
      `The plan renames ${display(stored)}.${lost.stored} by alias, and also replaces or drops it.`,
      "Make the two changes in separate plans.",
    );
  }
  requireNoLookup(draft, table);
  if (sameRelation(stored, final)) {
    if (table.columns.some((column) => draft.aliased.has(column))) offerBothNames(draft, table);
    return;
  }
  if (!draft.dropped.includes(table)) offerNewName(draft, table);
  const title = `Rename ${display(stored)} to ${final.name}`;
  draft.add("rename", () => [reversible(title, exclusive(stored), [move(stored, final)], [move(final, stored)])]);
}

/** In the plan's order, so that a table goes before those that it references. */
export function dropTables(draft: Draft): void {
  for (const table of draft.dropped) {
    // Dropping a foreign key locks the table that it references.
    const keys = table.foreignKeys.map((key) => key.read()).filter((key) => table.includes(key.table));
    const held = exclusive(...keys.map(({ target }) => draft.finalName(target)), table.final);
    const title = `Drop the table ${display(table.stored)}`;
    draft.add("contract", () => [transaction(title, held, [`drop table ${qualified(table.final)}`])]);
  }
}

/** Only the new release uses this view, so it shows only the new shape, and the table stays where it is. */
function offerNewName(draft: Draft, table: TableDraft): void {
  const { stored, final: view } = table;
  const columns = table.columns
    .filter(({ doomed }) => !doomed)
    .map((column) => ({ name: column.final, source: (table.storedAs(column.final) ?? column).stored }));
  const spec = standIn(draft, table, { view, table: stored, columns });
  const [create, drop] = [createStandIn(spec), dropStandIn(spec)];
  draft.add("present", () => [reversible(`Offer ${display(stored)} as ${view.name} too`, [], create, drop)]);
  draft.add("unveil", () => [reversible(`Drop the view ${display(view)}`, exclusive(view, stored), drop, create)]);
}

/** Both releases use the table's name, so the view must take it. */
function offerBothNames(draft: Draft, table: TableDraft): void {
  const view = table.stored;
  const hidden = hiddenName(table);
  const aliased = table.columns.filter((column) => draft.aliased.has(column));
  requireMovable(draft, table);
  const columns = [
    ...table.columns.map(({ stored }) => ({ name: stored, source: stored })),
    ...aliased.map(({ stored, final }) => ({ name: final, source: stored })),
  ];
  const spec = standIn(draft, table, { view, table: hidden, columns });
  const veil = [move(view, hidden), ...createStandIn(spec)];
  const unveil = [...dropStandIn(spec), move(hidden, view)];
  const held = exclusive(view, hidden);
  draft.add("present", () => [reversible(`Offer both column names of ${table.label}`, held, veil, unveil)]);
  draft.add("unveil", () => [reversible(`Drop the view ${table.label}`, held, unveil, veil)]);

  const { triggers } = table.found;
  const until = `Until \`switch-reads\`, ${table.label} is a view and the table is called ${hidden.name}.`;
  for (const { name, routine } of triggers) {
    const names = namesInCode(routine.body);
    if (["tg_table_name", "tg_relname", "tg_relid"].some((each) => names.has(each)))
      draft.warnings.add(`${until} The trigger ${name} reads its table's name, and will see that one.`);
  }
}

/** The triggers run until `contract`, and would fail every write once a name in their code is gone. */
function requireNoLookup(draft: Draft, table: TableDraft): void {
  const { stored, final, columns } = table;
  const leaving = columns.filter((column) => column.found && !column.doomed && column.stored !== column.final);
  for (const { subject, names } of draft.lookups.filter((lookup) => sameRelation(lookup.table, stored))) {
    const column = leaving.find((each) => names.includes(each.stored));
    if (!column && sameRelation(stored, final)) continue;
    throw refusal(
      `${subject} reads ${display(stored)}${column ? `.${column.stored}` : ""} in a subquery until \`contract\`, but that name goes at \`switch-reads\`.`,
      "Rename or drop it in the next plan.",
    );
  }
}

function requireMovable(draft: Draft, table: TableDraft): void {
  if (
    table.rules.length > 0 ||
    draft.audit.before.walks.some((backfill) => sameRelation(backfill.table, table.stored))
  ) {
    throw refusal(
      `Cannot put ${table.label} behind a view for an alias: the plan also keeps its columns in step, and must verify the table itself.`,
      `${USE_A_COPY}, or in a plan of its own.`,
    );
  }
  const defaulted = table.columns.find((column) => draft.aliased.has(column) && column.type.default !== null);
  if (defaulted) {
    throw refusal(
      `Cannot rename ${table.label}.${defaulted.stored} by alias: a view would give the default of its domain ${defaulted.type.name} to both names, and every insert would fail.`,
      `${USE_A_COPY}.`,
    );
  }
}

function standIn(draft: Draft, table: TableDraft, spec: Omit<StandInView, "asInvoker">): StandInView {
  const { rowSecurity, columns, grants, empty } = table.found;
  const action = `Cannot serve ${display(table.stored)} through a view`;
  const otherwise = sameRelation(table.stored, table.final) ? USE_A_COPY : "Rename it in an `sql` change";
  if (rowSecurity && draft.catalog.serverVersion < 150000) {
    throw refusal(
      `${action}: it has row-level security, which a view bypasses before PostgreSQL 15.`,
      `${otherwise}, or upgrade the server.`,
    );
  }
  // A view that runs as its caller needs the caller's right to every column that it shows.
  const readsAll = (role: string | null): boolean =>
    grants.some((each) => each.privilege === "SELECT" && (each.role === role || each.role === null));
  const partial = columns
    .flatMap((column) => column.grants)
    .find(({ privilege, role }) => privilege === "SELECT" && !readsAll(role));
  if (rowSecurity && partial) {
    throw refusal(
      `${action}: it has row-level security, and ${partial.role ?? "PUBLIC"} may read only some of its columns, so could read none.`,
      `${otherwise}, or grant SELECT on the whole table.`,
    );
  }
  if (!empty) {
    draft.warnings.add(
      `Until \`switch-reads\`, ${display(spec.view)} is a view: COPY, TRUNCATE, ON CONFLICT ON CONSTRAINT, system columns and a GROUP BY that relies on the primary key fail on it.`,
    );
  }
  const whole = { ...spec, asInvoker: rowSecurity };
  const title = `Bring the view ${display(spec.view)} up to date`;
  draft.adoptions.push(transaction(title, exclusive(spec.view, spec.table), [refreshStandIn(whole)]));
  return whole;
}
