// Runs the author's function over a batch, and finds what it changed.
import { messageOf } from "../../errors.js";
import type { MigrationColumn } from "../../plan/step.js";
import type { Transform, TransformRow } from "../../plan/transform.js";
import type { DueRow } from "../../store/migration-rows.js";
import type { FailedRow } from "./read.js";
import { changedText, fromText } from "./values.js";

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
  { run, columns, types, keyNames }: Transformer,
  rows: readonly DueRow[],
): Promise<Map<number, TransformRow>> {
  const given: TransformRow[] = rows.map(({ texts }) =>
    Object.fromEntries(columns.map(({ name }, at) => [name, fromText(texts[at] ?? null, types[at] ?? 0)])),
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

function compare({ columns, types }: Transformer, row: DueRow, result: TransformRow = {}): EditedRow | FailedRow {
  const bad = (cause: string): FailedRow => ({ key: row.key, cause: `the transform ${cause}` });
  const unknown = Object.keys(result).find((key) => !columns.some(({ name }) => name === key));
  if (unknown !== undefined) return bad(`returned "${unknown}", which is no column`);
  const edits = new Map<MigrationColumn, string | null>();
  for (const [at, column] of columns.entries()) {
    if (!Object.hasOwn(result, column.name)) continue;
    try {
      const text = changedText(result[column.name], row.texts[at] ?? null, types[at] ?? 0);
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
    const results = await call(how, rows);
    return rows.map((row, at) => compare(how, row, results.get(at)));
  } catch (error) {
    if (rows.length === 1) return [{ key: first.key, cause: `the transform failed: ${messageOf(error)}` }];
    how.signal.throwIfAborted();
    const half = Math.ceil(rows.length / 2);
    return [...(await transformRows(how, rows.slice(0, half))), ...(await transformRows(how, rows.slice(half)))];
  }
}
