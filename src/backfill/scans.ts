// A scan finds one batch. It returns one row: the tids to work on, the number of rows that count as progress,
// and the position at which the next batch starts, which is null at the end of the range.

import { literal } from "../postgres/sql/quote.js";
import type { KeyRange, PageRange, Position } from "../store/stored-backfill.js";
import type { RowSql } from "./row-sql.js";

/** The pages of one batch, from the tid `start` to just before the tid `end`. */
export interface Window {
  readonly start: string;
  readonly end: string;
  readonly isLast: boolean;
}

export function pageOf(tid: string): number {
  return Number.parseInt(tid.slice(1), 10);
}

/** The pages from `position` on that hold about `rows` rows. */
export function windowAt(bounds: PageRange, position: Position | null, rows: number): Window {
  const start = position?.[0] ?? `(${bounds.first},0)`;
  const end = Math.min(bounds.end, pageOf(start) + Math.ceil(rows / bounds.rowsPerPage));
  return { start, end: `(${end},0)`, isLast: end === bounds.end };
}

export function inWindow({ start, end }: Window): string {
  return `ctid >= ${literal(start)}::tid and ctid < ${literal(end)}::tid`;
}

export function afterWindow({ end, isLast }: Window): string {
  return isLast ? "null::text[]" : `array[${literal(end)}]`;
}

function isProgress({ newFrom }: PageRange): string {
  return newFrom === undefined ? "true" : `abs(age(xmin)::bigint) > age(${literal(newFrom)}::xid)`;
}

/** The rows of a window for which `wanted` is true. */
export function pageScan(sql: RowSql, bounds: PageRange, window: Window, wanted: string): string {
  return `select coalesce(array_agg(ctid) filter (where ${wanted}), '{}'), count(*) filter (where ${isProgress(bounds)}),
    ${afterWindow(window)} from ${sql.source} where ${inWindow(window)}`;
}

/** A pass takes the rows whose places on their page are `bounds.stride` apart. The last takes whatever is left. */
export function inPass(bounds: PageRange, window: Window, pass: number): string {
  if (pass >= bounds.passes - 1) return inWindow(window);
  // The low byte of the line number. PostgreSQL has no cheaper way to read it.
  return `${inWindow(window)} and get_byte(tidsend(ctid), 5) % ${bounds.stride} = ${(pass + 1) % bounds.stride}`;
}

/** One pass's candidates in a window. The scan stops short of the window's end rather than take more than `limit`. */
export function passScan(sql: RowSql, bounds: PageRange, window: Window, pass: number, limit: number): string {
  const stop = `picks[${limit + 1}]`;
  const seen = `(select count(*) from ${sql.source}
    where ${inWindow(window)} and (ctid < ${stop}) is not false and ${isProgress(bounds)})`;
  return `select picks[:${limit}], ${pass === 0 ? seen : "0::bigint"},
      case when ${stop} is null then ${afterWindow(window)} else array[${stop}::text] end
    from (select array(
      select ctid from ${sql.source} where ${inPass(bounds, window, pass)} and (${sql.candidates})) offset 0) as picked (picks)`;
}

/**
 * The next `limit` rows by key, and of them those for which `wanted` is true. The limit ends the scan, since
 * a b-tree reads on past a composite upper bound for as long as the first column is equal.
 */
export function keyScan(
  sql: RowSql,
  bounds: KeyRange,
  position: Position | null,
  limit: number,
  wanted: string,
): string {
  const key = sql.keyColumns.join(", ");
  const names = sql.keyColumns.map((_, at) => `key_${at}`);
  // Constants without a type take that of their column, and its collation.
  const bound = (operator: string, values: Position | null): string =>
    values ? `(${key}) ${operator} (${values.map(literal).join(", ")})` : "true";
  return `with batch (row_id, wanted, ${names.join(", ")}) as materialized (
      select ctid, ${wanted}, ${key} from ${sql.source}
      where ${bound(">", position ?? bounds.after)} and ${bound("<=", bounds.upTo)} order by ${key} limit ${limit})
    select coalesce(array_agg(row_id) filter (where wanted), '{}'), count(*),
      (select ${asPosition(names)} from batch offset ${limit - 1})
    from batch`;
}

export function asPosition(columns: readonly string[]): string {
  return `array[${columns.map((column) => `${column}::text collate "C"`).join(", ")}]`;
}

/** What the server needs to compare about `rows` rows from `position` on. */
export function comparison(sql: RowSql, bounds: KeyRange | PageRange, position: Position | null, rows: number): object {
  const scan = (wanted: string): string =>
    bounds.kind === "key"
      ? keyScan(sql, bounds, position, rows, wanted)
      : pageScan(sql, bounds, windowAt(bounds, position, rows), wanted);
  return { ...sql.judging, scan: scan(`${sql.cause} is not null`), plainScan: scan("true") };
}
