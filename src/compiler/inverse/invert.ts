// Works out, from the catalog as it is before a plan, what will undo that plan once it is done.

import type { Change, ChangeOf } from "../../plan/change-schema.js";
import type { Inverse } from "../../plan/step.js";
import { type Attachment, type Catalog, type Enum, sameRelation } from "../../postgres/catalog/model.js";
import { display } from "../../postgres/sql/quote.js";
import { deletedRowsOf, restoreDeletedRows } from "../parts/deleted-rows.js";
import type { Archive } from "./archive.js";
import * as columns from "./columns.js";
import type { Dropped } from "./history.js";
import { Inversion } from "./inversion.js";
import { type Restoration, restoreAttachments, restoreEnum, restoreTable } from "./restore.js";

type OnTable = Exclude<Extract<Change, { table: string }>, { op: "createTable" }>;

function undoAddConstraint(site: columns.Site, { name, primaryKey = [] }: ChangeOf<"addConstraint">): void {
  for (const column of primaryKey) columns.undoSetNotNull(site, { op: "setNotNull", ...site.at, column });
  site.inversion.changes.push({ op: "dropConstraint", ...site.at, name });
}

function undoDropTable({ inversion, tracked, found }: columns.Site): void {
  const label = display(found.relation);
  const archive = inversion.archiveOf(found.relation);
  tracked.relation = null;
  if (found.kind !== "table" || found.columns.some(({ generated }) => generated)) {
    inversion.obstacles.push(`${label} had partitions or generated columns, which Bellows cannot create again`);
  }
  if (!archive) inversion.losses.push(`the rows of ${label}, dropped without an archive`);
  inversion.first.push(restoreTable(found, archive));
}

function enumOf(catalog: Catalog, { schema, name }: ChangeOf<"dropEnum" | "setEnumValues">): Enum | undefined {
  const [found] = (schema === undefined ? catalog.searchPath : [schema]).flatMap((each) =>
    catalog.enums.filter(({ relation }) => sameRelation(relation, { schema: each, name })),
  );
  return found;
}

/** It goes first, since a table that comes back may need it. */
function undoDropEnum({ catalog, first }: Inversion, change: ChangeOf<"dropEnum">): void {
  const found = enumOf(catalog, change);
  if (found) first.unshift(restoreEnum(found));
}

function undoRenameTable({ inversion, tracked, at }: columns.Site, { to }: ChangeOf<"renameTable">): void {
  tracked.relation = { schema: at.schema, name: to };
  inversion.changes.push({ op: "renameTable", schema: at.schema, table: to, to: at.table });
}

const ON_TABLE: { readonly [Op in OnTable["op"]]: (site: columns.Site, change: ChangeOf<Op>) => void } = {
  addColumn: columns.undoAddColumn,
  addConstraint: undoAddConstraint,
  backfill: columns.undoBackfill,
  changeColumnType: columns.undoChangeColumnType,
  createIndex: ({ inversion, at }, { name }) => inversion.changes.push({ op: "dropIndex", ...at, name }),
  deleteRows: ({ inversion, relation }) => {
    if (!inversion.keepsRows)
      inversion.losses.push(`the rows that were deleted from ${display(relation)} without an archive`);
  },
  dropColumn: columns.undoDropColumn,
  dropConstraint: ({ inversion, found }, { name }) => inversion.named.push({ table: found, name }),
  dropNotNull: columns.undoDropNotNull,
  dropTable: undoDropTable,
  renameColumn: columns.undoRenameColumn,
  renameTable: undoRenameTable,
  replaceColumns: columns.undoReplaceColumns,
  setDefault: columns.undoSetDefault,
  setNotNull: columns.undoSetNotNull,
};

/** A table that the plan creates is dropped whole, so nothing done to it needs an inverse of its own. */
function undoOnTable(inversion: Inversion, change: OnTable): void {
  const tracked = inversion.history.table(change);
  const { found, relation } = tracked;
  if (!relation) return;
  const at = { schema: relation.schema, table: relation.name };
  if (found) {
    const undo = ON_TABLE[change.op] as (site: columns.Site, change: Change) => void;
    undo({ inversion, tracked, found, relation, at }, change);
  } else if (change.op === "renameTable") {
    tracked.relation = { ...relation, name: change.to };
    for (const each of inversion.changes)
      if (each.op === "dropTable" && each.table === at.table) each.table = change.to;
  }
}

