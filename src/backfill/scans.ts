// A scan finds one batch. It returns one row: the tids to work on, the number of rows that count as progress,
// and the position at which the next batch starts, which is null at the end of the span.
import { literal } from "../sql/quote.js";
import type { RowSql } from "./row-sql.js";

/** A key's columns, or one tid, as text. */
export type Position = readonly string[];

export interface KeySpan {
  readonly kind: "key";
  /** Exclusive. Null is the start of the table. */
  readonly after: Position | null;
  /** Inclusive. Null until a worker reaches the leaf's last range and looks up the greatest key. */
  readonly upTo: Position | null;
}

export interface PageSpan {
  readonly kind: "pages";
  readonly first: number;
  /** Exclusive. */
  readonly end: number;
  readonly rowsPerPage: number;
  readonly passes: number;
  /** Rows written by this transaction or a later one may have moved here, and are no progress. */
  readonly newFrom?: string;
}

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
export function windowAt(span: PageSpan, position: Position | null, rows: number): Window {
  const start = position?.[0] ?? `(${span.first},0)`;
  const end = Math.min(span.end, pageOf(start) + Math.ceil(rows / span.rowsPerPage));
  return { start, end: `(${end},0)`, isLast: end === span.end };
}

function inWindow({ start, end }: Window): string {
  return `ctid >= ${literal(start)}::tid and ctid < ${literal(end)}::tid`;
}

function afterWindow({ end, isLast }: Window): string {
  return isLast ? "null::text[]" : `array[${literal(end)}]`;
}

function isProgress({ newFrom }: PageSpan): string {
  return newFrom === undefined ? "true" : `abs(age(xmin)::bigint) > age(${literal(newFrom)}::xid)`;
}

/** The rows of a window for which `wanted` is true. */
export function pageScan(sql: RowSql, span: PageSpan, window: Window, wanted: string): string {
  return `select coalesce(array_agg(ctid) filter (where ${wanted}), '{}'), count(*) filter (where ${isProgress(span)}),
    ${afterWindow(window)} from ${sql.source} where ${inWindow(window)}`;
}

export interface Share {
  /** Every how-manieth candidate to take. */
  readonly stride: number;
  /** The scan stops short of the window's end rather than take more. */
  readonly limit: number;
  readonly isFirstPass: boolean;
}

/** An even share of the candidates on each page of a window. */
export function shareScan(sql: RowSql, span: PageSpan, window: Window, { stride, limit, isFirstPass }: Share): string {
  const stop = `picks[${limit + 1}]`;
  return `select picks[:${limit}], (select count(*) from unnest(counted) as row_id where (row_id < ${stop}) is not false),
      case when ${stop} is null then ${afterWindow(window)} else array[${stop}::text] end
    from (
      select counted, array(select wanted[n] from generate_series(1, cardinality(wanted), ${stride}) as n) as picks
      from (
        select array_agg(ctid order by ctid) filter (where ${sql.candidates}),
          ${isFirstPass ? `array_agg(ctid) filter (where ${isProgress(span)})` : "null::tid[]"}
        from ${sql.source} where ${inWindow(window)}) as found (wanted, counted)
      offset 0) as share`;
}

/**
 * The next `limit` rows by key, and of them those for which `wanted` is true. The limit ends the scan, since
 * a b-tree reads on past a composite upper bound for as long as the first column is equal.
 */
export function keyScan(sql: RowSql, span: KeySpan, position: Position | null, limit: number, wanted: string): string {
  const key = sql.keyColumns.join(", ");
  const names = sql.keyColumns.map((_, at) => `key_${at}`);
  // Constants without a type take that of their column, and its collation.
  const bound = (operator: string, values: Position | null): string =>
    values ? `(${key}) ${operator} (${values.map(literal).join(", ")})` : "true";
  return `with batch (row_id, wanted, ${names.join(", ")}) as materialized (
      select ctid, ${wanted}, ${key} from ${sql.source}
      where ${bound(">", position ?? span.after)} and ${bound("<=", span.upTo)} order by ${key} limit ${limit})
    select coalesce(array_agg(row_id) filter (where wanted), '{}'), count(*),
      (select ${asPosition(names)} from batch offset ${limit - 1})
    from batch`;
}

export function asPosition(columns: readonly string[]): string {
  return `array[${columns.map((column) => `${column}::text collate "C"`).join(", ")}]`;
}

/** What `bellows.compare_rows` needs to compare about `rows` rows from `position` on. */
export function comparison(sql: RowSql, span: KeySpan | PageSpan, position: Position | null, rows: number): object {
  const scan = (wanted: string): string =>
    span.kind === "key"
      ? keyScan(sql, span, position, rows, wanted)
      : pageScan(sql, span, windowAt(span, position, rows), wanted);
  return { ...sql.judging, scan: scan(`${sql.cause} is not null`), plainScan: scan("true") };
}
