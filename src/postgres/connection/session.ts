import type { ClientBase, QueryResult, QueryResultRow } from "pg";

/** Anything that runs a statement: a session, or the database's pool. */
export interface Queryable {
  /** The rows of the last statement. With `values`, `sql` is a single statement. */
  query<Row extends QueryResultRow = QueryResultRow>(sql: string, values?: readonly unknown[]): Promise<Row[]>;
}

/** One connection, held for a while. */
export class Session implements Queryable {
  constructor(readonly client: ClientBase) {}

  async query<Row extends QueryResultRow = QueryResultRow>(sql: string, values?: readonly unknown[]): Promise<Row[]> {
    const result: QueryResult<Row> | QueryResult<Row>[] = await this.client.query<Row>(sql, values && [...values]);
    return [result].flat().at(-1)?.rows ?? [];
  }

  /** Commits if `work` returns, and rolls back if it throws. */
  async transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.query("begin isolation level read committed");
    try {
      const result = await work();
      await this.query("commit");
      return result;
    } catch (error) {
      await this.abandon();
      throw error;
    }
  }

  /** Runs `work` in a transaction that never commits. */
  async trial<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.query("begin isolation level read committed");
    try {
      return await work();
    } finally {
      await this.abandon();
    }
  }

  /** Applies settings until the end of the transaction. */
  async setLocal(settings: Readonly<Record<string, string>>): Promise<void> {
    await this.query("select pg_catalog.set_config(key, value, true) from pg_catalog.jsonb_each_text($1)", [
      JSON.stringify(settings),
    ]);
  }

  /** A lost connection has rolled back by itself, and its error must not hide the first one. */
  async abandon(): Promise<void> {
    await this.query("rollback").catch(() => {});
  }
}