/** SQL that made way for later changes is undone after they are. */
function undoSql(inversion: Inversion, change: ChangeOf<"sql">, later: readonly Change[]): void {
  if (change.down === undefined) {
    inversion.obstacles.push("an `sql` change has no `down`");
    return;
  }
  const madeWay = (change.phase ?? "expand") === "expand" && later.some(({ op }) => op !== "sql");
  // What changed together with a name goes back together with it.
  const switches = change.phase === "switch-reads" && [...inversion.changes, ...later].some(({ op }) => op !== "sql");
  const phase = madeWay ? "contract" : switches ? "switch-reads" : undefined;
  inversion.changes.push({ ...change, up: change.down, down: change.up, phase });
}

function undo(inversion: Inversion, change: Change, later: readonly Change[]): void {
  const { schema } = change;
  switch (change.op) {
    case "createTable":
      inversion.notes.push(`The undo drops the table ${change.table}, with all its rows.`);
      inversion.changes.push({ op: "dropTable", schema, table: change.table });
      break;
    case "dropIndex":
      for (const table of inversion.catalog.tables) {
        const isIt = ({ name, table: on }: Attachment): boolean =>
          name === change.name && on.schema === (schema ?? on.schema);
        if (table.indexes.some(isIt)) inversion.named.push({ table, name: change.name });
      }
      break;
    case "createEnum":
      inversion.changes.push({ op: "dropEnum", schema, name: change.name });
      break;
    case "addEnumValue":
      inversion.notes.push(`The label '${change.value}' stays in ${change.name}: PostgreSQL cannot remove one.`);
      break;
    case "renameEnumValue":
      inversion.changes.push({ ...change, from: change.to, to: change.from });
      break;
    case "setEnumValues":
      inversion.changes.push({ ...change, values: [...(enumOf(inversion.catalog, change)?.labels ?? [])] });
      break;
    case "dropEnum":
      undoDropEnum(inversion, change);
      break;
    case "sql":
      undoSql(inversion, change, later);
      break;
    default:
      undoOnTable(inversion, change);
  }
}

/** What was dropped by name, and what went with a column or a table. */
function restorations(inversion: Inversion): Restoration[] {
  const dropped = inversion.history.dropped();
  return inversion.catalog.tables.map((table) => {
    const gone = dropped.find((each) => each.table === table.relation)?.columns ?? [];
    const isLost = (each: Attachment): boolean =>
      gone === "all" ||
      each.columns.some((column) => gone.includes(column)) ||
      inversion.named.some((named) => named.table === table && named.name === each.name);
    return restoreAttachments(inversion.asFound(table), isLost);
  });
}

/** After these, the old names are free, and mean the old objects, only once the inverse has contracted. */
const MOVES_NAMES: readonly Change["op"][] = [
  "renameColumn",
  "renameTable",
  "changeColumnType",
  "createIndex",
  "addConstraint",
  "renameEnumValue",
  "setEnumValues",
];

export function invert(
  id: string,
  catalog: Catalog,
  changes: readonly Change[],
  archives: readonly Archive[],
  keepsRows = false,
): { readonly inverse: Inverse; readonly dropped: readonly Dropped[] } {
  const inversion = new Inversion(id, catalog, archives, keepsRows);
  for (const [at, change] of changes.entries()) undo(inversion, change, changes.slice(at + 1));
  const restored = restorations(inversion);
  const { first, required, losses, notes, details } = inversion;
  const inverse = {
    changes: inversion.changes.toReversed(),
    first,
    attachments: [...details, ...restored.flatMap(({ tasks }) => tasks), ...restored.flatMap(({ links }) => links)],
    attachLast: changes.some(({ op }) => MOVES_NAMES.includes(op)),
    required: keepsRows ? [...required, { label: "The deleted rows", tasks: restoreDeletedRows(id) }] : required,
    archives: [...archives.map(({ copy }) => copy), ...(keepsRows ? [deletedRowsOf(id)] : [])],
    losses,
    notes,
    obstacles: [...inversion.obstacles, ...restored.flatMap(({ obstacles }) => obstacles)],
  };
  return { inverse, dropped: inversion.history.dropped() };
}
