import type { Phase } from "../../plan/lifecycle.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { display } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { useOf } from "./survey.js";

/** A name that the plan takes away. */
export interface LeavingName {
  readonly table: TableDraft;
  /** Undefined for the table's own name. */
  readonly column: string | undefined;
  readonly use: string;
  readonly label: string;
  /** Undefined if it is dropped. */
  readonly to: string | undefined;
  readonly phase: Phase;
}

export function leavingNames(draft: Draft, table: TableDraft): LeavingName[] {
  const { stored, final } = table;
  const entry = (column: string | undefined, to: string | undefined, phase: Phase = "switch-reads"): LeavingName => {
    const label = column === undefined ? display(stored) : `${display(stored)}.${column}`;
    return { table, column, use: useOf(table, column), label, to, phase };
  };
  if (draft.dropped.includes(table)) return [entry(undefined, undefined)];
  const columns = table.columns.flatMap(({ found, shadow, ...own }) => {
    const { doomed, final: name, keepsName } = shadow ?? own;
    if (!found || (!doomed && name === found.name)) return [];
    return [entry(found.name, doomed ? undefined : name, keepsName ? "contract" : "switch-reads")];
  });
  return sameRelation(stored, final) ? columns : [entry(undefined, final.name), ...columns];
}
