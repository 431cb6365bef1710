// Follows tables and columns through a plan's changes, so that each can be traced to what the catalog had.

import type { Relation } from "../../plan/step.js";
import { type Catalog, type Column, sameRelation, type Table } from "../../postgres/catalog/model.js";
import { locate } from "../../postgres/catalog/read.js";

export interface TrackedColumn {
  /** Null once it is dropped. */
  name: string | null;
  /** Undefined if the plan adds it. */
  readonly found?: Column;
}

export interface TrackedTable {
  /** Null once it is dropped. */
  relation: Relation | null;
  /** Undefined if the plan creates it. */
  readonly found?: Table;
  readonly columns: TrackedColumn[];
}

/** Under the names from before the plan. */
export interface Dropped {
  readonly table: Relation;
  readonly columns: readonly string[] | "all";
}

export class History {
  readonly tables: TrackedTable[];

  constructor(private readonly catalog: Catalog) {
    this.tables = catalog.tables.map((found) => ({
      relation: found.relation,
      found,
      columns: found.columns.map((column) => ({ name: column.name, found: column })),
    }));
  }

  /** A name that the catalog does not have is that of a table which the plan creates. */
  table({ schema, table: name }: { readonly schema?: string | undefined; readonly table: string }): TrackedTable {
    const relation = locate(this.catalog, { schema, name });
    const known = this.tables.find((each) => each.relation && sameRelation(each.relation, relation));
    if (known) return known;
    const created = { relation, columns: [] };
    this.tables.push(created);
    return created;
  }

  column(table: TrackedTable, name: string): TrackedColumn {
    const known = table.columns.find((each) => each.name === name);
    if (known) return known;
    const added = { name };
    table.columns.push(added);
    return added;
  }

  dropped(): Dropped[] {
    return this.tables.flatMap(({ relation, found, columns }): Dropped[] => {
      if (!found) return [];
      if (!relation) return [{ table: found.relation, columns: "all" }];
      const names = columns.flatMap((each) => (each.name === null && each.found ? [each.found.name] : []));
      return names.length > 0 ? [{ table: found.relation, columns: names }] : [];
    });
  }
}
