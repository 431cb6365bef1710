// Runs the author's function over a batch, and finds what it changed.
import { messageOf } from "../../errors.js";
import type { MigrationColumn } from "../../plan/step.js";
import type { Transform, TransformRow } from "../../plan/transform.js";
import type { DueRow } from "../../store/migration-rows.js";
import type { FailedRow } from "./read.js";
import { type Cell, JSON_TYPES, readCell } from "./source.js";
import { RowSources } from "./trace.js";
import { changedText } from "./values.js";

export interface EditedRow extends DueRow {
  /** The columns that differ, in the table's order, with their new text. */
  readonly edits: ReadonlyMap<MigrationColumn, string | null>;
}

export interface Transformer {
  readonly run: Transform;
  readonly columns: readonly MigrationColumn[];
  readonly types: readonly number[];
  /** The names under which the function sees the key. */
  readonly keyNames: readonly string[];
  readonly signal: AbortSignal;
}

function keyOf(row: TransformRow, names: readonly string[]): string | undefined {
  if (names.length === 0 || names.some((name) => row[name] === undefined)) return undefined;
  return JSON.stringify(names.map((name) => (typeof row[name] === "object" ? row[name] : String(row[name]))));
}

/** The result for each row, found by the object itself, else by its key, else by its place. */
async function call(
  { run, columns, keyNames }: Transformer,
  rows: readonly (readonly Cell[])[],
): Promise<Map<number, TransformRow>> {
  const given: TransformRow[] = rows.map((cells) =>
    Object.fromEntries(columns.map(({ name }, at) => [name, cells[at]?.given])),
  );
  const places = new Map<unknown, number>(given.flatMap((row, at) => [[row, at] as const, [keyOf(row, keyNames), at]]));
  places.delete(undefined);
  const returned: unknown = (await run([...given])) ?? given;
  if (!Array.isArray(returned)) throw new Error("it must return a list of rows");
  const results = new Map<number, TransformRow>();
  for (const [at, row] of (await Promise.all(returned)).entries()) {
    if (row === null || row === undefined) continue;
    if (typeof row !== "object" || Array.isArray(row)) throw new Error("each row that it returns must be an object");
    const place = places.get(row) ?? places.get(keyOf(row, keyNames)) ?? (returned.length === rows.length ? at : -1);
    if (place < 0 || results.has(place)) throw new Error("it must return at most one row for each that it is given");
    results.set(place, row);
  }
  return results;
}

interface Outcome {
  readonly row: DueRow;
  readonly cells: readonly Cell[];
  readonly result: TransformRow;
}

/**
 * For each JSON column, the one that the function copies to it throughout the batch. A JSON null is `null` as an SQL
 * null is, so only the other rows can show that it was copied.
 */
function copiedColumns({ columns, types }: Transformer, outcomes: readonly Outcome[]): (number | undefined)[] {
  const json = [...types.keys()].filter((at) => JSON_TYPES.includes(types[at] ?? 0));
  return columns.map(({ name }, to) => {
    if (!json.includes(to) || json.length < 2) return undefined;
    const named = outcomes.filter(({ result }) => result[name] !== undefined);
    const isFrom = (at: number, { cells, result }: Outcome): boolean => cells[at]?.source.holds(result[name]) ?? false;
    if (!named.some((each) => each.result[name] !== null && !isFrom(to, each))) return undefined;
    const fitting = json.filter((from) => named.every((each) => isFrom(from, each)));
    return fitting.length === 1 ? fitting[0] : undefined;
  });
}

function compare(
  { columns }: Transformer,
  { row, cells, result }: Outcome,
  copied: readonly (number | undefined)[],
): EditedRow | FailedRow {
  const bad = (cause: string): FailedRow => ({ key: row.key, cause: `the transform ${cause}` });
  const unknown = Object.keys(result).find((key) => !columns.some(({ name }) => name === key));
  if (unknown !== undefined) return bad(`returned "${unknown}", which is no column`);
  const edits = new Map<MigrationColumn, string | null>();
  const sources = new RowSources(cells.map(({ source }) => source));
  for (const [at, column] of columns.entries()) {
    const cell = cells[at];
    if (!cell || !Object.hasOwn(result, column.name)) continue;
    try {
      const text = changedText(result[column.name], cell, sources, cells[copied[at] ?? -1]?.source);
      if (text === undefined) continue;
      if (column.readOnly) return bad(`changed ${column.name}, but ${column.readOnly}`);
      edits.set(column, text);
    } catch (error) {
      return bad(`returned a value for ${column.name} that cannot be stored: ${messageOf(error)}`);
    }
  }
  return { ...row, edits };
}

/** If the function throws, it gets each half of the rows afresh, until those that it throws for stand alone. */
export async function transformRows(how: Transformer, rows: readonly DueRow[]): Promise<(EditedRow | FailedRow)[]> {
  const [first] = rows;
  if (!first) return [];
  try {
    const cells = rows.map(({ texts }) => how.types.map((type, at) => readCell(texts[at] ?? null, type)));
    const results = await call(how, cells);
    const outcomes = rows.map((row, at) => ({ row, cells: cells[at] ?? [], result: results.get(at) ?? {} }));
    const copied = copiedColumns(how, outcomes);
    return outcomes.map((outcome) => compare(how, outcome, copied));
  } catch (error) {
    if (rows.length === 1) return [{ key: first.key, cause: `the transform failed: ${messageOf(error)}` }];
    how.signal.throwIfAborted();
    const half = Math.ceil(rows.length / 2);
    return [...(await transformRows(how, rows.slice(0, half))), ...(await transformRows(how, rows.slice(half)))];
  }
}
