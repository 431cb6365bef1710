// A view that takes over a name must give the running release all that it read there, and at once.
import type { CreateTableAsStmt, ViewStmt } from "libpg-query";
import { aliased, type Names, queryColumns, UNNAMED } from "./query-columns.js";
import type { Site } from "./site.js";
import type { Table } from "./table.js";

function giveColumns(table: Table, names: Names): void {
  table.listed = !names.includes(undefined);
  for (const name of names) if (name !== undefined) table.column(name);
}

const listOf = (names: readonly string[]): string => `the column${names.length > 1 ? "s" : ""} ${names.join(", ")}`;

export function takeName(site: Site, view: Table): void {
  const { schema } = site;
  const vacancy = schema.vacancyAt(view);
  if (!vacancy) return;
  const { label, relation } = view;
  const hasLeft = (): boolean => view.relation !== relation || !schema.isCurrent(view);
  if ((view.filledAt ?? 0) > vacancy.since) {
    site.reportWithoutRefusal({
      code: "blocking-refresh",
      message: `The materialized view ${label} is filled after the old one is gone, so its reads wait or fail until its query is done.`,
      safe: "Create and index it under another name. Then drop the old one and rename the new one, in one transaction.",
      unless: hasLeft,
    });
  }
  if (!view.listed || site.setting.phase === "contract") return;
  const lost = (): string[] => vacancy.columns.filter((name) => name !== UNNAMED && !view.columns.has(name));
  const message = (): string =>
    `The view ${label} loses ${listOf(lost())}, which breaks the running release if it still reads that.`;
  site.reportWithoutRefusal({
    code: "breaking-drop",
    message: message(),
    safe: "Keep each column until no release reads it. In a plan: an `sql` change with `phase: contract`.",
    unless: () => hasLeft() || lost().length === 0,
    amend: () => ({ message: message() }),
  });
}

export function createView(site: Site, { view: range, query, aliases, replace }: ViewStmt): void {
  const names = aliased(queryColumns(site.schema, query), aliases);
  const made = site.schema.create(range, replace);
  const view = made ?? site.schema.table(range);
  const lost = [...view.columns.keys()].filter((name) => name !== UNNAMED && !names.includes(name));
  if (lost.length > 0 && !names.includes(undefined)) {
    site.reportWithoutRefusal({
      code: "breaking-drop",
      message: `The view ${view.label} would lose ${listOf(lost)}, which PostgreSQL refuses in CREATE OR REPLACE.`,
      safe: "Keep each column until no release reads it. Then drop the view and create it again.",
    });
  }
  giveColumns(view, names);
  if (!made) return;
  view.view = true;
  takeName(site, view);
}

export function createFromQuery(site: Site, { into = {}, query, if_not_exists, objtype }: CreateTableAsStmt): void {
  const names = aliased(queryColumns(site.schema, query), into.colNames);
  const table = site.schema.create(into.rel, if_not_exists);
  if (!table) return;
  giveColumns(table, names);
  if (objtype !== "OBJECT_MATVIEW") return;
  table.view = true;
  table.filledAt = into.skipData ? Infinity : site.schema.now;
  takeName(site, table);
}
