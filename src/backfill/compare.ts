import type { Backfill } from "../plan/step.js";
import type { Database } from "../postgres/connection/database.js";
import type { Session } from "../postgres/connection/session.js";
import { readLeaves } from "./partitions.js";
import { allPages, greatestKey, measure } from "./ranges.js";
import { BAD_ROWS_SHOWN, type BadRow } from "./reports.js";
import { batchSettings, RowSql, type Settings } from "./row-sql.js";
import { comparison, type KeySpan, type PageSpan, type Position } from "./scans.js";

export interface Comparison {
  readonly rowsChecked: number;
  readonly badRowCount: number;
  /** The first twenty. */
  readonly badRows: readonly BadRow[];
}

export interface ComparedBatch {
  readonly seen: number;
  /** The tids of the rows that fail a check. */
  readonly failing: readonly string[];
  readonly badRows: readonly BadRow[];
  readonly next: Position | null;
}

const BATCH_ROWS = 10_000;

function underSnapshot<Result>(session: Session, settings: Settings, work: () => Promise<Result>): Promise<Result> {
  return session.transaction(async () => {
    await session.query("set transaction isolation level repeatable read, read only");
    await session.setLocal(batchSettings(settings));
    return work();
  });
}

async function compareBatch(
  session: Session,
  sql: RowSql,
  span: KeySpan | PageSpan,
  position: Position | null,
): Promise<ComparedBatch> {
  const [batch = { seen: 0, failing: [], badRows: [], next: null }] = await session.query<ComparedBatch>(
    `select seen::float8, tids::text[] as failing, bellows.describe_rows($1, tids, '{}') as "badRows",
       next_position as next
     from bellows.compare_rows($1)`,
    [JSON.stringify(comparison(sql, span, position, BATCH_ROWS))],
  );
  return batch;
}

/** Compares a leaf's pages under one snapshot, where no row can move. It stops early if `onBatch` returns false. */
export function comparePages(
  session: Session,
  sql: RowSql,
  settings: Settings,
  onBatch: (batch: ComparedBatch) => boolean | Promise<boolean>,
): Promise<void> {
  return underSnapshot(session, settings, async () => {
    const span = allPages(await measure(session, sql));
    let batch: ComparedBatch | undefined;
    do batch = await compareBatch(session, sql, span, batch?.next ?? null);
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
  const span: KeySpan = { kind: "key", after: null, upTo };
  let batch: ComparedBatch | undefined;
  do {
    batch = await underSnapshot(session, settings, () => compareBatch(session, sql, span, batch?.next ?? null));
    onBatch(batch);
  } while (batch.next);
}

/** Runs a walk's checks on every row. It writes nothing, locks no row and stores nothing. */
export function compareRows(db: Database, walk: Backfill, settings: Settings): Promise<Comparison> {
  return db.session(async (session) => {
    const total = { rowsChecked: 0, badRowCount: 0, badRows: [] as BadRow[] };
    const add = ({ seen, failing, badRows }: ComparedBatch): boolean => {
      total.rowsChecked += seen;
      total.badRowCount += failing.length;
      total.badRows = [...total.badRows, ...badRows].slice(0, BAD_ROWS_SHOWN);
      return true;
    };
    for (const leaf of await underSnapshot(session, settings, () => readLeaves(session, walk))) {
      await (leaf.order === "key" ? compareKeys : comparePages)(session, new RowSql(walk, leaf), settings, add);
    }
    return total;
  });
}
