// Finds the rows of a data migration's next batch. It locks none.
import type { Session } from "../../postgres/connection/session.js";
import { ident } from "../../postgres/sql/quote.js";
import type { Checkpoint, Lease } from "../leases.js";
import { batchSettings } from "../row-sql.js";
import { type KeySpan, keyScan, type PageSpan, type Position, pageScan, windowAt } from "../scans.js";
import type { MigrationSql } from "./sql.js";

export interface DueRow {
  readonly key: Position;
  readonly version: string;
  /** For a transform, its columns as the server prints them. */
  readonly texts: readonly (string | null)[];
}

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
  readonly lease: Lease;
  readonly sql: MigrationSql;
  readonly span: KeySpan | PageSpan;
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

async function scanPages(session: Session, { sql, checkpoint, rows }: ReadRequest, span: PageSpan): Promise<Scan> {
  const window = windowAt(span, checkpoint.position, rows);
  const scan = await runScan(session, pageScan(sql.rows, span, window, ident(sql.migration.marker ?? "")));
  const stop = scan.tids[rows];
  const cut = stop === undefined ? scan : { tids: scan.tids.slice(0, rows), seen: rows, next: [stop] };
  // Only a range of the first round has `newFrom`. A page that is visited again was counted then.
  return span.newFrom === undefined ? { ...cut, seen: 0 } : cut;
}

async function scanPending(session: Session, { lease, sql, checkpoint, rows }: ReadRequest): Promise<Scan> {
  const found = await session.query<{ key: Position; tid: string | null }>(
    `select key, (select ctid::text from ${sql.rows.source} where ${sql.hasKey((at) => `bellows_row.key[${at + 1}]`)}
       limit 1) as tid
     from bellows.walk_rows as bellows_row where range_id = $1 and state = 'pending' and key > $2 order by key limit $3`,
    [lease.range, checkpoint.position ?? [], rows],
  );
  const taken = found.map(({ key }) => key);
  return { tids: found.flatMap(({ tid }) => tid ?? []), seen: 0, next: taken[rows - 1] ?? null, taken };
}

function scanNext(session: Session, request: ReadRequest): Promise<Scan> {
  const { sql, span, checkpoint, rows } = request;
  if (span.kind === "pages") return scanPages(session, request, span);
  if (checkpoint.pass > 0) return scanPending(session, request);
  return runScan(session, keyScan(sql.rows, span, checkpoint.position, rows, "true"));
}

export function readBatch(session: Session, request: ReadRequest): Promise<Reading> {
  const { lease, sql } = request;
  const columns = (sql.migration.transform?.columns ?? []).map((column) => `, ${sql.column(column)}`).join("");
  return session.transaction(async () => {
    await session.query("set transaction isolation level repeatable read");
    await session.setLocal({ ...batchSettings(lease.stored.settings), lock_timeout: "1s" });
    const scan = await scanNext(session, request);
    const { rows, fields } = await session.client.query<[string, string, string, ...(string | null)[]]>({
      text: `select to_json(${sql.key}), ${sql.version}, bellows_due.cause${columns}
        from bellows.failing_rows($1, $2) as bellows_due, lateral (
          select *, ctid, xmin from ${sql.rows.source} where ctid = bellows_due.row_id offset 0) as ${ident(lease.stored.walk.table.name)}
        where (select bellows_row.state from bellows.walk_rows as bellows_row where bellows_row.walk_id = $3
          and bellows_row.key = ${sql.key}) is distinct from 'moved'`,
      values: [sql.rows.judge, scan.tids, lease.stored.id],
      rowMode: "array",
      types: { getTypeParser: () => String },
    });
    const read = rows.map(([key, version, cause, ...texts]) => ({ key: JSON.parse(key), version, cause, texts }));
    return {
      ...scan,
      due: read.flatMap(({ cause, ...row }) => (cause === "" ? [row] : [])),
      bad: read.flatMap(({ key, cause }) => (cause === "" ? [] : [{ key, cause }])),
      types: fields.slice(3).map(({ dataTypeID }) => dataTypeID),
    };
  });
}
