import type { Change } from "../../plan/change-schema.js";
import type { Inverse, Relation, Task } from "../../plan/step.js";
import { type Catalog, sameRelation, type Table } from "../../postgres/catalog/model.js";
import { TableDraft } from "../draft/table.js";
import type { Archive } from "./archive.js";
import { History } from "./history.js";

/** A plan's inverse while it is worked out. */
export class Inversion {
  readonly history: History;
  /** In the order of the changes that they undo. */
  readonly changes: Change[] = [];
  readonly first: Task[] = [];
  readonly details: Task[] = [];
  readonly required: Inverse["required"][number][] = [];
  /** The indexes and constraints that the plan drops by name. */
  readonly named: { readonly table: Table; readonly name: string }[] = [];
  readonly losses: string[] = [];
  readonly notes: string[] = [];
  readonly obstacles: string[] = [];

  constructor(
    private readonly id: string,
    readonly catalog: Catalog,
    private readonly archives: readonly Archive[],
    /** The rows that the plan deletes are in an archive. */
    readonly keepsRows: boolean,
  ) {
    this.history = new History(catalog);
  }

  archiveOf(table: Relation): Archive | undefined {
    return this.archives.find((each) => sameRelation(each.table, table));
  }

  /** The table as it was, in the form that the builders of tasks take. */
  asFound(table: Table): TableDraft {
    return new TableDraft(table, this.id, () => false);
  }
}
