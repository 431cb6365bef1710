// The part of the catalog that a plan's steps were written from.

import type { Relation, Watch } from "../../plan/step.js";
import { schemaOf } from "../../plan/tenants.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";

function watched(draft: Draft, table: TableDraft): Watch["tables"] {
  const { stored, final } = table;
  const isAliased = table.columns.some((column) => draft.aliased.has(column));
  const moves = isAliased || !sameRelation(stored, final);
  const named = [...draft.changed, ...draft.used].flatMap(([owner, name]) =>
    owner === qualified(stored) ? [name] : [],
  );
  const columns = table.columns.filter((column) => !column.found || named.includes(column.stored));
  const names = [stored, final, ...(isAliased ? [{ ...stored, name: table.scaffold("table", stored.name) }] : [])];
  return [...new Map(names.map((each) => [each.name, each])).values()].map((relation) => ({
    table: relation,
    columns: moves ? null : [...new Set(columns.flatMap((column) => [column.stored, column.final]))],
    code: moves || table.rules.length > 0 || table.columns.some(({ doomed }) => doomed),
  }));
}

export function watchOf(draft: Draft): Watch | undefined {
  const own = draft.tables.flatMap((table) => watched(draft, table));
  // A foreign key's twin is declared on each partition of the table that has it.
  const referring = draft.tables.flatMap(({ found, columns }) =>
    found.foreignKeys.filter(
      (key) =>
        key.ends?.from.partitions && columns.some(({ shadow, stored }) => shadow && key.targetColumns.includes(stored)),
    ),
  );
  const isNew = (table: Relation): boolean => !own.some((each) => sameRelation(each.table, table));
  const others = referring.map(({ table }) => table).filter(isNew);
  const tables = [...own, ...others.map((table) => ({ table, columns: [], code: false }))];
  const enums = draft.typeSwaps.length > 0 ? draft.catalog.enums.map(({ relation }) => relation) : [];
  return tables.length + enums.length > 0
    ? { tables, enums, ...(schemaOf(draft.id) && { isTenant: true }) }
    : undefined;
}
