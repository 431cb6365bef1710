// Cuts partitions into ranges, from their size and a sample.

import type { Backfill } from "../plan/step.js";
import type { Queryable } from "../postgres/connection/session.js";
import { qualified } from "../postgres/sql/quote.js";
import type { Bounds, PageRange, Partition, PlannedRange, Position } from "../store/stored-backfill.js";
import { keyLost } from "./partitions.js";
import { RowSql } from "./row-sql.js";
import { asPosition } from "./scans.js";

const PASSES = 10;
const ONE_PASS_PAGES = 64;
const MIN_RANGE_PAGES = 128;
const MAX_RANGE_PAGES = 8192;
const RANGES_WANTED = 8;
const MAX_KEY_RANGES = 256;
const SAMPLE_PAGES = 200;

interface Size {
  readonly pages: number;
  readonly rows: number;
  readonly nextXid: string;
  /** Every transaction before this one has ended. */
  readonly oldestXid: string;
}

function samplePercent(wanted: number, pages: number): number {
  return Math.min(100, (100 * wanted) / pages);
}

export async function measure(q: Queryable, { source, partition }: RowSql): Promise<Size> {
  const [{ pages, ...xids } = { pages: 0, nextXid: "", oldestXid: "" }] = await q.query<Omit<Size, "rows">>(
    `select (pg_relation_size($1::regclass) / current_setting('block_size')::bigint)::float8 as pages,
       pg_snapshot_xmax(pg_current_snapshot())::xid::text as "nextXid",
       pg_snapshot_xmin(pg_current_snapshot())::xid::text as "oldestXid"`,
    [qualified(partition.table)],
  );
  if (pages === 0) return { pages, rows: 0, ...xids };
  const percent = samplePercent(SAMPLE_PAGES, pages);
  const [sample] = await q.query<{ rows: number }>(
    `select count(*)::float8 as rows from ${source} tablesample system ($1)`,
    [percent],
  );
  const rows = Math.round(((sample?.rows ?? 0) * 100) / percent);
  // Only a sample of every page shows that there is no row.
  return { pages, rows: percent < 100 ? Math.max(rows, 1) : rows, ...xids };
}

/** All of a partition's pages, in one pass. */
export function allPages({ pages, rows }: Size): PageRange {
  return {
    kind: "pages",
    first: 0,
    end: pages,
    rowsPerPage: Math.max(1, rows / Math.max(1, pages)),
    stride: 1,
    passes: 1,
  };
}

export async function greatestKey(q: Queryable, { source, keyColumns }: RowSql): Promise<Position | null> {
  const [row] = await q.query<{ key: Position }>(
    `select ${asPosition(keyColumns)} as key from ${source}
     order by ${keyColumns.map((column) => `${column} desc`).join(", ")} limit 1`,
  );
  return row?.key ?? null;
}

async function keyRanges(q: Queryable, sql: RowSql, pages: number, count: number): Promise<Bounds[]> {
  const { source, keyColumns, backfill } = sql;
  const names = keyColumns.map((_, at) => `key_${at}`);
  const key = keyColumns.join(", ");
  const cuts =
    count === 1
      ? []
      : await q.query<{ key: Position }>(
          `select ${asPosition(names)} as key
           from (select row_number() over (order by ${key}), count(*) over (), ${key}
             from ${source} tablesample system ($1)) as sample (n, total, ${names.join(", ")})
           where n < total and n % ceil(total::numeric / $2) = 0 order by n`,
          [samplePercent(Math.max(SAMPLE_PAGES, 4 * count), pages), count],
        );
  const starts = [null, ...cuts.map((cut) => cut.key)];
  // A data migration leaves alone the rows that are appended after its start.
  const last = backfill.migration ? await greatestKey(q, sql) : null;
  if (backfill.migration && !last) return [];
  return starts.map((after, at) => ({ kind: "key", after, upTo: starts[at + 1] ?? last }));
}

async function planPartition(q: Queryable, backfill: Backfill, partition: Partition): Promise<PlannedRange[]> {
  const sql = new RowSql(backfill, partition);
  const { migration } = backfill;
  if (migration?.marker === null && partition.key?.join() !== migration.key.map(({ stored }) => stored).join()) {
    throw keyLost(partition);
  }
  const size = await measure(q, sql);
  if (size.rows === 0) return [];
  const rangePages = Math.min(MAX_RANGE_PAGES, Math.max(MIN_RANGE_PAGES, size.pages / RANGES_WANTED));
  const count = Math.ceil(size.pages / rangePages);
  const missesNone = backfill.checks.length > 0 || migration !== undefined;
  const edge = (at: number): number => Math.floor((size.pages * at) / count);
  const passes =
    missesNone || size.pages < ONE_PASS_PAGES ? 1 : Math.min(PASSES, Math.ceil(allPages(size).rowsPerPage));
  const verifies = backfill.checks.length > 0;
  // A small table is in memory, where one look in key order is quicker than two in page order.
  const isByKey = partition.order === "key" || (verifies && partition.key !== null && size.pages < MIN_RANGE_PAGES);
  const parts: Bounds[] = isByKey
    ? await keyRanges(q, sql, size.pages, migration?.deletes?.judgesFirst ? 1 : Math.min(count, MAX_KEY_RANGES))
    : Array.from({ length: count }, (_, at) => ({
        ...allPages(size),
        first: edge(at),
        end: edge(at + 1),
        stride: passes,
        passes,
        newFrom: size.nextXid,
      }));
  const rowsBefore = (at: number): number => Math.round((size.rows * at) / parts.length);
  const ranges = parts.map((bounds, at) => ({ partition, bounds, rows: rowsBefore(at + 1) - rowsBefore(at) }));
  const bounds: Bounds = { kind: "confirmation", ...(verifies ? { since: size.oldestXid } : {}) };
  return missesNone && !isByKey ? [...ranges, { partition, bounds, rows: 0 }] : ranges;
}

/** An empty partition gets no range: a row that comes later passes through the sync triggers. */
export async function planRanges(
  q: Queryable,
  backfill: Backfill,
  partitions: readonly Partition[],
): Promise<PlannedRange[]> {
  const planned: PlannedRange[][] = [];
  for (const partition of partitions) planned.push(await planPartition(q, backfill, partition));
  return planned.flat();
}
