// The inverses of the changes to columns.

import type { ChangeOf } from "../../plan/change-schema.js";
import type { Relation } from "../../plan/step.js";
import type { Column, Table } from "../../postgres/catalog/model.js";
import { display, ident, qualified } from "../../postgres/sql/quote.js";
import { type ColumnShape, typeClause } from "../parts/columns.js";
import { setNotNull } from "../parts/constraints.js";
import type { TrackedTable } from "./history.js";
import type { Inversion } from "./inversion.js";
import { restoreColumnDetails } from "./restore.js";

/** A table that existed before the plan, under the name that it has at this change. */
export interface Site {
  readonly inversion: Inversion;
  readonly tracked: TrackedTable;
  readonly found: Table;
  readonly relation: Relation;
  readonly at: { readonly schema: string; readonly table: string };
}

const foundColumn = ({ inversion, tracked }: Site, name: string): Column | undefined =>
  inversion.history.column(tracked, name).found;

/** A row that is newer than the archive gets `fallback`. */
function archivedValue(site: Site, column: Column, fallback: string | null): string | undefined {
  const archive = site.inversion.archiveOf(site.found.relation);
  if (!archive) return undefined;
  const matches = archive.key.map((key) => {
    const now = site.tracked.columns.find(({ found }) => found?.name === key)?.name ?? key;
    return `_bellows_kept.${ident(key)} = ${ident(site.relation.name)}.${ident(now)}`;
  });
  const from = `from ${qualified(archive.copy)} _bellows_kept where ${matches.join(" and ")}`;
  const value = `(select _bellows_kept.${ident(column.name)} ${from})`;
  if (fallback === null) return value;
  return `case when exists (select ${from}) then ${value} else (${fallback})::${column.type.bare} end`;
}

/** `current` means that `down` reads the columns that replaced this one, which know of later writes. */
function bringBack(
  site: Site,
  name: string,
  down: string | undefined,
  current: boolean,
): (ColumnShape & { up?: string })[] {
  const { inversion, found: table } = site;
  const tracked = inversion.history.column(site.tracked, name);
  const column = tracked.found;
  tracked.name = null;
  if (!column) return [{ column: name, type: "text" }];
  const label = `${display(table.relation)}.${column.name}`;
  if (column.generated || column.sequence) {
    inversion.obstacles.push(`${label} was a generated, identity or serial column, which Bellows cannot add back`);
  }
  const fallback = down ?? column.default;
  const up = current && down !== undefined ? down : (archivedValue(site, column, fallback) ?? down);
  if (up === undefined) inversion.losses.push(`the values of ${label}, dropped with neither \`down\` nor an archive`);
  // The running release does not know the column, so it cannot be required until that release is gone.
  if (column.notNull && fallback === null) {
    const tasks = setNotNull(inversion.asFound(table), table.relation, column.name, column.notNullRule);
    inversion.required.push({ label, tasks, ...(up === undefined && { onlyIfEmpty: table.relation }) });
  }
  inversion.details.push(...restoreColumnDetails(table.relation, column));
  const nullable = !column.notNull || fallback === null;
  return [{ column: name, type: typeClause(column.type), nullable, default: column.default ?? undefined, up }];
}

export function undoAddColumn(site: Site, change: ChangeOf<"addColumn">): void {
  const { column, up } = change;
  site.inversion.history.column(site.tracked, column);
  site.inversion.notes.push(`The undo drops ${display(site.relation)}.${column}, with all that was written to it.`);
  const down = change.nullable === false && change.default === undefined ? up : undefined;
  site.inversion.changes.push({ op: "dropColumn", ...site.at, column, down });
}

export function undoDropColumn(site: Site, { column, down }: ChangeOf<"dropColumn">): void {
  for (const shape of bringBack(site, column, down, false)) {
    site.inversion.changes.push({ op: "addColumn", ...site.at, ...shape });
  }
}

export function undoReplaceColumns(site: Site, change: ChangeOf<"replaceColumns">): void {
  const add = change.remove
    .flatMap(({ column, down }) => bringBack(site, column, down, true))
    .map((shape) => ({ ...shape, up: shape.up ?? shape.default ?? "null" }));
  const remove = change.add.map(({ column, up }) => ({ column, down: up }));
  site.inversion.changes.push({ op: "replaceColumns", ...site.at, add, remove });
}

export function undoRenameColumn(site: Site, change: ChangeOf<"renameColumn">): void {
  site.inversion.history.column(site.tracked, change.from).name = change.to;
  site.inversion.changes.push({ ...change, ...site.at, from: change.to, to: change.from });
}

export function undoChangeColumnType(site: Site, change: ChangeOf<"changeColumnType">): void {
  const column = foundColumn(site, change.column);
  if (!column) return;
  if (change.up !== undefined && change.down === undefined) {
    const label = `${display(site.relation)}.${change.column}`;
    site.inversion.notes.push(
      `${label} has no \`down\`, so its values are cast back, and keep what \`up\` did to them.`,
    );
  }
  site.inversion.changes.push({
    ...change,
    ...site.at,
    type: typeClause(column.type),
    up: change.down,
    down: change.up,
    default: change.default === undefined ? undefined : column.default,
  });
}

export function undoSetNotNull(site: Site, { column, fill }: ChangeOf<"setNotNull">): void {
  if (foundColumn(site, column)?.notNull !== false) return;
  if (fill !== undefined) {
    site.inversion.losses.push(`the nulls of ${display(site.relation)}.${column}, which \`fill\` overwrote`);
  }
  site.inversion.changes.push({ op: "dropNotNull", ...site.at, column, down: fill });
}

export function undoDropNotNull(site: Site, { column, down }: ChangeOf<"dropNotNull">): void {
  if (foundColumn(site, column)?.notNull)
    site.inversion.changes.push({ op: "setNotNull", ...site.at, column, fill: down });
}

export function undoSetDefault(site: Site, change: ChangeOf<"setDefault">): void {
  const column = foundColumn(site, change.column);
  if (column) site.inversion.changes.push({ ...change, ...site.at, default: column.default });
}

export function undoBackfill(site: Site, { set }: ChangeOf<"backfill">): void {
  const label = display(site.relation);
  if (!set) site.inversion.losses.push(`the values in ${label} that a \`transform\` overwrote`);
  for (const column of Object.keys(set ?? {}).filter((name) => foundColumn(site, name))) {
    site.inversion.losses.push(`the values of ${label}.${column} that a backfill overwrote`);
  }
}
