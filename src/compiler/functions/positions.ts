// Functions that take a table's columns by their places. PostgreSQL tracks none of these.
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import type { Placement } from "./reading.js";
import { readingsOf, type Survey, useOf } from "./survey.js";

/** The plan gives a table one more column for a while, or takes one out of its place. */
export interface Reshaping {
  readonly table: TableDraft;
  /** As in "Renaming users.name gives the table another column for a while". */
  readonly effect: string;
  /** The column that leaves its place. */
  readonly moved?: DraftColumn;
  /** Another way forward. */
  readonly otherwise?: string;
}

const reshapings = new WeakMap<Draft, Reshaping[]>();

export const reshapingsOf = (draft: Draft): readonly Reshaping[] => reshapings.get(draft) ?? [];

export function noteReshaping(draft: Draft, reshaping: Reshaping): void {
  reshapings.set(draft, [...reshapingsOf(draft), reshaping]);
}

/** How the placement depends on what the plan changes, if it does. */
function dependence({ table, moved }: Reshaping, { target, values, fit, isResult }: Placement): string | undefined {
  const label = useOf(table);
  const [intoOurs, fromOurs] = [target, values].map(({ spreads = [] }) => spreads.includes(label));
  if (intoOurs === fromOurs || values.isJson) return undefined;
  if (fromOurs) {
    if (fit === "loosely") return moved && "takes `select *` apart by position";
    return isResult
      ? "returns `select *` as a fixed list of columns"
      : "copies its whole rows into a fixed list of columns";
  }
  const isCounted = !values.open || values.columns.length > 0;
  const reaches = moved && (!isCounted || values.columns.length > table.columns.indexOf(moved));
  if (fit === "at most") return reaches ? "inserts without a list of columns" : undefined;
  if (values.columns.length < Math.min(2, table.found.columns.length) || (fit === "loosely" && !reaches))
    return undefined;
  return isResult ? "returns a fixed list of columns as its row" : "builds its row by position";
}

/** As in "the function public.f() builds its row by position". */
export function dependentsOn(reshaping: Reshaping, survey: Survey): string[] {
  return survey.all.flatMap((surveyed) => {
    const disabled = [...surveyed.handed].flatMap(([by, reading]) =>
      typeof by !== "string" && by.enabled === "D" ? [reading] : [],
    );
    const placements = readingsOf(surveyed).flatMap((reading) =>
      disabled.includes(reading) ? [] : reading.placements,
    );
    const how = placements.map((placement) => dependence(reshaping, placement)).find((each) => each);
    return how ? [`the function ${surveyed.routine.signature} ${how}`] : [];
  });
}
