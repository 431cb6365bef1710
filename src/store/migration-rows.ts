// What a data migration remembers of single rows, and of runs that were rolled back.

import type { Queryable, Session } from "../postgres/connection/session.js";
import { ident } from "../postgres/sql/quote.js";
import type { Position, StoredBackfill } from "./stored-backfill.js";

export interface DueRow {
  readonly key: Position;
  readonly version: string;
  /** For a transform, its columns as the server prints them. */
  readonly texts: readonly (string | null)[];
}

/** The SQL that reads one partition's rows. */
export interface RowReader {
  readonly source: string;
  /** Gives the rows that are still to do, among the tids in `$1`. */
  readonly judge: string;
  readonly key: string;
  readonly version: string;
  readonly columns: readonly string[];
}

/** A range's next pending keys. `tidOf` gives the query that finds a row by its key, an array of text. */
export function readPendingRows(
  q: Queryable,
  range: string,
  after: Position | null,
  limit: number,
  tidOf: (key: string) => string,
): Promise<{ key: Position; tid: string | null }[]> {
  return q.query(
    `select key, (${tidOf("bellows_row.key")}) as tid
     from bellows.walk_rows as bellows_row where range_id = $1 and state = 'pending' and key > $2 order by key limit $3`,
    [range, after ?? [], limit],
  );
}

/** Leaves out the rows that are done and have moved to a new key. A `cause` is empty unless judging the row raised. */
export async function readDueRows(
  session: Session,
  stored: StoredBackfill,
  tids: readonly string[],
  { source, judge, key, version, columns }: RowReader,
): Promise<{ rows: (DueRow & { cause: string })[]; types: number[] }> {
  const { rows, fields } = await session.client.query<[string, string, string, ...(string | null)[]]>({
    text: `select ${[`to_json(${key})`, version, "bellows_due.cause", ...columns].join(", ")}
      from bellows.failing_rows($1, $2) as bellows_due, lateral (
        select *, ctid, xmin from ${source} where ctid = bellows_due.row_id offset 0) as ${ident(stored.backfill.table.name)}
      where (select bellows_row.state from bellows.walk_rows as bellows_row where bellows_row.walk_id = $3
        and bellows_row.key = ${key}) is distinct from 'moved'`,
    values: [judge, tids, stored.id],
    rowMode: "array",
    types: { getTypeParser: () => String },
  });
  return {
    rows: rows.map(([key, version, cause, ...texts]) => ({ key: JSON.parse(key), version, cause, texts })),
    types: fields.slice(3).map(({ dataTypeID }) => dataTypeID),
  };
}

/** The rows that the plan wrote before it was rolled back. Undefined if there are none, or there is no store. */
export async function readMigratedRowCount(q: Queryable, plan: string): Promise<string | undefined> {
  const [store] = await q.query("select where pg_catalog.to_regclass('bellows.migrated_rows') is not null");
  if (!store) return undefined;
  const [earlier] = await q.query<{ rows: string }>(
    "select row_count as rows from bellows.migrated_rows where plan = $1",
    [plan],
  );
  return earlier?.rows;
}
