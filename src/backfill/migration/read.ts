// Finds the rows of a data migration's next batch. It locks none.

import type { Session } from "../../postgres/connection/session.js";
import { ident } from "../../postgres/sql/quote.js";
import type { ActiveRange } from "../../store/checkpoints.js";
import type { DueRow } from "../../store/migration-rows.js";
import { readDueRows, readPendingRows } from "../../store/migration-rows.js";
import type { Checkpoint, KeyRange, PageRange, Position } from "../../store/stored-backfill.js";
import { batchSettings } from "../row-sql.js";
import { keyScan, pageScan, windowAt } from "../scans.js";
import type { MigrationSql } from "./sql.js";

export interface FailedRow {
  readonly key: Position;
  readonly cause: string;
}

interface Scan {
  readonly tids: readonly string[];
  /** The rows that count as progress. */
  readonly seen: number;
  readonly next: Position | null;
  /** The pending keys that it took up. */
  readonly taken?: readonly Position[];
}

export interface Reading extends Scan {
  readonly due: readonly DueRow[];
  /** The rows for which `where` raised. */
  readonly bad: readonly FailedRow[];
  /** The type oids of `texts`. */
  readonly types: readonly number[];
}

export interface ReadRequest {
  readonly range: ActiveRange;
  readonly sql: MigrationSql;
  readonly bounds: KeyRange | PageRange;
  readonly checkpoint: Checkpoint;
  readonly rows: number;
}

async function runScan(session: Session, scan: string): Promise<Scan> {
  const [found] = await session.query<Scan>(
    `select array(select row_id::text from unnest(tids) with ordinality as listed (row_id, n) order by n) as tids,
       seen::float8, next
     from (${scan}) as scan (tids, seen, next)`,
  );
  return found ?? { tids: [], seen: 0, next: null };
}

async function scanPages(session: Session, { sql, checkpoint, rows }: ReadRequest, bounds: PageRange): Promise<Scan> {
  const window = windowAt(bounds, checkpoint.position, rows);
  const scan = await runScan(session, pageScan(sql.rows, bounds, window, ident(sql.migration.marker ?? "")));
  const stop = scan.tids[rows];
  const cut = stop === undefined ? scan : { tids: scan.tids.slice(0, rows), seen: rows, next: [stop] };
  // Only a range of the first round has `newFrom`. A page that is visited again was counted then.
  return bounds.newFrom === undefined ? { ...cut, seen: 0 } : cut;
}

async function scanPending(session: Session, { range, sql, checkpoint, rows }: ReadRequest): Promise<Scan> {
  const tidOf = (key: string): string =>
    `select ctid::text from ${sql.rows.source} where ${sql.hasKey((at) => `${key}[${at + 1}]`)} limit 1`;
  const found = await readPendingRows(session, range.id, checkpoint.position, rows, tidOf);
  const taken = found.map(({ key }) => key);
  return { tids: found.flatMap(({ tid }) => tid ?? []), seen: 0, next: taken[rows - 1] ?? null, taken };
}

function scanNext(session: Session, request: ReadRequest): Promise<Scan> {
  const { sql, bounds, checkpoint, rows } = request;
  if (bounds.kind === "pages") return scanPages(session, request, bounds);
  if (checkpoint.pass > 0) return scanPending(session, request);
  return runScan(session, keyScan(sql.rows, bounds, checkpoint.position, rows, "true"));
}

export function readBatch(session: Session, request: ReadRequest): Promise<Reading> {
  const { range, sql } = request;
  const columns = (sql.migration.transform?.columns ?? []).map((column) => sql.column(column));
  return session.transaction(async () => {
    await session.query("set transaction isolation level repeatable read");
    await session.setLocal({ ...batchSettings(range.stored.settings), lock_timeout: "1s" });
    const scan = await scanNext(session, request);
    const { rows: read, types } = await readDueRows(session, range.stored, scan.tids, {
      source: sql.rows.source,
      judge: sql.rows.judge,
      key: sql.key,
      version: sql.version,
      columns,
    });
    return {
      ...scan,
      due: read.flatMap(({ cause, ...row }) => (cause === "" ? [row] : [])),
      bad: read.flatMap(({ key, cause }) => (cause === "" ? [] : [{ key, cause }])),
      types,
    };
  });
}
