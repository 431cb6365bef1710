import type { Relation, Task } from "../../plan/step.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";

/** The names under which the columns that are about to take over are equipped: the shadows, or in a rollback the originals. */
export class Side {
  constructor(
    private readonly draft: Draft,
    readonly back: boolean,
  ) {}

  /** Each method takes the names that the catalog had. */
  table(relation: Relation): Relation {
    return this.back ? this.draft.finalName(relation) : relation;
  }

  owner(relation: Relation): TableDraft | undefined {
    return this.draft.tables.find((table) => table.includes(relation));
  }

  find(relation: Relation, name: string): DraftColumn | undefined {
    return this.owner(relation)?.storedAs(name);
  }

  column(relation: Relation, name: string): string {
    const column = this.find(relation, name);
    return (this.back ? column?.final : column?.shadow?.stored) ?? name;
  }

  isRetyped(relation: Relation, names: readonly string[]): boolean {
    return names.some((name) => this.find(relation, name)?.shadow);
  }

  respell(relation: Relation, sql: string): string {
    return (this.owner(relation)?.respellings ?? []).reduce((text, respell) => respell(text, this.back), sql);
  }
}

/** How one index or constraint moves. */
export interface Move {
  /** Builds its twin beforehand. */
  readonly build: readonly Task[];
  /** These two run in the switch, under the names that the catalog had. */
  readonly detach: readonly string[];
  readonly attach: readonly string[];
}
