import type { Backfill } from "../plan/step.js";
import type { Database } from "../postgres/connection/database.js";
import type { Session } from "../postgres/connection/session.js";
import type { BadRow } from "../store/backfill-reports.js";
import { BAD_ROWS_SHOWN } from "../store/backfill-reports.js";
import type { ComparedBatch } from "../store/batches.js";
import { compareBatchRows } from "../store/batches.js";
import type { KeyRange, PageRange, Position, Settings } from "../store/stored-backfill.js";
import { readPartitions } from "./partitions.js";
import { allPages, greatestKey, measure } from "./ranges.js";
import { batchSettings, RowSql } from "./row-sql.js";
import { comparison } from "./scans.js";

export interface Comparison {
  readonly rowsChecked: number;
  readonly badRowCount: number;
  /** The first twenty. */
  readonly badRows: readonly BadRow[];
}

const BATCH_ROWS = 50_000;

function underSnapshot<Result>(session: Session, settings: Settings, work: () => Promise<Result>): Promise<Result> {
  return session.transaction(async () => {
    await session.query("set transaction isolation level repeatable read, read only");
    await session.setLocal(batchSettings(settings));
    return work();
  });
}

function compareBatch(
  session: Session,
  sql: RowSql,
  bounds: KeyRange | PageRange,
  position: Position | null,
): Promise<ComparedBatch> {
  return compareBatchRows(session, comparison(sql, bounds, position, BATCH_ROWS));
}

/** Compares a partition's pages under one snapshot, where no row can move. It stops early if `onBatch` returns false. */
export function comparePages(
  session: Session,
  sql: RowSql,
  settings: Settings,
  onBatch: (batch: ComparedBatch) => boolean | Promise<boolean>,
): Promise<void> {
  return underSnapshot(session, settings, async () => {
    const bounds = allPages(await measure(session, sql));
    let batch: ComparedBatch | undefined;
    do batch = await compareBatch(session, sql, bounds, batch?.next ?? null);
    while ((await onBatch(batch)) && batch.next);
  });
}

async function compareKeys(
  session: Session,
  sql: RowSql,
  settings: Settings,
  onBatch: (batch: ComparedBatch) => void,
): Promise<void> {
  const upTo = await underSnapshot(session, settings, () => greatestKey(session, sql));
  if (!upTo) return;
  const bounds: KeyRange = { kind: "key", after: null, upTo };
  let batch: ComparedBatch | undefined;
  do {
    batch = await underSnapshot(session, settings, () => compareBatch(session, sql, bounds, batch?.next ?? null));
    onBatch(batch);
  } while (batch.next);
}

/** Runs a backfill's checks on every row. It writes nothing, locks no row and stores nothing. */
export function compareRows(db: Database, backfill: Backfill, settings: Settings): Promise<Comparison> {
  return db.session(async (session) => {
    const total = { rowsChecked: 0, badRowCount: 0, badRows: [] as BadRow[] };
    const add = ({ seen, failing, badRows }: ComparedBatch): boolean => {
      total.rowsChecked += seen;
      total.badRowCount += failing.length;
      total.badRows = [...total.badRows, ...badRows].slice(0, BAD_ROWS_SHOWN);
      return true;
    };
    for (const partition of await underSnapshot(session, settings, () => readPartitions(session, backfill))) {
      await (partition.order === "key" ? compareKeys : comparePages)(
        session,
        new RowSql(backfill, partition),
        settings,
        add,
      );
    }
    return total;
  });
}
